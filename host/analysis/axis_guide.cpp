#include "host/analysis/axis_guide.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {
namespace {

// The pieces that a box will end up in grow with this power of its excess, roughly.
constexpr double cost_power = 2;
// Less than this share of the cost is no more than the noise of a search or an integrator.
constexpr double least_saving = 1e-3;

double width_along(const Box& box, std::size_t axis) { return box.upper[axis] - box.lower[axis]; }

// A half without bounds has left the domain, which does away with all of the result's width.
double drop_of(const Box& result, const BoxRun& half, std::size_t face) {
  if (half.failed()) return 0;
  if (!half.ok()) return width_along(result, face % result.lower.size());
  return std::max(0.0, outward(result, face) - outward(half.box, face));
}

}  // namespace

AxisGuide::AxisGuide(const Box& piece, const Box& result, std::vector<std::size_t> faces,
                     std::vector<std::size_t> axes, std::span<const BoxRun> halves)
    : faces_(std::move(faces)), axes_(std::move(axes)) {
  for (std::size_t k = 0; k < halves.size(); ++k) {
    for (const std::size_t face : faces_) {
      gains_.push_back(drop_of(result, halves[k], face) / width_along(piece, axes_[k / 2]));
    }
  }
}

bool AxisGuide::knows(std::size_t face) const { return std::ranges::count(faces_, face) > 0; }

std::optional<std::size_t> AxisGuide::choose(const Box& piece, const Box& result,
                                             const Targets& targets) const {
  const auto cost = [&](std::size_t a, std::size_t half, double width) {
    double sum = 0;
    for (std::size_t f = 0; f < faces_.size(); ++f) {
      const double excess = outward(result, faces_[f]) - outward(targets.box(), faces_[f]);
      sum += std::pow(std::max(0.0, excess - gain(f, a, half) * width) / targets.unit(faces_[f]),
                      cost_power);
    }
    return sum;
  };
  if (axes_.empty()) return {};
  std::optional<std::size_t> best;
  double least = 2 * cost(0, 0, 0) * (1 - least_saving);
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const double width = width_along(piece, axes_[a]);
    const double both = cost(a, 0, width) + cost(a, 1, width);
    if (both < least && can_halve(piece, axes_[a]))
      std::tie(best, least) = std::pair(axes_[a], both);
  }
  return best;
}

bool AxisGuide::predicted(const Box& piece, const Box& result, std::size_t face, std::size_t axis,
                          std::span<const BoxRun> halves) const {
  const auto f = static_cast<std::size_t>(std::ranges::find(faces_, face) - faces_.begin());
  const auto a = static_cast<std::size_t>(std::ranges::find(axes_, axis) - axes_.begin());
  if (f == faces_.size() || a == axes_.size()) return false;
  double expected = 0;
  double error = 0;
  for (std::size_t half = 0; half < 2; ++half) {
    const double drop = gain(f, a, half) * width_along(piece, axis);
    expected += drop;
    error += std::abs(drop - drop_of(result, halves[half], face));
  }
  return error < expected / 3;
}

}  // namespace tightreach
