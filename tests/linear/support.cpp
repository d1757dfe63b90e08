#include "tests/linear/support.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <deque>

#include "host/simulation/scenario.hpp"
#include "tests/certified/big.hpp"

namespace tightreach::testing {
namespace {

using Rows = std::vector<std::vector<double>>;
constexpr mpfr_prec_t bits = 200;

void set_decimal(mpfr_ptr number, double value) {
  mpfr_set_str(number, fmt::format("{}", value).c_str(), 10, MPFR_RNDN);
}

class BigMatrix {
 public:
  BigMatrix(std::size_t rows, std::size_t columns, double diagonal = 0)
      : rows_(rows), columns_(columns) {
    for (std::size_t k = 0; k < rows * columns; ++k)
      entries_.emplace_back(k / columns == k % columns ? diagonal : 0, bits);
  }
  BigMatrix(BigMatrix&&) = default;
  BigMatrix& operator=(BigMatrix&&) = default;

  mpfr_ptr operator()(std::size_t i, std::size_t j) { return entries_[i * columns_ + j].get(); }

  BigMatrix times(BigMatrix& other) {
    BigMatrix product(rows_, other.columns_);
    for (std::size_t i = 0; i < rows_; ++i) {
      for (std::size_t j = 0; j < other.columns_; ++j) {
        for (std::size_t k = 0; k < columns_; ++k)
          mpfr_fma(product(i, j), (*this)(i, k), other(k, j), product(i, j), MPFR_RNDN);
      }
    }
    return product;
  }

  // For a small matrix.
  BigMatrix exponential() {
    BigMatrix sum(rows_, rows_, 1);
    for (unsigned degree = 20; degree > 0; --degree) {
      sum = times(sum);
      for (Big& entry : sum.entries_) mpfr_div_ui(entry.get(), entry.get(), degree, MPFR_RNDN);
      for (std::size_t i = 0; i < rows_; ++i) mpfr_add_ui(sum(i, i), sum(i, i), 1, MPFR_RNDN);
    }
    return sum;
  }

 private:
  std::size_t rows_;
  std::size_t columns_;
  std::deque<Big> entries_;
};

// Adds the least and the greatest of factor * [lower, upper] to row i of `ends`.
void add_range(BigMatrix& ends, std::size_t i, mpfr_ptr factor, BigMatrix& ranges, std::size_t k) {
  for (const std::size_t side : {0, 1}) {
    mpfr_fma(ends(i, side), factor, ranges(k, mpfr_sgn(factor) < 0 ? 1 - side : side),
             ends(i, side), MPFR_RNDN);
  }
}

// A change of basis by shears, which keeps the spectrum.
void mix(Rows& a, Sampler& random) {
  const std::size_t n = a.size();
  for (std::size_t round = 0; round < 2 * n; ++round) {
    const std::size_t i = round % n;
    const std::size_t j = (i + 1 + random.below(n - 1)) % n;
    const double factor = random.coin() ? 0.5 : -0.5;
    for (std::size_t k = 0; k < n; ++k) a[i][k] += factor * a[j][k];
    for (std::size_t k = 0; k < n; ++k) a[k][j] -= factor * a[k][i];
  }
}

}  // namespace

AffineCase::AffineCase(Spectrum spectrum, std::uint64_t seed, bool is_discrete)
    : discrete(is_discrete) {
  Sampler random(seed, static_cast<std::uint64_t>(spectrum));
  const std::size_t n = 2 + random.below(4);
  a.assign(n, std::vector<double>(n));
  horizon = discrete ? static_cast<double>(5 + random.below(40))
                     : 0.1 * static_cast<double>(10 + random.below(40));
  const double repeated = discrete ? 0.75 : 0.5 * static_cast<double>(random.below(3)) - 0.5;
  for (std::size_t i = 0; i < n; ++i) {
    a[i][i] = spectrum == Spectrum::Unstable    ? random.between(-1, discrete ? 1.4 : 4)
              : spectrum == Spectrum::Defective ? repeated
              : discrete                        ? random.between(-0.9, 0.9)
              : spectrum == Spectrum::Stiff
                  ? -std::pow(10, 6.0 * static_cast<double>(i) / static_cast<double>(n - 1))
                  : random.between(-2, 0);
    if (i > 0 && spectrum == Spectrum::Defective) a[i - 1][i] = 1;
    if (i % 2 == 1 && spectrum == Spectrum::Oscillating) {
      const double speed = discrete ? random.between(0, 3) : random.between(1, 10);
      a[i][i] = a[i - 1][i - 1] = discrete ? std::cos(speed) : 0;
      a[i - 1][i] = discrete ? std::sin(speed) : speed;
      a[i][i - 1] = -a[i - 1][i];
    }
  }
  mix(a, random);
  // Every third case is one trajectory, whose box is as wide as the allowance for rounding.
  const double width = seed % 3 == 0 ? 0 : 0.2;
  for (std::size_t k = seed % 3; k > 0; --k) {
    disturbances.lower.push_back(random.between(-0.2, 0.3));
    disturbances.upper.push_back(disturbances.lower.back() + random.between(0, width));
  }
  const auto scale = [&](std::size_t i) {
    return spectrum == Spectrum::BadlyScaled ? std::pow(100, i) : 1;
  };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) a[i][j] *= scale(i) / scale(j);
    f.emplace_back();
    while (f[i].size() <= disturbances.lower.size())
      f[i].push_back(scale(i) * random.between(-1, 1));
    initial.lower.push_back(scale(i) * random.between(-1, 1));
    initial.upper.push_back(initial.lower[i] + scale(i) * random.between(0, width));
  }
}

