// Classifies cells against a region by bisection, so that the cost follows the region's boundary.
#include "host/synthesis/grid_region.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/stop.hpp"

namespace tightreach::synthesis {

struct GridRegion::Search {
  const Tiling& tiling;
  bool touching;
  std::array<double, max_axes> widening;  // By state.
  Classification found;
};

// Cuts the box at the seams, moves each piece into the first turn, and visits until one says true.
template <class Visit>
bool GridRegion::any_piece(const PositionBox& box, std::size_t state, const Visit& visit) const {
  while (state < axes_.size() && !axes_[state].periodic) ++state;
  if (state == axes_.size()) {
    poll_stop(max_axes + parts_.size() * axes_.size());
    return visit(box);
  }

  const auto cells = static_cast<double>(axes_[state].cells);
  PositionBox piece = box;
  const auto visit_between = [&](double lower, double upper) {
    piece.lower[state] = lower;
    piece.upper[state] = upper;
    return any_piece(piece, state + 1, visit);
  };
  if (!(box.upper[state] - box.lower[state] < cells)) return visit_between(0, cells);
  const double turns = std::floor(box.lower[state] / cells) * cells;
  const double upper = box.upper[state] - turns;
  return visit_between(box.lower[state] - turns, std::min(upper, cells)) ||
         (upper > cells && visit_between(0, upper - cells));
}

GridRegion::GridRegion(const Graph& graph, const Region& region, std::vector<AxisGeometry> axes)
    : axes_(std::move(axes)) {
  for (const RegionBox& given : region) {
    PositionBox box{};
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      double& lower = box.lower[i] = axes_[i].position(given.sides[i].lower.value);
      double& upper = box.upper[i] = axes_[i].position(given.sides[i].upper.value);
      if (std::isfinite(lower) || std::isfinite(upper) ||
          (given.where && graph.reads(*given.where, Op::State, i))) {
        constrained_ |= StateMask{1} << i;
      }
      if (!axes_[i].periodic) continue;
      // An open end stops at the seam, and so does one that misses it by rounding.
      const auto cells = static_cast<double>(axes_[i].cells);
      if (std::isinf(lower)) lower = std::min(0.0, upper);
      if (std::isinf(upper)) upper = std::max(cells, lower);
      for (double* end : {&lower, &upper}) {
        const double seam = std::round(*end / cells) * cells;
        if (std::abs(*end - seam) <= axes_[i].rounding) *end = seam;
      }
    }
    any_piece(box, 0, [&](const PositionBox& piece) {
      Part& part = parts_.emplace_back(Part{piece, {}});
      if (given.where) part.where.emplace(graph, *given.where);
      return false;
    });
  }
}

Truth GridRegion::condition_on(const Part& part, const PositionBox& box, Truth& unproven) const {
  if (!part.where) return Truth::True;
  PositionBox values;
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    values.lower[i] = axes_[i].value(std::max(box.lower[i], part.box.lower[i]));
    values.upper[i] = axes_[i].value(std::min(box.upper[i], part.box.upper[i]));
  }
  return part.where->over(values.lower, values.upper, {}, &unproven);
}

Proof GridRegion::misses(const PositionBox& box) const {
  bool gave_up = false;
  const bool touches = any_piece(box, 0, [&](const PositionBox& piece) {
    return std::ranges::any_of(parts_, [&](const Part& part) {
      for (std::size_t i = 0; i < axes_.size(); ++i) {
        if (piece.upper[i] < part.box.lower[i] || part.box.upper[i] < piece.lower[i]) return false;
      }
      Truth unproven = Truth::Unknown;
      const Truth truth = condition_on(part, piece, unproven);
      gave_up = gave_up || unproven == Truth::False;
      return truth != Truth::False && unproven != Truth::False;
    });
  });
  return touches ? Proof::None : gave_up ? Proof::GaveUp : Proof::Found;
}

Proof GridRegion::covers(const PositionBox& box) const {
  Cover cover;
  const auto sticks_out = [&](const PositionBox& piece) { return !covers_from(piece, 0, cover); };
  if (!any_piece(box, 0, sticks_out)) return Proof::Found;
  return cover.gave_up || cover.budget < 0 ? Proof::GaveUp : Proof::None;
}

bool GridRegion::covers_from(PositionBox box, std::size_t first_part, Cover& cover) const {
  if (--cover.budget < 0) return false;
  poll_stop(parts_.size() * axes_.size());
  for (std::size_t p = first_part; p < parts_.size(); ++p) {
    const PositionBox& part = parts_[p].box;
    bool overlaps = true;
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      overlaps = overlaps && box.upper[i] > part.lower[i] && part.upper[i] > box.lower[i];
    }
    Truth unproven = Truth::Unknown;
    if (!overlaps || condition_on(parts_[p], box, unproven) != Truth::True) {
      cover.gave_up = cover.gave_up || unproven == Truth::True;
      continue;
    }

    // Slice off what sticks out of this part, and leave each slice to the later parts.
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      if (box.lower[i] < part.lower[i]) {
        PositionBox slice = box;
        slice.upper[i] = box.lower[i] = part.lower[i];
        if (!covers_from(slice, p + 1, cover)) return false;
      }
      if (box.upper[i] > part.upper[i]) {
        PositionBox slice = box;
        slice.lower[i] = box.upper[i] = part.upper[i];
        if (!covers_from(slice, p + 1, cover)) return false;
      }
    }
    return true;
  }
  return false;
}

void GridRegion::collect(CellRanges cells, Search& search) const {
  PositionBox hull;
  std::optional<std::size_t> longest;
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const std::size_t i = search.tiling.axes()[a].state;
    hull.lower[i] = static_cast<double>(cells[a].first) - search.widening[i];
    hull.upper[i] = static_cast<double>(cells[a].first + cells[a].count) + search.widening[i];
    if (has_state(constrained_, i) && cells[a].count > (longest ? cells[*longest].count : 1)) {
      longest = a;
    }
  }
  const Proof outside = misses(hull);
  if (outside == Proof::Found) return;
  const bool touches = search.touching && !longest;
  const Proof inside = touches ? Proof::None : covers(hull);
  if (!longest && (touches ? outside : inside) == Proof::GaveUp) {
    std::uint64_t count = 1;
    for (std::size_t a = 0; a < axes_.size(); ++a) count *= cells[a].count;
    search.found.given_up += count;
  }
  if (touches || inside == Proof::Found) {
    search.tiling.insert(cells, search.found.cells);
  } else if (longest) {
    const auto [first, count] = cells[*longest];
    cells[*longest] = {first, count / 2};
    collect(cells, search);
    cells[*longest] = {first + count / 2, count - count / 2};
    collect(cells, search);
  }
}

Classification GridRegion::cells_touching(const Tiling& tiling) const {
  Search search{tiling, true, {}, {CellSet(tiling.tiles())}};
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    search.widening[i] = axes_[i].error + edge_tolerance + 2 * axes_[i].rounding;
  }
  collect(tiling.everything(), search);
  return std::move(search.found);
}

Classification GridRegion::cells_inside(const Tiling& tiling, bool certified) const {
  Search search{tiling, false, {}, {CellSet(tiling.tiles())}};
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    search.widening[i] = axes_[i].error - (certified ? axes_[i].rounding : axes_[i].tolerance());
  }
  collect(tiling.everything(), search);
  return std::move(search.found);
}

}  // namespace tightreach::synthesis
