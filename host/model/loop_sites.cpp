#include "host/model/loop_sites.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace tightreach {
namespace {

std::int64_t index_at(const Affine& form, const LoopIndices& indices) {
  return std::inner_product(indices.begin(), indices.end(), form.slopes.begin(), form.offset);
}

void add_sites(const Graph& graph, NodeId root, const std::vector<LoopSite::Loop>& loops,
               std::vector<LoopSite>& sites) {
  const std::vector<NodeId> nodes = surface_of(graph, root);
  sites.push_back({loops, nodes});
  for (const NodeId id : nodes) {
    const Node sum = graph[id];
    if (sum.op != Op::Sum) continue;
    std::vector<LoopSite::Loop> inner = loops;
    inner.push_back({sum.index, affine_form(graph, sum.args[0]).value_or(Affine{}),
                     affine_form(graph, sum.args[1]).value_or(Affine{})});
    add_sites(graph, sum.args[2], inner, sites);
  }
}

}  // namespace

void LoopSite::for_each(IndexSet read, const Visit& visit) const {
  if (read == 0 && loops.size() == 1) return visit({loops[0].first.offset}, 1);  // Most often.
  std::vector<bool> matters(loops.size());
  for (std::size_t k = loops.size(); k-- > 0;) {
    matters[k] = (read & index_bit(loops[k].level)) != 0;
    read &= ~index_bit(loops[k].level);
    if (matters[k]) read |= loops[k].first.indices() | loops[k].last.indices();
  }
  const std::function<void(std::size_t, LoopIndices)> descend = [&](std::size_t k, LoopIndices at) {
    const std::int64_t first = index_at(loops[k].first, at);
    const std::int64_t last = matters[k] ? index_at(loops[k].last, at) : first;
    const bool innermost = k + 1 == loops.size();
    const std::int64_t stride = innermost ? longest_run : 1;
    for (std::int64_t& index = at[loops[k].level] = first; index <= last; index += stride) {
      innermost ? visit(at, std::min(stride, last - index + 1)) : descend(k + 1, at);
    }
  };
  descend(0, {});
}

std::vector<NodeId> surface_of(const Graph& graph, NodeId root) {
  std::set<NodeId> seen{root};
  for (std::vector pending{root}; !pending.empty();) {
    const Node node = graph[pending.back()];
    pending.pop_back();
    if (is_leaf_or_loop(node.op)) continue;
    for (const NodeId argument : node.arguments()) {
      if (seen.insert(argument).second) pending.push_back(argument);
    }
  }
  return {seen.begin(), seen.end()};
}

std::vector<LoopEquation> loop_equations(const System& system) {
  std::vector<LoopEquation> equations = system.loops;
  for (std::size_t k = 0; k < system.rates.size(); ++k)
    equations.push_back({k, 1, 0, system.rates[k]});
  return equations;
}

std::vector<LoopSite> loop_sites(const Graph& graph, std::span<const LoopEquation> equations) {
  std::vector<LoopSite> sites;
  for (const LoopEquation& equation : equations) {
    const std::int64_t last = equation.first_index + static_cast<std::int64_t>(equation.count) - 1;
    add_sites(graph, equation.rate, {{0, {equation.first_index}, {last}}}, sites);
  }
  return sites;
}

}  // namespace tightreach
