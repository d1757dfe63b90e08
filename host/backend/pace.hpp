// Sizes launches by the time that the earlier ones took, so that each ends long before a display's
// watchdog would end it, and an interruption is soon noticed.
#pragma once

#include <algorithm>
#include <cstdint>

namespace tightreach {

class Pace {
 public:
  static constexpr double launch_seconds = 0.025;
  /// A launch of one step may take longer, since fewer boxes would leave the device half idle.
  static constexpr double step_seconds = 0.25;

  /// Fewer boxes than `fewest` take no less time: they leave lanes or multiprocessors idle.
  explicit Pace(std::size_t fewest)
      : fewest_(static_cast<double>(fewest)), rate_(fewest_ / step_seconds) {}

  /// The most boxes that may take one step together.
  std::size_t boxes() const { return static_cast<std::size_t>(rate_ * step_seconds); }
  /// How many boxes get through so many steps in one launch.
  std::size_t boxes_for(double steps) const {
    return static_cast<std::size_t>(std::max(rate_ * launch_seconds / steps, fewest_));
  }
  std::uint64_t steps(std::size_t count) const {
    return static_cast<std::uint64_t>(std::max(rate_ * launch_seconds / load(count), 1.0));
  }

  void record(std::size_t count, std::uint64_t steps, double seconds) {
    const double work = load(count) * static_cast<double>(std::max<std::uint64_t>(steps, 1));
    const double measured = work / std::max(seconds, 1e-9);
    rate_ = std::clamp(std::min(measured, growth * rate_), fewest_ / step_seconds,
                       most_steps * fewest_ / launch_seconds);
  }

 private:
  // Boxes that have ended cost nothing, so one quick launch says little about the next.
  static constexpr double growth = 4;
  static constexpr double most_steps = 1 << 14;

  double load(std::size_t count) const { return std::max(static_cast<double>(count), fewest_); }

  double fewest_;
  double rate_;  // Box-steps a second.
};

}  // namespace tightreach
