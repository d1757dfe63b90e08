// The places at which a system's expressions are evaluated: each equation, and the term of each sum
// within it, together with the values that the loop indices take there.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "host/model/affine.hpp"
#include "host/model/system.hpp"

namespace tightreach {

using LoopIndices = std::array<std::int64_t, index_levels>;

struct LoopSite {
  struct Loop {
    std::int64_t level;
    Affine first;
    Affine last;
  };

  std::vector<Loop> loops;    // The outermost first.
  std::vector<NodeId> nodes;  // Arguments first, and without the terms of sums.

  /// Visits each combination of the indices in `read`. The others keep their first value.
  void for_each(IndexSet read, const std::function<void(const LoopIndices&)>& visit) const;
};

/// The nodes of `roots`, arguments first, without the terms of sums.
std::vector<NodeId> nodes_outside_terms(const Graph& graph, std::span<const NodeId> roots);

/// A system's equations as loops, whether it keeps them so or has written them out.
std::vector<LoopEquation> loop_equations(const System& system);

std::vector<LoopSite> loop_sites(const Graph& graph, std::span<const LoopEquation> equations);

}  // namespace tightreach
