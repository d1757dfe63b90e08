#include "host/simulation/feature_watch.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {
namespace {

// A mask is 0 or 1.
struct PlainArithmetic {
  static double constant(double number) { return number; }
  static double add(double a, double b) { return a + b; }
  static double sub(double a, double b) { return a - b; }
  static double mul(double a, double b) { return a * b; }
  static double neg(double a) { return -a; }
  static double abs(double a) { return std::abs(a); }
  static double min(double a, double b) { return std::min(a, b); }
  static double max(double a, double b) { return std::max(a, b); }
  static double less(double a, double b) { return a < b ? 1 : 0; }
  static double less_equal(double a, double b) { return a <= b ? 1 : 0; }
  static double both(double a, double b) { return a * b; }
  static double either(double a, double b) { return std::max(a, b); }
  static double select(double mask, double chosen, double other) {
    return mask != 0 ? chosen : other;
  }
};

using PlainTest = FeatureTest<PlainArithmetic, double>;

}  // namespace

FeatureWatch::FeatureWatch(const System& system) {
  if (system.discrete) return;
  Graph graph = system.graph;
  std::vector<IndexSet> free;
  for (const LoopSite& site : loop_sites(graph, loop_equations(system))) {
    std::vector<Feature> features;
    std::vector<NodeId> arguments;
    for (const auto& [argument, feature] : watched_arguments(graph, site.nodes)) {
      const auto reads = [&, root = argument](Op leaf) { return graph.reads(root, leaf); };
      if (!reads(Op::State) && !reads(Op::StateAt) && !reads(Op::Time)) continue;
      features.push_back(feature);
      arguments.insert(
          arguments.end(),
          {argument, feature >= Feature::Pole ? size_of_terms(graph, argument) : argument});
    }
    if (features.empty()) continue;
    find_free_indices(graph, free);
    sites_.push_back({{site.loops}, std::move(features), {graph, arguments, free}});
  }
}

Course<double> FeatureWatch::along(const Course<double>& controls) {
  PlainArithmetic arithmetic;
  return PlainTest::along(arithmetic, controls);
}

bool FeatureWatch::may_hide(const Stretch& stretch) {
  bool hides = false;
  for (Site& site : sites_) {
    site.arguments.start(stretch);
    site.loops.for_each(site.arguments.indices(), [&](const LoopIndices& indices) {
      if (hides) return;
      site.arguments.evaluate(indices);
      PlainArithmetic arithmetic;
      PlainTest test(arithmetic, 1e-12);
      for (std::size_t k = 0; k < site.features.size(); ++k) {
        const Course<double>& course = site.arguments[2 * k].at;
        if (!std::ranges::all_of(course, [](double value) { return std::isfinite(value); }))
          continue;
        test.add(site.features[k], {&course, 1}, site.arguments[2 * k + 1].at[0], 1);
      }
      hides = test.may_hide() != 0;
    });
    if (hides) return true;
  }
  return false;
}

}  // namespace tightreach
