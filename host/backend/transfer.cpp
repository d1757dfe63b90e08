#include "host/backend/transfer.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {
namespace {

// Without a box, the columns get NaN.
void hand_over(const Box* box, BoxColumns<double> columns, std::size_t index, std::size_t count,
               Box& hull) {
  for (std::size_t i = 0; i < hull.lower.size(); ++i) {
    if (columns.lower != nullptr) {
      columns.lower[i * count + index] = box == nullptr ? NAN : box->lower[i];
      columns.upper[i * count + index] = box == nullptr ? NAN : box->upper[i];
    }
    if (box == nullptr) continue;
    // Adding zero turns -0 into 0, which would otherwise depend on the order of the boxes.
    hull.lower[i] = std::min(hull.lower[i], box->lower[i]) + 0.0;
    hull.upper[i] = std::max(hull.upper[i], box->upper[i]) + 0.0;
  }
}

}  // namespace

Box box_of(const Request& request, std::size_t index, std::size_t states) {
  Box box{std::vector<double>(states), std::vector<double>(states)};
  std::uint64_t rest = request.first + index;
  for (std::size_t i = 0; i < states; ++i) {
    if (request.boxes.lower != nullptr) {
      box.lower[i] = request.boxes.lower[i * request.count + index];
      box.upper[i] = request.boxes.upper[i * request.count + index];
      continue;
    }
    const kernels::LatticeAxis& axis = request.lattice[i];
    box.lower[i] = kernels::lattice_edge(axis, rest % axis.pieces) - axis.pad;
    box.upper[i] = kernels::lattice_edge(axis, rest % axis.pieces + 1) + axis.pad;
    rest /= axis.pieces;
  }
  return box;
}

void deliver(const BoxResult& result, const Request& request, std::size_t index, Summary& summary) {
  const kernels::Outcome status = kernels::status_of(result.outcome);
  const bool ok = status == kernels::ok;
  // A box that has left the domain was somewhere until then, and that part of its tube counts.
  const bool was_somewhere = ok || status == kernels::left_domain;
  hand_over(ok ? &result.bounds : nullptr, request.results, index, request.count, summary.hull);
  hand_over(was_somewhere && !result.swept.lower.empty() ? &result.swept : nullptr, request.swept,
            index, request.count, summary.swept_hull);
  if (request.outcomes != nullptr) request.outcomes[index] = result.outcome;
  for (std::size_t i = 0; request.cells.lower != nullptr && i < request.cell_axes.size(); ++i) {
    const std::size_t at = i * request.count + index;
    request.cells.lower[at] =
        kernels::first_cell(request.cell_axes[i], ok ? result.bounds.lower[i] : NAN);
    request.cells.upper[at] =
        kernels::last_cell(request.cell_axes[i], ok ? result.bounds.upper[i] : NAN);
  }
  summary.count(request.first + index, result.outcome);
  if (ok) summary.gap = std::max(summary.gap, result.gap);
}

}  // namespace tightreach
