#include "host/linear/stepper.hpp"

#include <algorithm>
#include <cmath>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

// Shares of a lane's size.
constexpr double smallest_followed = 1e-30;
constexpr double dropped_entry = 0x1p-70;
constexpr double last_term = 0x1p-53;
constexpr double largest_term = 8;

constexpr double largest_size = 1e120;
constexpr int highest_degree = 40;
constexpr std::size_t degree_that_can_double = 20;
constexpr std::uint64_t max_pieces = 10'000'000;
// Times up to the horizon then differ exactly from the start of their step.
constexpr int halvings_of_horizon = 50;

// In Taylor steps: what a Galerkin step must replace, and what must be left for it to be tried.
constexpr double galerkin_cost = 16;
constexpr double fewest_steps_left = 256;
constexpr std::uint64_t first_patience = 16;

double power_below(double number) { return std::ldexp(1, std::ilogb(number)); }

}  // namespace

Stepper::Stepper(const LinearSystem& system, GalerkinSteps& galerkin, double horizon,
                 const Rows& rows)
    : system_(system),
      galerkin_(galerkin),
      horizon_(horizon),
      rows_(system.dense_a.size() > 0 ? rows.in_full(system.size()) : rows),
      least_sizes_(smallest_followed * norms_of(rows.values) + negligible),
      taylor_length_(
          power_below(std::min(4 / (system.norm + negligible), horizon > 0 ? 2 * horizon : 1))),
      wait_(first_patience),
      patience_(first_patience),
      taylor_patience_(first_patience) {}

bool Stepper::advance(Piece& piece) {
  poll_stop(4096);
  Lanes jump = steps_ == 0 ? Lanes::Zero(least_sizes_.size()).eval() : start_after(piece);
  sizes_ = norms_of(rows_.values);
  has_diverged_ = !(sizes_ <= largest_size).all();
  if (has_diverged_) return false;
  sizes_ = sizes_.max(least_sizes_);
  jump += drop_small_entries();
  piece = {.start = piece.end(), .length = 1};
  ++steps_;
  if (system_.discrete) {
    piece.rows = {rows_.columns, {rows_.values}};
    piece.residual = piece.deviation = Lanes::Zero(jump.size());
  } else if (steps_ > max_pieces || (!galerkin_step(piece) && !taylor_step(piece))) {
    return false;
  }
  piece.residual += jump;
  return true;
}

// Gives the jump.
Lanes Stepper::start_after(const Piece& piece) {
  if (system_.discrete) {
    Lanes jump = weighted_norms(system_.product_errors, rows_.columns, rows_.values);
    rows_.values = system_.dense_a.size() > 0
                       ? full_product(system_, rows_.values)
                       : SparseProduct(system_.a, rows_.columns).of(rows_.columns, rows_.values);
    return jump;
  }
  rows_ = {piece.rows.columns, piece.rows.at(1)};
  const auto terms = static_cast<double>(piece.rows.terms.size());
  return piece.deviation + roundoff(terms) * norms_of(piece.rows.derivative_bounds(0, 1));
}

Lanes Stepper::drop_small_entries() {
  const Lanes small = dropped_entry * sizes_;
  Lanes dropped = Lanes::Zero(small.size());
  Index kept = 0;
  for (Index k = 0; k < rows_.values.cols(); ++k) {
    auto column = rows_.values.col(k).array();
    dropped += (column.abs() <= small).select(column.abs(), 0);
    column = (column.abs() <= small).select(0, column);
    if (system_.dense_a.size() == 0 && (column == 0).all()) continue;
    rows_.columns[kept] = rows_.columns[k];
    rows_.values.col(kept++) = rows_.values.col(k);
  }
  rows_.columns.resize(kept);
  rows_.values.conservativeResize(Eigen::NoChange, kept);
  return dropped;
}

// Zero for a step that is too short.
double Stepper::shortened(double length, double start) const {
  if (horizon_ == 0) return length;
  const double shortest = std::ldexp(power_below(horizon_), -halvings_of_horizon);
  while (length > shortest && length / 2 >= horizon_ - start) length /= 2;
  return length >= shortest ? length : 0;
}

bool Stepper::taylor_step(Piece& piece) {
  for (;; taylor_length_ = piece.length / 2) {
    piece.length = shortened(taylor_length_, piece.start);
    if (piece.length == 0) return false;
    if (attempt_taylor(piece)) break;
    failed_taylor_length_ = piece.length;
  }
  if (piece.rows.terms.size() <= degree_that_can_double &&
      2 * taylor_length_ < failed_taylor_length_ && taylor_length_ < horizon_) {
    taylor_length_ *= 2;
  }
  return true;
}

// The residual is the sum of tau^j ((j + 1) C_(j+1) - h C_j A), where the last C is left out.
bool Stepper::attempt_taylor(Piece& piece) const {
  RowPolynomials& rows = piece.rows = {rows_.columns, {rows_.values}};
  piece.residual = piece.deviation = Lanes::Zero(sizes_.size());
  std::optional<SparseProduct> sparse;
  if (system_.dense_a.size() == 0) sparse.emplace(system_.a, rows.columns);
  for (int degree = 1; degree <= highest_degree; ++degree) {
    const Matrix& last = rows.terms.back();
    const double share = piece.length / degree;
    piece.residual += share * weighted_norms(system_.product_errors, rows.columns, last);
    Matrix next = sparse ? sparse->of(rows.columns, last) : full_product(system_, last);
    next *= share;
    const Lanes norms = norms_of(next);
    if (!(norms <= largest_term * sizes_).all()) return false;
    if ((norms <= last_term * sizes_ + piece.residual / 4).all()) {
      piece.residual += norms;
      return true;
    }
    rows.terms.push_back(std::move(next));
  }
  return false;
}

// A length that fails is tried again ever more seldom.
bool Stepper::galerkin_step(Piece& piece) {
  const double shortest = galerkin_cost * taylor_length_;
  if (galerkin_length_ == 0) {
    if (--wait_ > 0) return false;
    wait_ = taylor_patience_;
    if (horizon_ - piece.start < fewest_steps_left * taylor_length_) return false;
    galerkin_length_ = shortest;
    wait_ = patience_ = 2;
  }
  if (support_.size() == 0) support_ = galerkin_.support_of(rows_);
  while (true) {
    piece.length = shortened(galerkin_length_, piece.start);
    if (piece.length < shortest) break;
    const double share = galerkin_.attempt(rows_, support_, sizes_, piece);
    if (share <= 1) {
      const bool is_easy = share < 0x1p-10 && 2 * piece.length != failed_galerkin_length_;
      if (is_easy || --wait_ == 0) {
        galerkin_length_ = 2 * piece.length;
        wait_ = 3;
      }
      return true;
    }
    wait_ = patience_ = piece.length == failed_galerkin_length_ ? 2 * patience_ : 2;
    failed_galerkin_length_ = piece.length;
    galerkin_length_ = piece.length / 2;
  }
  galerkin_length_ = 0;
  wait_ = taylor_patience_ *= 2;
  return false;
}

}  // namespace tightreach::linear
