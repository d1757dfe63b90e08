// Narrow features of a rate, each with its integral in closed form.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

namespace tightreach::testing {

struct NarrowFeature {
  std::string pattern;  // Each # stands for the distance from the centre, in widths.
  double area;          // Its integral over all distances.

  /// Its integral over `variable` is `area`.
  std::string at(const std::string& variable, double centre, double width) const {
    const std::string distance = fmt::format("(({} - ({:.6g}))/{:.3g})", variable, centre, width);
    std::string text = "(";
    for (const char symbol : pattern) text += symbol == '#' ? distance : std::string(1, symbol);
    return text + fmt::format(")/{:.3g}", width);
  }
};

/// None overflows, and each is below 1e-9 of its height from 200 widths on.
inline const std::vector<NarrowFeature>& narrow_features() {
  constexpr double pi = std::numbers::pi;
  static const std::vector<NarrowFeature> features{
      {"exp(-#^2)", std::sqrt(pi)},
      {"exp(-abs(#))", 2},
      {"1/(1 + #^2)^3", 3 * pi / 8},
      {"1/(1 + #^10)", pi / 5 / std::sin(pi / 10)},
      {"1 - tanh(#)^2", 2},
      {"tanh(# + 1) - tanh(# - 1)", 4},
      {"max(0, 1 - abs(#))", 1},
      {"max(0, (1 - #)*(1 + #))", 4.0 / 3},
      {"min(1, max(0, # + 2)) - min(1, max(0, # - 1))", 3},
      {"abs(# + 1) - 2*abs(#) + abs(# - 1)", 2},
      {"max(0, # + 1)*max(0, 1 - #)", 4.0 / 3},
      {"max(0, 4*(# + 2) - (# + 2)^2 - 3)", 4.0 / 3},
      {"cos(atan(#))^10", 35 * pi / 128},
  };
  return features;
}

}  // namespace tightreach::testing
