#include "host/linear/polynomial.hpp"

#include <algorithm>
#include <cmath>

#include "host/linear/system.hpp"
#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

class AbsoluteIntegral {
 public:
  AbsoluteIntegral(Polynomial p, double slack, std::vector<double>* sign_changes)
      : p_(p), sign_changes_(sign_changes) {
    double size = 0;
    for (const double coefficient : p) size += std::abs(coefficient);
    error_ = roundoff(2.0 * static_cast<double>(p.size()) + 8) * size;
    slack_ = std::max(slack, 16 * error_);
  }

  // Takes the intervals from left to right.
  void add(double from, double to, double at_from, double at_to) {
    poll_stop(8 * p_.size());
    const double width = to - from;
    const double chord_error = raised * derivative_bound(p_, 2, to) * width * width / 8 + error_;
    const auto [least, greatest] = std::minmax(at_from, at_to);
    // How far p may reach to the side of zero on which it is less.
    const double other_side = std::max(0.0, chord_error + std::min(-least, greatest));
    if (width * other_side > slack_) {
      const double middle = from + width / 2;
      const double at_middle = value_at(p_, middle);
      add(from, middle, at_from, at_middle);
      return add(middle, to, at_middle, at_to);
    }
    if (sign_changes_ != nullptr && (at_from < 0) != (at_to < 0)) {
      sign_changes_->push_back(std::min(to, from + width * at_from / (at_from - at_to)));
    }
    const double integral = integral_to(p_, to);
    total += std::abs(integral - integral_) + 2 * raised * width * other_side + 3 * error_;
    integral_ = integral;
  }

  double total = 0;

 private:
  Polynomial p_;
  std::vector<double>* sign_changes_;
  double error_ = 0;  // Of one value or integral.
  double slack_ = 0;
  double integral_ = 0;
};

}  // namespace

double value_at(Polynomial p, double x) {
  double value = 0;
  for (std::size_t j = p.size(); j-- > 0;) value = value * x + p[j];
  return value;
}

double integral_to(Polynomial p, double x) {
  double value = 0;
  for (std::size_t j = p.size(); j-- > 0;) value = (value + p[j] / static_cast<double>(j + 1)) * x;
  return value;
}

double derivative_bound(Polynomial p, std::size_t order, double x) {
  double bound = 0;
  for (std::size_t j = p.size(); j-- > order;) {
    double term = std::abs(p[j]);
    for (std::size_t k = 0; k < order; ++k) term *= static_cast<double>(j - k);
    bound = bound * x + term;
  }
  return bound;
}

double absolute_integral(Polynomial p, double x, double slack, std::vector<double>* sign_changes) {
  AbsoluteIntegral integral(p, slack, sign_changes);
  integral.add(0, x, p[0], value_at(p, x));
  return integral.total;
}

}  // namespace tightreach::linear
