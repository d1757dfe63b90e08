#include "host/linear/growth.hpp"

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

Lanes infinite_where_unknown(const Lanes& bounds) { return (bounds >= 0).select(bounds, INFINITY); }

}  // namespace

Bins::Bins(double end, bool discrete) : horizon(end) {
  if (end > 0) width = std::ldexp(1, std::max(std::ilogb(end) - 5, discrete ? 0 : -1000));
}

Growth Growth::for_rows(const Rows& rows) const {
  const Eigen::ArrayXXd zeros = Eigen::ArrayXXd::Zero(rows.values.rows(), free.cols());
  Growth own{zeros, zeros};
  for (Index k = 0; k < rows.values.cols(); ++k) {
    const Index state = free.rows() == 1 ? 0 : rows.columns[k];
    for (Index lane = 0; lane < rows.values.rows(); ++lane) {
      if (rows.values(lane, k) == 0) continue;
      own.free.row(lane) = own.free.row(lane).max(free.row(state));
      own.forced.row(lane) = own.forced.row(lane).max(forced.row(state));
    }
  }
  return own;
}

StepLog::StepLog(Bins bins, Index lanes) : bins_(bins) {
  sizes_.free = sizes_.forced = Eigen::ArrayXXd::Zero(lanes, bins.count());
}

void StepLog::add(const Piece& piece, const Bounds& sizes, Bounds rounding) {
  const Index first = bins_.of(piece.start);
  const Index last = bins_.of(piece.end());
  if (masses_.empty() || masses_.back().first_bin != first || masses_.back().last_bin != last) {
    masses_.push_back({first, last, Lanes::Zero(piece.residual.size())});
  }
  masses_.back().amount += piece.residual + negligible;
  const Lanes free = infinite_where_unknown(sizes.free + rounding.free);
  const Lanes forced = infinite_where_unknown(sizes.forced + rounding.forced);
  for (Index bin = first; bin <= last; ++bin) {
    sizes_.free.col(bin) = sizes_.free.col(bin).max(free);
    sizes_.forced.col(bin) = sizes_.forced.col(bin).max(forced);
  }
  rounding_ = std::move(rounding);
}

void StepLog::fail_from(double time) {
  failed_ = true;
  sizes_.free.rightCols(bins_.count() - bins_.of(time)) = INFINITY;
  sizes_.forced.rightCols(bins_.count() - bins_.of(time)) = INFINITY;
}

// A time in bin b, less one in bin a, is in bin b - a or in the one before.
Lanes StepLog::convolve(const Eigen::Ref<const Eigen::ArrayXXd>& table, Index first_bin,
                        Index last_bin) const {
  Lanes sum = Lanes::Zero(table.rows());
  Lanes greatest = sum;
  for (const Mass& mass : masses_) {
    if (mass.first_bin > last_bin) break;
    greatest.setZero();
    for (Index bin = std::max<Index>(first_bin - mass.last_bin - 1, 0);
         bin <= last_bin - mass.first_bin; ++bin) {
      greatest = greatest.max(table.col(bin));
    }
    sum += mass.amount * greatest;
  }
  poll_stop(8 * masses_.size() * table.rows());
  return sum;
}

Bounds StepLog::errors(const Growth& growth) const {
  if (failed_) {
    const Lanes unknown = Lanes::Constant(growth.free.rows(), INFINITY);
    return {unknown, unknown};
  }
  const Mass& last = masses_.back();
  const auto with_rounding = [&](const Eigen::ArrayXXd& table, const Lanes& rounding) {
    return infinite_where_unknown(
        raised * (convolve(table, last.first_bin, last.last_bin) + rounding) + negligible);
  };
  return {with_rounding(growth.free, rounding_.free),
          with_rounding(growth.forced, rounding_.forced)};
}

// A bin's bound is at most what the earlier bins give, plus the first bin's residual times itself.
Growth StepLog::prove_growth(const LinearSystem& system, std::span<const StepLog> logs) {
  Lanes feedback = Lanes::Zero(system.size());
  Index top = 0;
  for (const StepLog& log : logs) {
    for (const Mass& mass : log.masses_) {
      if (mass.first_bin == 0) feedback.segment(top, mass.amount.size()) += raised * mass.amount;
    }
    top += log.sizes_.free.rows();
  }
  feedback = infinite_where_unknown(feedback);
  system.take_upstream_maxima(feedback);

  Growth growth;
  for (const auto part : {&Growth::free, &Growth::forced}) {
    Eigen::ArrayXXd& table = growth.*part;
    table.setZero(system.size(), logs[0].bins_.count());
    Lanes known(system.size());
    for (Index bin = 0; bin < table.cols(); ++bin) {
      top = 0;
      for (const StepLog& log : logs) {
        const Index lanes = log.sizes_.free.rows();
        known.segment(top, lanes) =
            (log.sizes_.*part).col(bin) + log.convolve(table.middleRows(top, lanes), bin, bin);
        top += lanes;
      }
      known = infinite_where_unknown(known + negligible);
      system.take_upstream_maxima(known);
      table.col(bin) = (feedback < 0.5).select(raised * known / (1 - feedback), INFINITY);
    }
  }
  return growth;
}

}  // namespace tightreach::linear
