#include "host/analysis/definition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/simulation/scenario.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// A d that was typed with ten digits of a constant still passes.
bool is_clearly_above(double a, double b) { return a - b > 1e-9 * (1 + std::abs(a) + std::abs(b)); }

}  // namespace

Definition::Definition(const Description& model)
    : model_(model),
      states_(model.system.state_count),
      graph_(model.system.graph),
      rates_(model.system),
      decomposition_(graph_, model.system.decomposition) {}

Point Definition::point(const Arguments& at) const {
  const std::span plain(at.plain);
  const std::span hatted(at.hatted);
  return {plain.first(states_),  plain.subspan(states_), at.inputs, at.time,
          hatted.first(states_), hatted.subspan(states_)};
}

std::vector<double> Definition::decomposition(const Arguments& at) {
  std::vector<double> values(states_);
  decomposition_.evaluate(point(at), values);
  return values;
}

std::vector<double> Definition::rates(const Arguments& at) {
  std::vector<double> values(states_);
  rates_.evaluate(point(at), values);
  return values;
}

std::optional<Constant> Definition::enclose(NodeId root, const Arguments& at) {
  const Point values = point(at);
  const auto fix = [&](NodeId, const Node& node) -> std::optional<NodeId> {
    if (node.op == Op::Time) return graph_.constant(at.time);
    for (const auto& [leaf, list] :
         {std::pair(Op::State, values.states), std::pair(Op::Disturbance, values.disturbances),
          std::pair(Op::Input, values.inputs), std::pair(Op::StateHat, values.state_hats),
          std::pair(Op::DisturbanceHat, values.disturbance_hats)}) {
      if (node.op == leaf) return graph_.constant(list[node.index]);
    }
    return {};
  };
  return graph_.constant_of(graph_.substitute(root, fix));
}

bool Definition::is_surely_above(NodeId a, const Arguments& a_at, NodeId b, const Arguments& b_at) {
  const std::optional<Constant> high = enclose(a, a_at);
  const std::optional<Constant> low = enclose(b, b_at);
  return !high || !low || high->lower > low->upper;
}

DecompositionCheck::Evaluation Definition::evaluation(const Arguments& at, double value) const {
  const Point values = point(at);
  const auto list = [](std::span<const double> part) {
    return std::vector(part.begin(), part.end());
  };
  return {list(values.states),
          list(values.disturbances),
          list(values.state_hats),
          list(values.disturbance_hats),
          at.inputs,
          at.time,
          value};
}

// d may be undefined where F is, somewhere between the two halves of the arguments.
Definition::Finding Definition::test_defined(const Arguments& at,
                                             const std::vector<double>& values) {
  const auto undefined = std::ranges::find_if(values, [](double v) { return std::isnan(v); });
  if (undefined == values.end()) return {};
  const auto i = static_cast<std::size_t>(undefined - values.begin());
  Sampler sampler(0);
  Arguments between = at;
  for (int tried = 0; tried < 256; ++tried) {
    poll_stop();
    for (std::size_t k = 0; k < at.plain.size(); ++k) {
      const auto [low, high] = std::minmax(at.plain[k], at.hatted[k]);
      between.plain[k] =
          tried % 2 == 0 ? (sampler.coin() ? low : high) : sampler.between(low, high);
    }
    if (!std::isfinite(rates(between)[i])) return {};
  }
  const std::string& state = model_.states[i];
  return {{state,
           0,
           fmt::format("d for {} is undefined where the dynamics are defined", state),
           {evaluation(at, *undefined)}}};
}

Definition::Finding Definition::test_diagonal(Arguments at) {
  at.hatted = at.plain;
  const std::vector<double> given = decomposition(at);
  const std::vector<double> exact = rates(at);
  const System& system = model_.system;
  for (std::size_t i = 0; i < states_; ++i) {
    if (!is_clearly_above(given[i], exact[i]) && !is_clearly_above(exact[i], given[i])) continue;
    if (!system.rates.empty() &&
        !is_surely_above(system.decomposition[i], at, system.rates[i], at) &&
        !is_surely_above(system.rates[i], at, system.decomposition[i], at)) {
      continue;
    }
    const std::string& state = model_.states[i];
    return {{state,
             1,
             fmt::format("d for {} is {:.9g} at equal arguments, where the dynamics give {:.9g}",
                         state, given[i], exact[i]),
             {evaluation(at, given[i])}}};
  }
  return test_defined(at, given);
}

Definition::Finding Definition::test_move(const Arguments& before, const Arguments& after) {
  const bool hatted = before.plain == after.plain;
  const std::vector<double>& from = hatted ? before.hatted : before.plain;
  const std::vector<double>& to = hatted ? after.hatted : after.plain;
  const auto k = static_cast<std::size_t>(std::ranges::mismatch(from, to).in1 - from.begin());
  if (k == from.size()) return {};
  if (to[k] < from[k]) return test_move(after, before);

  const std::vector<double> first = decomposition(before);
  const std::vector<double> second = decomposition(after);
  for (std::size_t i = 0; i < states_; ++i) {
    // In continuous time a rate may depend on its own state in any way.
    if (k == i && !hatted && !model_.system.discrete) continue;
    const NodeId root = model_.system.decomposition[i];
    const bool wrong_way =
        hatted
            ? is_clearly_above(second[i], first[i]) && is_surely_above(root, after, root, before)
            : is_clearly_above(first[i], second[i]) && is_surely_above(root, before, root, after);
    if (!wrong_way) continue;
    const std::string& name = k < states_ ? model_.states[k] : model_.disturbances[k - states_];
    const int condition = k >= states_ ? 4 : hatted ? 3 : 2;
    return {{model_.states[i],
             condition,
             fmt::format("d for {} {} from {:.9g} to {:.9g} as {}{} rises from {:.9g} to {:.9g}",
                         model_.states[i], hatted ? "rises" : "falls", first[i], second[i], name,
                         hatted ? "_hat" : "", from[k], to[k]),
             {evaluation(before, first[i]), evaluation(after, second[i])}}};
  }
  return test_defined(before, first);
}

}  // namespace tightreach
