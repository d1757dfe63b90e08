// The states and the disturbances form one row, which the transposed system moves. So stiffness
// costs no more here than in the proof.
#include "host/linear/replay.hpp"

#include <algorithm>

namespace tightreach::linear {
namespace {

constexpr std::size_t most_even_samples = 64;
constexpr std::size_t most_even_numbers = 1 << 16;

LinearSystem transposed(const LinearSystem& system, double horizon) {
  const auto size = static_cast<std::size_t>(system.size());
  std::vector<Terms> rates(size + system.forcing.columns);
  for (const SparseRows* matrix : {&system.a, &system.forcing}) {
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t k = matrix->starts[i]; k < matrix->starts[i + 1]; ++k) {
        rates[matrix->column_of[k] + (matrix == &system.a ? 0 : size)].push_back(
            {i, Constant::exact(matrix->values[k])});
      }
    }
  }
  for (std::size_t k = size; system.discrete && k < rates.size(); ++k)
    rates[k].push_back({k, Constant::exact(1)});
  const System shell{.state_count = rates.size(), .discrete = system.discrete};
  return {shell, {.schedule = {Constant::exact(horizon)}}, std::move(rates)};
}

double between(const ConstantRange& range, double side) {
  return std::lerp(range.lower.value, range.upper.value, std::clamp((1 + side) / 2, 0.0, 1.0));
}

// The 1, and then each disturbance.
Lanes forcing_at(const Mixture& mixture, Index columns, double time) {
  Lanes sides = Lanes::Zero(columns);
  sides[0] = 1;
  for (std::size_t k = 0; k < mixture.choices.size(); ++k) {
    for (const auto& [column, pushes] : mixture.choices[k].disturbances) {
      const auto later =
          std::ranges::upper_bound(pushes, mixture.time - time, {}, &Choice::Push::lag);
      if (later != pushes.begin()) sides[column] += mixture.shares[k] * std::prev(later)->value;
    }
  }
  return sides;
}

std::vector<double> sample_times_of(const Mixture& mixture, const System& system) {
  const std::size_t even =
      std::clamp<std::size_t>(most_even_numbers / system.state_count, 1, most_even_samples);
  std::vector<double> times;
  for (std::size_t k = 0; k <= even; ++k) {
    const double time =
        std::lerp(0.0, mixture.time, static_cast<double>(k) / static_cast<double>(even));
    times.push_back(system.discrete ? std::round(time) : time);
  }
  for (std::size_t k = 0; k < mixture.choices.size(); ++k) {
    if (mixture.shares[k] == 0) continue;
    for (const auto& [column, pushes] : mixture.choices[k].disturbances) {
      for (const Choice::Push& push : pushes)
        times.push_back(std::max(mixture.time - push.lag, 0.0));
    }
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

}  // namespace

Trajectory replay(const System& system, const Problem& problem, const Mixture& mixture) {
  const Index size = problem.system.size();
  const Index columns = problem.system.forcing.columns;
  const auto states = static_cast<Index>(system.state_count);
  const LinearSystem mover = transposed(problem.system, mixture.time);
  GalerkinSteps galerkin(mover);
  Lanes sides = Lanes::Zero(size);
  for (std::size_t k = 0; k < mixture.choices.size(); ++k) {
    for (const auto& [state, side] : mixture.choices[k].start)
      sides[state] += mixture.shares[k] * side;
  }
  Lanes point = Lanes::Zero(mover.size());
  for (Index i = 0; i < states; ++i)
    point[i] = between(problem.initial[i], sides[i]) / problem.system.scales[i];

  Trajectory run{.times = sample_times_of(mixture, system)};
  run.inputs.resize(run.times.size());
  for (std::size_t k = 0; k < run.times.size(); ++k) {
    const Lanes state = (point.head(size) * problem.system.scales).head(states);
    run.states.emplace_back(state.begin(), state.end());
    const double length = k + 1 < run.times.size() ? run.times[k + 1] - run.times[k] : 0;
    if (length > 0)
      point.segment(size, columns) = forcing_at(mixture, columns, run.times[k] + length / 2);
    std::vector<double>& disturbances = run.disturbances.emplace_back();
    for (Index w = 1; w < columns; ++w)
      disturbances.push_back(between(system.disturbances[w - 1], point[size + w]));
    if (length == 0) break;

    Rows row = Rows{{}, Matrix(1, 0)}.in_full(mover.size());
    row.values = (point * mover.scales).transpose();
    Stepper stepper(mover, galerkin, length, row);
    Piece piece;
    while (system.discrete ? piece.end() <= length : piece.end() < length) {
      if (stepper.advance(piece)) continue;
      run.status = Status::Diverged;
      run.times.resize(k + 1);
      run.inputs.resize(k + 1);
      return run;
    }
    row = Rows{piece.rows.columns, piece.rows.at(piece.tau(length))}.in_full(mover.size());
    point = row.values.transpose().array() / mover.scales;
  }
  return run;
}

}  // namespace tightreach::linear
