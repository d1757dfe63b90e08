// A polynomial on [0, 1], by its coefficients from the constant one up.
#pragma once

#include <span>
#include <vector>

namespace tightreach::linear {

using Polynomial = std::span<const double>;

double value_at(Polynomial p, double x);
/// From zero.
double integral_to(Polynomial p, double x);

/// Bounds the size of the derivative of this order, from 0 to x, but for rounding.
double derivative_bound(Polynomial p, std::size_t order, double x);

/// At least the integral of |p| from 0 to x, rounding included. It is off by about `slack` for each
/// change of sign. Those are added to `sign_changes`, roughly and in order, if that is given.
double absolute_integral(Polynomial p, double x, double slack,
                         std::vector<double>* sign_changes = nullptr);

}  // namespace tightreach::linear
