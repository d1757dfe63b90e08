#include "host/simulation/extremes.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace tightreach {
namespace {

// Of all disturbances together.
constexpr std::size_t varied_stretches = 96;
constexpr std::size_t fewest_stretches = 8;

Scenario central_scenario(const System& system, const Box& starts, double horizon) {
  const Box range = nearest_box(system.disturbances);
  Scenario scenario{centre_of(starts), {{0, centre_of(range)}}};
  if (range.lower == range.upper) return scenario;
  const std::size_t stretches = std::max(varied_stretches / range.lower.size(), fewest_stretches);
  for (std::size_t k = 1; k < stretches; ++k) {
    double from = horizon * static_cast<double>(k) / static_cast<double>(stretches);
    if (system.discrete) from = std::floor(from);
    if (from > scenario.pieces.back().from) scenario.pieces.push_back({from, centre_of(range)});
  }
  return scenario;
}

struct Variation {
  double* value;
  double lower;
  double upper;
  bool is_start;
  std::vector<double> best;  // For each face.
};

}  // namespace

void seek_extremes(const System& system, const Box& starts, double horizon,
                   const std::function<std::vector<double>(const Scenario&)>& end_of) {
  const std::size_t states = system.state_count;
  const Box range = nearest_box(system.disturbances);
  Scenario scenario = central_scenario(system, starts, horizon);
  const std::vector<double> central = end_of(scenario);
  if (central.empty()) return;

  std::vector<Variation> variations;
  const auto add = [&](std::vector<double>& point, const Box& box, bool is_start) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      if (box.upper[i] - box.lower[i] <= 1e-14 * std::abs(point[i])) continue;
      variations.push_back({&point[i], box.lower[i], box.upper[i], is_start});
    }
  };
  add(scenario.start, starts, true);
  for (Scenario::Piece& piece : scenario.pieces) add(piece.disturbances, range, false);

  for (Variation& variation : variations) {
    const double centre = *variation.value;
    const auto end_at = [&](double value) {
      *variation.value = value;
      const std::vector<double> end = end_of(scenario);
      return end.empty() ? central : end;
    };
    const std::vector<double> high = end_at(variation.upper);
    // A short stretch acts almost linearly, so its other side need not be run.
    const std::vector<double> low = variation.is_start ? end_at(variation.lower) : central;
    *variation.value = centre;
    for (std::size_t face = 0; face < 2 * states; ++face) {
      const std::size_t i = face % states;
      const double sign = face < states ? -1 : 1;
      const bool peaks = sign * central[i] > std::max(sign * low[i], sign * high[i]);
      variation.best.push_back(peaks                            ? centre
                               : sign * high[i] > sign * low[i] ? variation.upper
                                                                : variation.lower);
    }
  }

  std::set<std::vector<double>> tried;
  for (std::size_t face = 0; face < 2 * states && variations.size() > 1; ++face) {
    std::vector<double> values;
    values.reserve(variations.size());
    for (const Variation& variation : variations)
      values.push_back(*variation.value = variation.best[face]);
    if (tried.insert(std::move(values)).second) end_of(scenario);
  }
}

}  // namespace tightreach
