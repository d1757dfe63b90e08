// The rows are the sum of c_k P_k(tau), with the Legendre polynomials of [0, 1]. The residual is
// asked to be a multiple of the jump at the start, which gives K c - h c A = b y for a small matrix
// K. Its Schur form turns that into one shifted system for each coefficient (Bartels and Stewart).
#include "host/linear/implicit/galerkin.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/SparseLU>
#include <array>
#include <complex>
#include <utility>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

using Complex = std::complex<double>;
using ComplexMatrix = Eigen::MatrixXcd;
using ShiftedMatrix = Eigen::SparseMatrix<Complex>;

constexpr int terms = 12;
using Coefficients = std::array<Matrix, terms>;

constexpr double allowed_jump = 0x1p-42;
constexpr double allowed_defect = 0x1p-37;
constexpr double allowed_rounding = 0x1p-31;
constexpr double most_kept_bytes = 4e8;

double sign_at_start(int k) { return k % 2 == 0 ? 1 : -1; }
// One over the root mean square of P_k, which bounds the mean of its size.
double weight(int k) { return std::sqrt(2 * k + 1); }
// The coefficient of P_k in the derivative of P_j.
double slope(int k, int j) { return j > k && (j - k) % 2 == 1 ? 2 * (2 * k + 1) : 0; }
double jump_share(int k) { return (2 * k + 1) * sign_at_start(k); }

// Of K in the orthonormal basis.
const Eigen::ComplexSchur<ComplexMatrix>& schur_form() {
  static const auto form = [] {
    ComplexMatrix matrix(terms, terms);
    for (int k = 0; k < terms; ++k) {
      for (int j = 0; j < terms; ++j) {
        matrix(k, j) = (slope(k, j) + jump_share(k) * sign_at_start(j)) * weight(j) / weight(k);
      }
    }
    return Eigen::ComplexSchur<ComplexMatrix>(matrix);
  }();
  return form;
}

// The terms of a smooth row's product with a stiff A cancel, so in doubles their rounding would be
// most of the residual.
Matrix extended_product(const Matrix& values, const Matrix& square) {
  const Matrix rows = values.transpose();
  Matrix product(values.rows(), values.cols());
  for (Index j = 0; j < square.cols(); ++j) {
    poll_stop(8 * rows.size());
    for (Index lane = 0; lane < rows.cols(); ++lane) {
      long double sum = 0;
      for (Index k = 0; k < rows.rows(); ++k)
        sum += static_cast<long double>(rows(k, lane)) * square(k, j);
      product(lane, j) = static_cast<double>(sum);
    }
  }
  return product;
}

// The coefficients of the residual, the jump, and a bound on what rounding hides of both.
struct Residual {
  Coefficients parts;
  Matrix jump;
  Lanes product_errors;
  Lanes rounding;

  Residual(const LinearSystem& system, const Rows& start, const Coefficients& c, double length,
           bool is_extended)
      : jump(-start.values), product_errors(Lanes::Zero(jump.rows())), rounding(norms_of(jump)) {
    for (int k = 0; k < terms; ++k) {
      jump += sign_at_start(k) * c[k];
      parts[k] = -length * (is_extended ? extended_product(c[k], system.dense_a)
                                        : full_product(system, c[k]));
      product_errors += length / weight(k) *
                        weighted_norms(is_extended ? system.extended_errors : system.product_errors,
                                       start.columns, c[k]);
      rounding += norms_of(parts[k]) / weight(k);
      double uses = 1;
      for (int lower = k - 1; lower >= 0; lower -= 2) {
        parts[lower] += slope(lower, k) * c[k];
        uses += slope(lower, k) / weight(lower);
      }
      rounding += uses * norms_of(c[k]);
    }
    rounding *= roundoff(terms + 2);
  }

  Lanes bound() const {
    Lanes sum = norms_of(jump) + product_errors + rounding;
    for (int k = 0; k < terms; ++k) sum += norms_of(parts[k]) / weight(k);
    return sum;
  }
};

// The coefficients of P_k in powers of tau are whole numbers that doubles hold.
void write_powers(const Coefficients& c, Piece& piece) {
  piece.rows.terms.assign(terms, Matrix::Zero(c[0].rows(), c[0].cols()));
  piece.deviation.setZero(c[0].rows());
  for (int k = terms - 1; k >= 0; --k) {
    double factor = sign_at_start(k);
    double factors = 0;
    for (int j = 0; j <= k; ++j) {
      piece.rows.terms[j] += factor * c[k];
      factors += std::abs(factor);
      factor = -factor * ((k - j) * (k + j + 1)) / ((j + 1) * (j + 1));
    }
    piece.deviation += roundoff(terms + 1) * factors * norms_of(c[k]);
  }
}

}  // namespace

struct GalerkinSteps::Factors {
  std::array<Eigen::SparseLU<ShiftedMatrix>, terms> shifted;  // Transposed.
  bool is_regular = true;
  double bytes = 0;