std::string AffineCase::text() const {
  std::string model = fmt::format(
      "time = '{}'\nstates = ['x[1..{}]']\n[arrays]\nA = {}\nF = {}\nlower = {}\nupper = "
      "{}\n[dynamics]\n'x[i = 1..{}]' = 'A @ x + F[i, 1]",
      discrete ? "discrete" : "continuous", a.size(), a, f, initial.lower, initial.upper, a.size());
  for (std::size_t k = 0; k < disturbances.lower.size(); ++k)
    model += fmt::format(" + F[i, {}]*w{}", k + 2, k);
  model += "'\n[disturbances]\n";
  for (std::size_t k = 0; k < disturbances.lower.size(); ++k)
    model += fmt::format("w{} = [{}, {}]\n", k, disturbances.lower[k], disturbances.upper[k]);
  return model + fmt::format("[initial]\nx = ['lower', 'upper']\n[reach]\nhorizon = {}\n", horizon);
}

// The exponential of [A F; 0 0] holds that of A, and the effect of each forcing over one step.
Box AffineCase::attained(bool backward) const {
  constexpr int finest_level = 36;
  constexpr int coarsest_level = 9;
  constexpr int steps_per_level = 8;
  const std::size_t n = a.size();
  const std::size_t size = n + f[0].size();
  BigMatrix step(size, size, discrete ? 1 : 0);
  BigMatrix ranges(size, 2);
  Big length(0, bits);
  set_decimal(length.get(), discrete ? 1 : backward ? -horizon : horizon);
  if (!discrete) mpfr_div_2ui(length.get(), length.get(), finest_level, MPFR_RNDN);
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      set_decimal(step(i, j), j < n ? a[i][j] : f[i][j - n]);
      mpfr_mul(step(i, j), step(i, j), length.get(), MPFR_RNDN);
    }
    set_decimal(ranges(j, 0), j < n    ? initial.lower[j]
                              : j == n ? 1
                                       : disturbances.lower[j - n - 1]);
    set_decimal(ranges(j, 1), j < n    ? initial.upper[j]
                              : j == n ? 1
                                       : disturbances.upper[j - n - 1]);
  }
  if (!discrete) step = step.exponential();

  BigMatrix rows(n, size, 1);
  BigMatrix ends(n, 2);
  const auto advance = [&](int steps) {
    for (; steps > 0; --steps) {
      rows = rows.times(step);
      for (std::size_t k = 0; k < n * f[0].size(); ++k) {
        add_range(ends, k % n, rows(k % n, n + k / n), ranges, n + k / n);
        mpfr_set_zero(rows(k % n, n + k / n), 1);
      }
    }
  };
  advance(discrete ? static_cast<int>(horizon) : steps_per_level);
  for (int level = finest_level; !discrete && level > coarsest_level; --level) {
    advance(steps_per_level);
    step = step.times(step);
  }
  if (!discrete) advance((1 << coarsest_level) - steps_per_level);

  Box box;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) add_range(ends, i, rows(i, j), ranges, j);
    box.lower.push_back(mpfr_get_d(ends(i, 0), MPFR_RNDD));
    box.upper.push_back(mpfr_get_d(ends(i, 1), MPFR_RNDU));
  }
  return box;
}

ReachOptions exact_options() {
  ReachOptions options{.certified = true, .shape = Shape::Zonotope};
  options.execution.on_warning = [](std::string_view message) { ADD_FAILURE() << message; };
  return options;
}

Box exact_hull(const std::string& model, const ReachOptions& options) {
  return reach(Model::parse(model), options).box.value_or(Box{});
}

void expect_tight(const Box& outer, const Box& inner, double share, double slack) {
  ASSERT_EQ(outer.lower.size(), inner.lower.size());
  for (std::size_t i = 0; i < inner.lower.size(); ++i) {
    const double width = inner.upper[i] - inner.lower[i];
    ASSERT_LE(outer.lower[i], inner.lower[i]) << "state " << i;
    ASSERT_GE(outer.upper[i], inner.upper[i]) << "state " << i;
    ASSERT_LE(outer.upper[i] - outer.lower[i], (1 + share) * width + slack) << "state " << i;
  }
}

}  // namespace tightreach::testing
