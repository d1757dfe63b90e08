// What a goal's region covers of one panel.
#pragma once

#include "host/model/description.hpp"
#include "host/plot/view.hpp"

namespace tightreach::plotting {

struct Sight {
  std::optional<std::size_t> across;  // As in View.
  std::size_t up = 0;
  Rectangle window;
};

/// Where some state that is otherwise within `extent` may lie in the region, at some `time`.
Coverage region_projection(const Graph& graph, const Region& region, const Sight& sight,
                           const Box& extent, TimeSpan time);

}  // namespace tightreach::plotting
