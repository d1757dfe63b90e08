#include "host/analysis/targets.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "host/simulation/climb.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// Where a single point keeps its distance, coming within this share of that distance is enough.
constexpr double floor_share = 0.01;
constexpr std::size_t most_sampled_pieces = 16;
// In simulations.
constexpr std::uint64_t first_samples = 256;
constexpr std::uint64_t long_climb = 300;
constexpr std::uint64_t short_climb = 40;

}  // namespace

Targets::Targets(const ReachSetup& setup, double distance, std::span<const Box> starts)
    : setup_(setup),
      distance_(distance),
      simulator_(setup.simulator()),
      hull_(Summary(setup.system.state_count).hull),
      best_(2 * setup.system.state_count),
      floor_(hull_),
      box_(floor_),
      climbed_at_(2 * setup.system.state_count) {
  const std::size_t sampled = std::min(starts.size(), most_sampled_pieces);
  for (std::size_t k = 0; k < sampled; ++k) {
    const Box& start = starts[k * starts.size() / sampled];
    if (!within_domain(setup.system, start)) continue;
    const auto runs = std::max<std::uint64_t>(2, setup.affordable(first_samples) / sampled);
    // Where there are few corners, half the runs would repeat one.
    std::set<std::array<std::vector<double>, 2>> steady;
    for (std::uint64_t run = 0; run < runs; ++run) {
      const Scenario tried = sample_scenario(setup.system, start, setup.horizon(), seeds_, run);
      if (tried.pieces.size() > 1 ||
          steady.insert({tried.start, tried.pieces[0].disturbances}).second)
        simulate(tried);
    }
    ++seeds_;
  }
  update();
}

void Targets::explore(std::size_t face, const Box& start, std::size_t pieces,
                      std::vector<Box>& points) {
  // A simulation costs as much as hundreds of boxes, so searches grow rarer as boxes multiply.
  if (pieces >= 2 * climbed_at_[face]) {
    climb(face, start, climbed_at_[face] == 0 ? long_climb : short_climb);
    climbed_at_[face] = pieces;
  }
  const std::vector<double> centre = centre_of(start);
  Scenario from_centre = best_scenario(face, {centre, centre});
  from_centre.start = centre;
  simulate(from_centre);
  std::vector<double> best = best_[face] ? best_[face]->start : centre;
  for (std::size_t i = 0; i < best.size(); ++i)
    best[i] = std::clamp(best[i], start.lower[i], start.upper[i]);
  points.push_back({centre, centre});
  points.push_back({best, best});
}

void Targets::explore_again(std::size_t face, const Box& start) { climb(face, start, long_climb); }

// No partition gets inside the boxes of single points, so those limit what is asked of it.
void Targets::update(std::span<const BoxRun> points) {
  for (const BoxRun& point : points) {
    if (point.ok()) widen_to(floor_, point.box);
  }
  for (std::size_t face = 0; face < climbed_at_.size(); ++face) {
    const double reached = outward(simulated(), face);
    const double floor = outward(floor_, face);
    double target = reached + distance_;
    // Rounding must not leave a bound that meets its target farther off than the distance.
    while (target - reached > distance_) target = std::nextafter(target, reached);
    if (floor >= target) {
      const double apart = std::isfinite(reached) ? floor - reached : 0;
      target = floor + std::max(distance_, floor_share * apart);
    }
    set_outward(box_, face, target);
  }
}

// The end as a box; inside out if the run did not last.
Box Targets::simulate(const Scenario& scenario) {
  poll_stop();
  const Simulator::Observer poll = [](double, std::span<const double> state) {
    poll_stop(100 * state.size());
    return true;
  };
  std::vector<double> state = scenario.start;
  if (simulator_.follow(state, 0, setup_.horizon(), scenario.pieces, {}, poll) != Status::Ok) {
    return Summary(state.size()).hull;
  }
  Box end{state, state};
  std::shared_ptr<const Scenario> kept;
  for (std::size_t face = 0; face < best_.size(); ++face) {
    if (outward(end, face) <= outward(hull_, face)) continue;
    set_outward(hull_, face, outward(end, face));
    if (!kept) kept = std::make_shared<const Scenario>(scenario);
    best_[face] = kept;
  }
  return end;
}

Scenario Targets::best_scenario(std::size_t face, const Box& starts) {
  if (best_[face]) return *best_[face];
  return sample_scenario(setup_.system, starts, setup_.horizon(), 0, seeds_++);
}

// Seeks the farthest end beyond `face` from `starts`, setting out from the best run so far.
void Targets::climb(std::size_t face, const Box& starts, std::uint64_t runs) {
  if (!within_domain(setup_.system, starts)) return;
  Scenario scenario = best_scenario(face, starts);
  const auto score = [&](const Scenario& tried) { return outward(simulate(tried), face); };
  Climb{setup_.system, setup_.horizon(), score, INFINITY}.improve(scenario, starts,
                                                                  setup_.affordable(runs));
}

std::vector<Scenario> Targets::farthest() const {
  std::vector<Scenario> runs;
  std::set<const Scenario*> seen{nullptr};
  for (const auto& run : best_) {
    if (seen.insert(run.get()).second) runs.push_back(*run);
  }
  return runs;
}

}  // namespace tightreach
