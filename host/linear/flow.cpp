#include "host/linear/flow.hpp"

#include <fmt/core.h>

#include <atomic>

#include "host/linear/polynomial.hpp"
#include "host/support/default_arithmetic.hpp"
#include "host/support/memory.hpp"
#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

// Shares of a lane's size.
constexpr double slack_per_root = 0x1p-22;
constexpr double excess_between_times = 1e-4;

constexpr double most_parts = 1024;
// In evaluating a polynomial or its integral, and in the last sums of a bound.
constexpr double fixed_roundings = 128;

// `bound` is monotone in the time, and bounds the norm of the transition matrix.
std::optional<Growth> uniform_growth(const LinearSystem& system, Bins bins,
                                     const std::function<double(double)>& bound) {
  constexpr double roughest = 1e6;
  Growth growth{Eigen::ArrayXXd(1, bins.count()), Eigen::ArrayXXd(1, bins.count())};
  double integral = 0;
  for (Index bin = 0; bin < bins.count(); ++bin) {
    const double start = static_cast<double>(bin) * bins.width;
    const double greatest =
        raised * std::max(bound(start), bound(std::min(start + bins.width, bins.horizon))) +
        negligible;
    if (!(greatest <= roughest)) return {};
    integral += bins.width * greatest;
    growth.free(0, bin) = greatest;
    growth.forced(0, bin) = system.forcing_norm * integral;
  }
  return growth;
}

}  // namespace

Flow::Flow(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins, const Rows& rows)
    : system_(system),
      stepper_(system, galerkin, bins.horizon, rows),
      log_(bins, rows.values.rows()) {
  offsets_ = spreads_ = size_integrals_ = deviation_integrals_ = Lanes::Zero(rows.values.rows());
}

bool Flow::advance() {
  if (failed_) return false;
  if (pieces_ > 0) add_forcing(1, offsets_, spreads_);
  const double start = piece_.end();
  if (!stepper_.advance(piece_)) {
    failed_ = true;
    log_.fail_from(start);
    return false;
  }
  ++pieces_;
  forcing_ = {{0}, {}};
  SparseProduct product(system_.forcing, forcing_.columns);
  for (const Matrix& term : piece_.rows.terms)
    forcing_.terms.push_back(product.of(piece_.rows.columns, term));

  const Lanes sizes = norms_of(piece_.rows.derivative_bounds(0, 1));
  size_integrals_ += piece_.length * sizes;
  deviation_integrals_ += piece_.length * piece_.deviation;
  const Lanes forced_sizes =
      offsets_.abs() + spreads_ + piece_.length * norms_of(forcing_.derivative_bounds(0, 1));
  // A product with a box sums over the columns twice, and one with F over the states.
  const double free_share =
      roundoff(2 * static_cast<double>(piece_.rows.columns.size()) + fixed_roundings);
  const double forced_share = roundoff(
      static_cast<double>(system_.size() + system_.forcing.columns) + pieces_ + fixed_roundings);
  log_.add(piece_, {sizes, forced_sizes},
           {piece_.deviation + free_share * sizes,
            system_.forcing_norm * (deviation_integrals_ + forced_share * size_integrals_) +
                system_.forcing_error * size_integrals_});
  return true;
}

bool Flow::advance_to(double time, bool goes_on) {
  const bool needs_more = goes_on || system_.discrete;
  while (pieces_ == 0 || (needs_more ? piece_.end() <= time : piece_.end() < time)) {
    if (!advance()) return false;
  }
  return !failed_;
}

void Flow::add_forcing(double tau, Lanes& offsets, Lanes& spreads) const {
  const Matrix sizes = forcing_.derivative_bounds(0, tau);
  const Index disturbances = sizes.cols() - 1;
  std::vector<double> entry;
  for (Index lane = 0; lane < sizes.rows(); ++lane) {
    forcing_.entry(lane, 0, entry);
    offsets[lane] += piece_.length * integral_to(entry, tau);
    if (disturbances == 0) continue;
    const double least_slack = slack_per_root * tau * sizes.row(lane).tail(disturbances).mean();
    double spread = 0;
    for (Index k = 1; k <= disturbances; ++k) {
      const double most = tau * sizes(lane, k);
      if (most <= least_slack) {
        spread += most;
        continue;
      }
      forcing_.entry(lane, k, entry);
      spread += absolute_integral(entry, tau, std::max(least_slack, slack_per_root * most));
    }
    spreads[lane] += piece_.length * spread;
  }
}

