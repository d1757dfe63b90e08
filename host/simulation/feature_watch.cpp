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
    std::vector<NodeId> sizes;
    for (const auto& [argument, feature] : watched_arguments(graph, site.nodes)) {
      const auto reads = [&, root = argument](Op leaf) { return graph.reads(root, leaf); };
      if (!reads(Op::State) && !reads(Op::StateAt) && !reads(Op::Time)) continue;
      features.push_back(feature);
      arguments.push_back(argument);
      sizes.push_back(size_of_terms(graph, argument));
    }
    if (features.empty()) continue;
    find_free_indices(graph, free);
    sites_.push_back(
        {{site.loops}, std::move(features), {graph, arguments, free}, {graph, sizes, free}});
  }
}

Course<double> FeatureWatch::along(const Course<double>& controls) {
  PlainArithmetic arithmetic;
  return PlainTest::along(arithmetic, controls);
}

bool FeatureWatch::Site::may_hide(bool above_noise) const {
  PlainArithmetic arithmetic;
  PlainTest test(arithmetic, 1e-12);
  for (std::size_t k = 0; k < features.size(); ++k) {
    const Course<double>& course = arguments[k].at;
    if (!std::isfinite(course[0] + course[1] + course[2] + course[3])) continue;
    test.add(features[k], {&course, 1}, above_noise ? sizes[k].at[0] : 0, 1);
  }
  return test.may_hide() != 0;
}

bool FeatureWatch::may_hide(const Stretch& stretch) {
  bool hides = false;
  for (Site& site : sites_) {
    site.arguments.start(stretch);
    site.loops.for_each(site.arguments.indices(), [&](const LoopIndices& indices) {
      if (hides) return;
      site.arguments.evaluate(indices);
      if (!site.may_hide(false)) return;
      site.sizes.start(stretch);
      site.sizes.evaluate(indices);
      hides = site.may_hide(true);
    });
    if (hides) return true;
  }
  return false;
}

}  // namespace tightreach
