#include "host/model/loop_sites.hpp"

#include <numeric>
#include <set>

namespace tightreach {
namespace {

std::int64_t index_at(const Affine& form, const LoopIndices& indices) {
  return std::inner_product(indices.begin(), indices.end(), form.slopes.begin(), form.offset);
}

void add_sites(const Graph& graph, NodeId root, const std::vector<LoopSite::Loop>& loops,
               std::vector<LoopSite>& sites) {
  const std::vector<NodeId> nodes = nodes_outside_terms(graph, {&root, 1});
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

void LoopSite::for_each(IndexSet read, const std::function<void(const LoopIndices&)>& visit) const {
  std::vector<bool> matters(loops.size());
  for (std::size_t k = loops.size(); k-- > 0;) {
    matters[k] = (read & index_bit(loops[k].level)) != 0;
    read &= ~index_bit(loops[k].level);
    if (matters[k]) read |= loops[k].first.indices() | loops[k].last.indices();
  }
  const std::function<void(std::size_t, LoopIndices)> descend = [&](std::size_t k, LoopIndices at) {
    if (k == loops.size()) return visit(at);
    const std::int64_t first = index_at(loops[k].first, at);
    const std::int64_t last = matters[k] ? index_at(loops[k].last, at) : first;
    for (std::int64_t& index = at[loops[k].level] = first; index <= last; ++index) {
      k + 1 == loops.size() ? visit(at) : descend(k + 1, at);
    }
  };
  descend(0, {});
}

std::vector<NodeId> nodes_outside_terms(const Graph& graph, std::span<const NodeId> roots) {
  std::set<NodeId> seen(roots.begin(), roots.end());
  for (std::vector pending(roots.begin(), roots.end()); !pending.empty();) {
    const Node node = graph[pending.back()];
    pending.pop_back();
    for (const NodeId argument :
         node.arguments().first(node.op == Op::Sum ? 2 : info(node.op).arity)) {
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
