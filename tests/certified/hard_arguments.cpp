#include "tests/certified/hard_arguments.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <random>

#include "tests/certified/big.hpp"

namespace tightreach::testing {
namespace {

using Pairs = std::vector<std::array<double, 2>>;

template <class Number>
class HardArguments {
  using Limits = std::numeric_limits<Number>;
  static constexpr int digits = Limits::digits;
  static constexpr int least_exponent = Limits::min_exponent - digits;

 public:
  explicit HardArguments(int density) : density_(density) {}

  Pairs of(const std::string& function) {
    if (function == "pow") {
      add_powers();
    } else if (function == "atan2") {
      add_ratios();
    } else {
      add_every_size();
      // Where the usual algorithms change their formula.
      for (const double seam : {0.5, std::sqrt(0.5), 0.75, 1.0, std::sqrt(2.0), 1.5}) {
        add_around(seam);
      }
      if (function == "sin" || function == "cos" || function == "tan") add_quarter_turns();
      if (function == "exp" || function.ends_with('h')) add_exponents();
    }
    return pairs_;
  }

 private:
  double uniform(double from, double to) {
    return std::uniform_real_distribution(from, to)(random_);
  }
  double any_sign() { return uniform(0, 1) < 0.5 ? -1 : 1; }
  double any_size() { return std::exp2(uniform(least_exponent, Limits::max_exponent)); }

  void add(double a, double b = 0) {
    if (!(std::abs(a) <= Limits::max() && std::abs(b) <= Limits::max())) return;
    pairs_.push_back({static_cast<Number>(a), static_cast<Number>(b)});
  }

  void add_around(double centre) {
    add(centre);
    add(-centre);
    for (int k = 0; k < 16 * density_; ++k) {
      add(any_sign() * centre * (1 + any_sign() * std::exp2(uniform(-digits, -2))));
    }
  }

  void add_every_size() {
    for (const double edge : {Number{0}, Limits::denorm_min(), Limits::min(), Limits::max()}) {
      add(edge);
      add(-edge);
    }
    for (int k = 0; k < 32 * density_; ++k) {
      add(any_sign() * any_size());
      add(any_sign() * Limits::min() * std::exp2(uniform(-digits, 4)));
      add(any_sign() * std::exp2(uniform(-digits, digits)));
    }
  }

  // Where the exponential overflows, turns subnormal and vanishes, and where tanh reaches 1.
  void add_exponents() {
    for (const int power : {Limits::max_exponent, Limits::max_exponent + 1,
                            Limits::min_exponent - 1, least_exponent, digits / 2 + 1}) {
      add_around(power * std::numbers::ln2);
    }
    for (int k = 0; k < 32 * density_; ++k) {
      add(std::round(2 * uniform(least_exponent, -least_exponent)) * std::numbers::ln2 / 2);
    }
  }

  // m * 2^e is nearest to a multiple of pi/2 where m is the denominator of a convergent of
  // 2^e / (pi/2). Its small multiples, and the convergents before it, come close too.
  void add_quarter_turns() {
    constexpr mpfr_prec_t bits = Limits::max_exponent + 4 * digits;
    const double limit = std::exp2(digits);
    for (int exponent = 1 - digits; exponent <= Limits::max_exponent - digits; ++exponent) {
      Big rest(0, bits);
      mpfr_const_pi(rest.get(), MPFR_RNDN);
      mpfr_d_div(rest.get(), std::exp2(exponent + 1), rest.get(), MPFR_RNDN);
      std::vector<double> denominators{0, 1};
      while (denominators.back() < limit) {
        mpfr_frac(rest.get(), rest.get(), MPFR_RNDN);
        mpfr_d_div(rest.get(), 1, rest.get(), MPFR_RNDN);
        const double quotient = std::floor(mpfr_get_d(rest.get(), MPFR_RNDD));
        denominators.push_back(quotient * denominators.back() + denominators.end()[-2]);
      }
      // Below 2^digits a library has several ways to reduce, and above it only one.
      const int count = exponent <= 0 ? 4 * density_ : density_;
      const double best = denominators.end()[-2];
      const double second = denominators.end()[-3];
      for (int k = 0; k < count; ++k) {
        const int multiple = 1 + k / 2;
        const int quarter = k / 4;
        const double m =
            k % 2 == 0 ? multiple * best : std::abs(multiple * second - quarter * best);
        if (m < limit) add(any_sign() * std::ldexp(m, exponent));
      }
    }
    for (int k = 1; k <= 64 * density_; ++k)
      add(static_cast<double>(k * std::numbers::pi_v<long double> / 2));
  }

  // Bases of every size and near 1, raised to results of every size and to the format's edges.
  void add_powers() {
    for (int k = 0; k < 64 * density_; ++k) {
      for (const double size : {any_size(), 1 + any_sign() * std::exp2(uniform(-digits, -1))}) {
        const double base = static_cast<Number>(std::min<double>(size, Limits::max()));
        add(base, uniform(least_exponent, Limits::max_exponent) / std::log2(base));
        add(base, (Limits::max_exponent + uniform(-2, 1)) / std::log2(base));
        add(base, (least_exponent + uniform(-2, digits + 2)) / std::log2(base));
        add(base, any_sign() * any_size());
        add(base, uniform(-1, 1));
      }
    }
  }

  void add_ratios() {
    for (int k = 0; k < 64 * density_; ++k) {
      for (const double y : {any_size(), Limits::min() * std::exp2(uniform(-digits, 4)),
                             Limits::max() * std::exp2(uniform(-4, 0))}) {
        add(any_sign() * y, any_sign() * any_size());
        add(any_sign() * any_size(), any_sign() * y);
        add(any_sign() * y, any_sign() * y * std::exp2(uniform(-2, 2)));
        add(any_sign() * y, any_sign() * y * std::exp2(uniform(-digits, digits)));
      }
    }
  }

  int density_;
  Pairs pairs_;
  std::mt19937_64 random_{754};
};

}  // namespace

Pairs hard_arguments(const std::string& function, bool single, int density) {
  return single ? HardArguments<float>(density).of(function)
                : HardArguments<double>(density).of(function);
}

}  // namespace tightreach::testing
