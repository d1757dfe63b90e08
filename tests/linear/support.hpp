// Random affine systems, and what their trajectories attain, in 200 bits.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "tightreach/reach.hpp"

namespace tightreach::testing {

enum class Spectrum { Stable, Unstable, Stiff, Defective, Oscillating, BadlyScaled };

/// x' = A x + F (1, w), where each number stands for its shortest decimal.
struct AffineCase {
  AffineCase(Spectrum spectrum, std::uint64_t seed, bool is_discrete = false);

  std::string text() const;
  /// Under disturbances that switch only on a fine grid of times. So every valid box of doubles
  /// holds it, and an exact one is hardly wider.
  Box attained(bool backward = false) const;

  std::vector<std::vector<double>> a;
  std::vector<std::vector<double>> f;
  Box initial;
  Box disturbances;
  double horizon = 0;
  bool discrete;
};

/// A warning fails the test.
ReachOptions exact_options();
Box exact_hull(const std::string& model, const ReachOptions& options = exact_options());

/// Each side of `outer` holds that of `inner`, and is wider by at most `share` of it, plus `slack`.
void expect_tight(const Box& outer, const Box& inner, double share, double slack = 1e-9);

}  // namespace tightreach::testing
