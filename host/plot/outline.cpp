// Projects parallelotopes.
#include "host/plot/outline.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach::plotting {

// The projection of a parallelotope is a sum of segments: walk them in order of slope, then back.
Figure::Path outline_of(const Parallelotope& set, std::size_t across, std::size_t up) {
  std::array<double, 2> corner{};
  Figure::Path edges;
  for (std::size_t j = 0; j < set.box.lower.size(); ++j) {
    const double x = set.inverse[across][j], y = set.inverse[up][j];
    const bool rising = y > 0 || (y == 0 && x > 0);
    const double from = rising ? set.box.lower[j] : set.box.upper[j];
    const double to = rising ? set.box.upper[j] : set.box.lower[j];
    corner[0] += x * from, corner[1] += y * from;
    edges.push_back({x * (to - from), y * (to - from)});
  }
  std::ranges::sort(edges, {},
                    [](const auto& edge) { return std::atan2(std::abs(edge[1]), edge[0]); });
  Figure::Path outline;
  for (const double direction : {1, -1}) {
    for (const auto& [x, y] : edges) {
      outline.push_back(corner);
      corner[0] += direction * x, corner[1] += direction * y;
    }
  }
  return outline;
}

Box hull_of(const Parallelotope& set) {
  Box hull;
  for (const std::vector<double>& row : set.inverse) {
    double lower = 0, upper = 0;
    for (std::size_t j = 0; j < row.size(); ++j) {
      lower += std::min(row[j] * set.box.lower[j], row[j] * set.box.upper[j]);
      upper += std::max(row[j] * set.box.lower[j], row[j] * set.box.upper[j]);
    }
    hull.lower.push_back(lower), hull.upper.push_back(upper);
  }
  return hull;
}

}  // namespace tightreach::plotting
