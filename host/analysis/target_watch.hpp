// Proves, window by window, that every trajectory of a set has been in a target.
#pragma once

#include <vector>

#include "host/model/region.hpp"
#include "tightreach/box.hpp"

namespace tightreach {

/// Either the whole set is inside at one time, or it passes from one side of a box of the target to
/// the other while it keeps within the rest of that box's bounds.
class TargetWatch {
 public:
  struct Progress {
    bool arrived = false;
    /// Two for each passage: whether the set has been wholly short of it, from below or from above.
    std::vector<bool> has_approached;
  };

  TargetWatch(const System& system, const Region& target);

  const RegionTest& region() const { return region_; }
  /// Takes in the hull at the start, or at the end of a window.
  void see(Progress& progress, const Box& hull, Constant time) const;
  /// Comes first for a window. No trajectory may have ended in it.
  void see_window(Progress& progress, const Box& swept, Constant times, const Box& hull) const;

 private:
  struct Passage {
    std::size_t state;
    ConstantRange side;
    RegionTest rest;
  };

  RegionTest region_;
  std::vector<Passage> passages_;
};

}  // namespace tightreach
