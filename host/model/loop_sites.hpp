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
/// So many values of an innermost index are visited together.
inline constexpr std::size_t longest_run = 64;

struct LoopSite {
  struct Loop {
    std::int64_t level;
    Affine first;
    Affine last;
  };

  std::vector<Loop> loops;    // The outermost first.
  std::vector<NodeId> nodes;  // The surface of its expression.

  using Visit = std::function<void(const LoopIndices& first, std::size_t count)>;
  /// Visits each combination of the indices in `read`, in runs of the innermost one. The others
  /// keep their first value.
  void for_each(IndexSet read, const Visit& visit) const;
  std::int64_t& last_of(LoopIndices& indices) const { return indices[loops.back().level]; }
};

/// The nodes of `root`, arguments first, without the insides of sums and of positions.
std::vector<NodeId> surface_of(const Graph& graph, NodeId root);

/// A system's equations as loops, whether it keeps them so or has written them out.
std::vector<LoopEquation> loop_equations(const System& system);

std::vector<LoopSite> loop_sites(const Graph& graph, std::span<const LoopEquation> equations);

}  // namespace tightreach