Image Flow::image_at(double time) const {
  const double tau = piece_.tau(time);
  Image image{{piece_.rows.columns, piece_.rows.at(tau)}, offsets_, spreads_};
  add_forcing(tau, image.offsets, image.spreads);
  return image;
}

int Flow::cut(double from, double to, Image& excess) const {
  const double tau = piece_.tau(to);
  excess = {{piece_.rows.columns, piece_.rows.derivative_bounds(2, tau)},
            Lanes::Zero(offsets_.size()),
            piece_.length * norms_of(forcing_.derivative_bounds(1, tau))};
  const Lanes forced_sizes = offsets_.abs() + spreads_ +
                             piece_.length * tau * norms_of(forcing_.derivative_bounds(0, tau));
  const double curvature = (norms_of(excess.rows.values) / stepper_.sizes())
                               .max(excess.spreads / (forced_sizes + negligible))
                               .maxCoeff();
  const double width = tau - piece_.tau(from);
  const double parts = std::fmax(
      1, std::fmin(std::ceil(width * std::sqrt(curvature / 8 / excess_between_times)), most_parts));
  // The ends of the parts are rounded to doubles.
  const double part = width / parts + roundoff(8) * to / piece_.length;
  excess.rows.values *= raised * part * part / 8;
  excess.spreads *= raised * part * part / 8;
  return static_cast<int>(parts);
}

Rows AllRows::block(const LinearSystem& system, std::size_t number) {
  const Index first = static_cast<Index>(number) * block_lanes;
  return Rows::units(first, std::min(block_lanes, system.size() - first));
}

AllRows::AllRows(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins, int threads) {
  constexpr double bytes_per_state = 4000;
  const std::string job = fmt::format("the transition matrix of {} states", system.size() - 1);
  require_memory(bytes_per_state * static_cast<double>(system.size()), job, "use fewer states");
  const auto blocks = static_cast<std::size_t>((system.size() + block_lanes - 1) / block_lanes);
  images.resize(blocks);
  std::vector<StepLog> logs(blocks, StepLog(bins, 0));
  std::atomic<bool> stalled = false;
  for_each_part(
      blocks,
      [&](std::size_t number) {
        const DefaultArithmetic arithmetic;
        Flow flow(system, galerkin, bins, block(system, number));
        if (flow.advance_to(bins.horizon)) {
          images[number] = flow.image_at(bins.horizon);
        } else if (!flow.has_diverged()) {
          stalled = true;
        }
        logs[number] = flow.log();
        // Only now is it known how far the rows spread.
        if (number == 0 && blocks > 1) {
          require_memory(
              sizeof(double) * static_cast<double>(images[0].rows.values.size() * blocks), job,
              "use fewer states, or a shorter horizon");
        }
      },
      threads);
  has_stalled = stalled;
  growth = StepLog::prove_growth(system, logs);
  for (std::size_t number = 0; number < blocks; ++number) {
    errors.push_back(logs[number].errors(growth.for_rows(block(system, number))));
  }
}

std::optional<Growth> rough_growth(const LinearSystem& system, GalerkinSteps& galerkin, Bins bins,
                                   int threads) {
  auto growth =
      uniform_growth(system, bins, [&](double time) { return std::exp(system.log_norm * time); });
  for (double span = bins.width; !growth && span <= bins.horizon / 2; span *= 4) {
    const AllRows rows(system, galerkin, {span, system.discrete}, threads);
    const double within_span = rows.growth.free.maxCoeff();
    if (!std::isfinite(within_span)) return {};
    double at_end = 0;
    for (std::size_t k = 0; k < rows.images.size(); ++k) {
      at_end = std::max(
          at_end, raised * (norms_of(rows.images[k].rows.values) + rows.errors[k].free).maxCoeff());
    }
    growth = uniform_growth(system, bins, [&](double time) {
      return within_span * std::pow(at_end, std::floor(time / span));
    });
  }
  return growth;
}

}  // namespace tightreach::linear
