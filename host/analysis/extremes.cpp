#include "host/analysis/extremes.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "host/simulation/climb.hpp"
#include "host/support/stop.hpp"

namespace tightreach {

Extremes::Extremes(const ReachSetup& setup)
    : setup_(setup),
      simulator_(setup.simulator()),
      hull_(Summary(setup.system.state_count).hull),
      best_(2 * setup.system.state_count) {}

Box Extremes::simulate(const Scenario& scenario) {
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

void Extremes::sample(const Box& starts, std::uint64_t runs) {
  if (!within_domain(setup_.system, starts)) return;
  for (std::uint64_t run = 0; run < std::max<std::uint64_t>(2, runs); ++run) {
    simulate(sample_scenario(setup_.system, starts, setup_.horizon(), seeds_, run));
  }
  ++seeds_;
}

void Extremes::try_start(std::size_t face, const std::vector<double>& start) {
  Scenario scenario = best_scenario(face, {start, start});
  scenario.start = start;
  simulate(scenario);
}

Scenario Extremes::best_scenario(std::size_t face, const Box& starts) {
  if (best_[face]) return *best_[face];
  return sample_scenario(setup_.system, starts, setup_.horizon(), 0, seeds_++);
}

void Extremes::climb(std::size_t face, const Box& starts, std::uint64_t budget) {
  if (!within_domain(setup_.system, starts)) return;
  Scenario scenario = best_scenario(face, starts);
  const auto score = [&](const Scenario& tried) { return outward(simulate(tried), face); };
  Climb{setup_.system, setup_.horizon(), score, INFINITY}.improve(scenario, starts, budget);
}

std::vector<Scenario> Extremes::farthest() const {
  std::vector<Scenario> runs;
  std::set<const Scenario*> seen{nullptr};
  for (const auto& run : best_) {
    if (seen.insert(run.get()).second) runs.push_back(*run);
  }
  return runs;
}

std::vector<double> Extremes::best_start(std::size_t face, const Box& starts) const {
  std::vector<double> point = best_[face] ? best_[face]->start : centre_of(starts);
  for (std::size_t i = 0; i < point.size(); ++i) {
    point[i] = std::clamp(point[i], starts.lower[i], starts.upper[i]);
  }
  return point;
}

}  // namespace tightreach
