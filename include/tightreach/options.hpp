// The choices that every computation shares.
#pragma once

#include <functional>
#include <string_view>
#include <vector>

namespace tightreach {

enum class Backend { Auto, Cuda, Cpu, Reference };
enum class Precision { F64, F32 };
enum class Method { Tight, Natural, Jacobian, Box, Given };
enum class Integrator { Euler, Rk4, Rk45 };
/// What carries an initial box through time. Results are boxes in any case.
enum class Shape { Box, Zonotope, Polynomial, Auto };

/// Where and how a computation runs.
struct Execution {
  Backend backend = Backend::Auto;
  Precision precision = Precision::F64;
  int threads = 0;           ///< 0 uses every core.
  std::vector<int> devices;  ///< CUDA ordinals; empty uses every device.

  /// Called often, on the calling thread. Returning false stops the work with `Interrupted`.
  /// An empty stage reports no progress: it only asks whether to go on.
  std::function<bool(std::string_view stage, double fraction_done)> on_progress;
  /// Called on the calling thread. Without it, warnings go to standard error.
  std::function<void(std::string_view message)> on_warning;
};

}  // namespace tightreach
