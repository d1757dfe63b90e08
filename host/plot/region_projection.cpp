// A region's plain boxes are cut to the window; one with a condition is traced by subdivision.

#include <algorithm>

#include "host/model/region.hpp"
#include "host/plot/view.hpp"

namespace tightreach::plotting {
namespace {

constexpr int subdivision_depth = 8;

struct Tracer {
  const Condition& condition;
  const Sight& sight;
  Box box;
  TimeSpan time;
  Coverage& coverage;

  void trace(const Rectangle& part, int depth) {
    box.lower[sight.up] = part.bottom, box.upper[sight.up] = part.top;
    if (sight.across) {
      box.lower[*sight.across] = part.left, box.upper[*sight.across] = part.right;
    } else {
      time = {part.left, part.right};
    }
    const Truth truth = condition.over(box.lower, box.upper, {time.first, time.first, time.last});
    if (truth == Truth::False) return;
    if (truth == Truth::True || depth == 0) return coverage.add(part);
    const double x = (part.left + part.right) / 2, y = (part.bottom + part.top) / 2;
    trace({part.left, x, part.bottom, y}, depth - 1);
    trace({x, part.right, part.bottom, y}, depth - 1);
    trace({part.left, x, y, part.top}, depth - 1);
    trace({x, part.right, y, part.top}, depth - 1);
  }
};

}  // namespace

Coverage region_projection(const Graph& graph, const Region& region, const Sight& sight,
                           const Box& extent, TimeSpan time) {
  Coverage coverage;
  for (const RegionBox& part : region) {
    Box box = extent;
    Rectangle shown = sight.window;
    box.lower[sight.up] = shown.bottom, box.upper[sight.up] = shown.top;
    if (sight.across) box.lower[*sight.across] = shown.left, box.upper[*sight.across] = shown.right;
    bool in_sight = true;
    for (std::size_t i = 0; i < part.sides.size(); ++i) {
      box.lower[i] = std::max(box.lower[i], part.sides[i].lower.value);
      box.upper[i] = std::min(box.upper[i], part.sides[i].upper.value);
      in_sight = in_sight && box.lower[i] <= box.upper[i];
    }
    if (!in_sight) continue;

    shown.bottom = box.lower[sight.up], shown.top = box.upper[sight.up];
    if (sight.across) shown.left = box.lower[*sight.across], shown.right = box.upper[*sight.across];
    if (part.where) {
      const Condition condition(graph, *part.where);
      Tracer{condition, sight, box, time, coverage}.trace(shown, subdivision_depth);
    } else {
      coverage.add(shown);
    }
  }
  return coverage;
}

}  // namespace tightreach::plotting
