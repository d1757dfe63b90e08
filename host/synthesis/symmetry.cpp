// Reads the symmetries of a system off its expression graph.
#include "host/synthesis/symmetry.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/traversal.hpp"
#include "host/synthesis/periodicity.hpp"

namespace tightreach::synthesis {
namespace {

// Substitution leaves its nodes in the graph, which starts afresh when it has grown by this many.
constexpr std::size_t max_spare_nodes = 100'000;

// How a node moves when one state is shifted by d: by `multiple * d`, or in some other way.
std::optional<int> shift_response(const Node& node, std::int64_t state,
                                  const std::array<int, 3>& of) {
  constexpr int largest_multiple = 1 << 20;
  if (node.op == Op::State || node.op == Op::StateHat) return node.index == state ? 1 : 0;
  if (std::max({std::abs(of[0]), std::abs(of[1]), std::abs(of[2])}) > largest_multiple) return {};
  if (of == std::array{0, 0, 0}) return 0;
  if (node.op == Op::Add) return of[0] + of[1];
  if (node.op == Op::Sub) return of[0] - of[1];
  if (node.op == Op::Neg) return -of[0];
  if (node.op == Op::If && of[0] == 0 && of[1] == of[2]) return of[1];
  return {};
}

bool only_shifts(const System& system, const std::vector<NodeId>& equations, std::size_t state) {
  const auto responses =
      propagate<int>(system.graph, equations, [&](NodeId, const Node& node, const auto& of) {
        return shift_response(node, static_cast<std::int64_t>(state), of);
      });
  for (std::size_t i = 0; i < equations.size(); ++i) {
    const int wanted = system.discrete && i == state ? 1 : 0;
    if (!responses.contains(equations[i]) || responses.at(equations[i]) != wanted) return false;
  }
  return true;
}

// The rates with the input put in, and with each disturbance that has just one value.
std::vector<NodeId> rates_under(const System& system, std::span<const double> input, bool certified,
                                Graph& graph) {
  return graph.substitute(system.rates, [&](NodeId, const Node& node) -> std::optional<NodeId> {
    if (node.op == Op::Input) return graph.constant(input[node.index]);
    if (node.op == Op::Constant && !certified) return graph.constant(node.constant.value);
    if (node.op != Op::Disturbance) return {};
    const auto [lower, upper] = system.disturbances[node.index];
    if (lower == upper && (lower.is_exact() || !certified)) return graph.constant(lower.value);
    return {};
  });
}

}  // namespace

StateMask shifting_states(const System& system, Method method) {
  StateMask mask = 0;
  for (std::size_t state = 0; state < system.state_count; ++state) {
    if (!is_bounded_by_domain(system, state) && only_shifts(system, system.rates, state) &&
        (method != Method::Given || only_shifts(system, system.decomposition, state))) {
      mask |= StateMask{1} << state;
    }
  }
  return mask;
}

std::size_t best_row_state(const System& system, const Grid& grid) {
  // A shifting state promises whole tiles with one run, which is worth a shorter row.
  constexpr std::uint64_t shift_worth = 4;
  std::size_t best = 0;
  std::uint64_t best_worth = 0;
  for (std::size_t state = 0; state < system.state_count; ++state) {
    const std::uint64_t worth =
        grid.axes()[state].cells * (only_shifts(system, system.rates, state) ? shift_worth : 1);
    if (worth > best_worth) std::tie(best, best_worth) = std::pair(state, worth);
  }
  return best;
}

std::vector<StateMask> still_states(const System& system, const Grid& grid, bool certified) {
  std::vector<StateMask> masks(grid.inputs());
  Graph graph = system.graph;
  for (std::uint64_t input = 0; input < grid.inputs(); ++input) {
    if (graph.size() > 2 * system.graph.size() + max_spare_nodes) graph = system.graph;
    const std::vector<NodeId> rates = rates_under(system, grid.input(input), certified, graph);
    for (std::size_t state = 0; state < rates.size(); ++state) {
      // A pair on which a guard may fail is disabled by its run.
      const NodeId rate = graph.unguarded(rates[state]);
      const bool still = system.discrete
                             ? rate == graph.leaf(Op::State, static_cast<std::int64_t>(state))
                             : graph.is(rate, 0);
      masks[input] |= StateMask{still} << state;
    }
  }
  return masks;
}

}  // namespace tightreach::synthesis