  Factors(const LinearSystem& system, double length) {
    const SparseRows& a = system.a;
    std::vector<Eigen::Triplet<Complex>> entries;
    for (int i = 0; i < system.size(); ++i) {
      entries.emplace_back(i, i, 0);
      for (std::size_t k = a.starts[i]; k < a.starts[i + 1]; ++k) {
        entries.emplace_back(a.column_of[k], i, -length * a.values[k]);
      }
    }
    ShiftedMatrix plain(system.size(), system.size());
    plain.setFromTriplets(entries.begin(), entries.end());
    for (int k = 0; k < terms && is_regular; ++k) {
      poll_stop();
      ShiftedMatrix matrix = plain;
      for (int i = 0; i < system.size(); ++i) matrix.coeffRef(i, i) += schur_form().matrixT()(k, k);
      shifted[k].compute(matrix);
      is_regular = shifted[k].info() == Eigen::Success;
      // Eigen reserves room for far more fill than it may need.
      bytes += 4.0 * sizeof(Complex) * static_cast<double>(shifted[k].nnzL() + shifted[k].nnzU());
    }
  }

  // Subtracts from `c` the solution for the right-hand side `defect`.
  void correct(Coefficients& c, const Coefficients& defect) const {
    const ComplexMatrix& rotation = schur_form().matrixU();
    std::array<ComplexMatrix, terms> solved;
    for (int k = terms - 1; k >= 0; --k) {
      poll_stop();
      ComplexMatrix side = ComplexMatrix::Zero(c[0].rows(), c[0].cols());
      for (int j = 0; j < terms; ++j) {
        side += (std::conj(rotation(j, k)) / weight(j)) * defect[j];
        if (j <= k) continue;
        // Written out, as a product of complex numbers would call the library for its NaNs.
        const Complex coupling = schur_form().matrixT()(k, j);
        side.real() -= coupling.real() * solved[j].real() - coupling.imag() * solved[j].imag();
        side.imag() -= coupling.real() * solved[j].imag() + coupling.imag() * solved[j].real();
      }
      const ComplexMatrix turned = side.transpose();
      const ComplexMatrix solution = shifted[k].solve(turned);
      solved[k] = solution.transpose();
      for (int j = 0; j < terms; ++j) {
        const Complex share = rotation(j, k) * weight(j);
        c[j] -= share.real() * solved[k].real() - share.imag() * solved[k].imag();
      }
    }
  }
};

std::shared_ptr<const GalerkinSteps::Factors> GalerkinSteps::factors_for(double length) {
  const std::scoped_lock lock(mutex_);
  if (const auto known = factors_.find(length); known != factors_.end()) return known->second;
  auto made = std::make_shared<const Factors>(system_, length);
  // Rows go through the lengths from short to long, so the short ones stay for the next rows.
  if (made->bytes * static_cast<double>(factors_.size()) > most_kept_bytes && factors_.size() > 2) {
    factors_.erase(std::prev(factors_.end(), 2));
  }
  return factors_[length] = std::move(made);
}

Matrix GalerkinSteps::support_of(const Rows& rows) const {
  Matrix support = Matrix::Zero(rows.values.rows(), system_.size());
  for (Index lane = 0; lane < support.rows(); ++lane) {
    std::vector<int> reached;
    const auto visit = [&](int state) {
      if (std::exchange(support(lane, state), 1) == 0) reached.push_back(state);
    };
    for (Index k = 0; k < rows.values.cols(); ++k) {
      if (rows.values(lane, k) != 0) visit(rows.columns[k]);
    }
    for (std::size_t next = 0; next < reached.size(); ++next) {
      poll_stop(system_.a.columns_in(reached[next]).size());
      for (const int state : system_.a.columns_in(reached[next])) visit(state);
    }
  }
  return support;
}

double GalerkinSteps::attempt(const Rows& rows, const Matrix& support, const Lanes& sizes,
                              Piece& piece) {
  const std::shared_ptr<const Factors> factors = factors_for(piece.length);
  if (!factors->is_regular) return INFINITY;
  const Rows start = rows.in_full(system_.size());
  const Lanes rounding =
      piece.length * weighted_norms(system_.product_errors, start.columns, start.values);
  const bool is_extended =
      system_.dense_a.size() > 0 && (rounding > allowed_rounding * sizes).any();
  Coefficients c;
  Coefficients defect;
  for (int k = 0; k < terms; ++k) {
    c[k].setZero(support.rows(), support.cols());
    defect[k] = -jump_share(k) * start.values;
  }
  // The second round removes what the solver's own rounding has added to the residual.
  for (int round = 0;; ++round) {
    factors->correct(c, defect);
    for (Matrix& coefficient : c) coefficient.array() *= support.array();
    const Residual residual(system_, start, c, piece.length, is_extended);
    piece.residual = residual.bound();
    if (!piece.residual.allFinite()) return INFINITY;
    Lanes defects = Lanes::Zero(sizes.size());
    for (int k = 0; k < terms; ++k) {
      defect[k] = residual.parts[k] + jump_share(k) * residual.jump;
      defects += norms_of(defect[k]);
    }
    const Lanes allowed = allowed_jump * sizes + residual.product_errors / 16;
    const Lanes jumps = norms_of(residual.jump);
    const bool is_hopeless = (jumps > allowed + defects).any();
    if (round == 0 && !is_hopeless && (defects > allowed_defect * sizes).any()) continue;
    const double share = (jumps / allowed).maxCoeff();
    if (share <= 1) {
      piece.rows.columns = start.columns;
      write_powers(c, piece);
    }
    return share;
  }
}

}  // namespace tightreach::linear
