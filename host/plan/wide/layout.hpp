// The memory of a large model: columns of data that passes read, and the vectors of an integrator.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "host/model/affine.hpp"
#include "host/plan/wide/pass.hpp"

namespace tightreach::wide {

// The numbers of a launch.
inline constexpr int time_lower_number = 0;
inline constexpr int time_upper_number = 1;
inline constexpr int tolerance_number = 2;
inline constexpr int first_free_number = 3;

/// Places, and a range that holds their positions; for a list, the range of its entries.
struct Extent {
  Places places;
  IndexRange reach;
};

/// A vector holds the lower bounds of the states, or their rates, and a stride later the upper
/// ones.
class Layout {
 public:
  Layout(const System& system, const Task& task);

  Offset states() const { return states_; }
  Offset stride() const { return stride_; }
  Places side(Places places, Side side) const {
    return places + (side == Side::Upper ? stride_ : 0);
  }
  bool has_domain() const { return has_domain_; }
  Offset disturbance_count() const { return disturbance_count_; }
  Offset inputs() const { return inputs_; }

  /// These give where the new column starts.
  Offset add_zeros(Offset count);
  Offset add(std::span<const double> values);
  /// The lower and upper ends of an array's entries, or twice their values. Each is added once.
  std::array<Offset, 2> columns_of(const Array& array, bool encloses);
  /// Affine where the positions are evenly spaced.
  Extent extent_of(std::span<const Offset> positions);

  /// The least and greatest entry that a pass reads of a column.
  Facts spread(Offset column, const Extent& extent) const;
  /// A constant where all those entries are equal.
  Value tabulated(PassBuilder& pass, Offset column, const Extent& extent) const;
  Offset domain(Side side) const { return domain_[side == Side::Upper ? 1 : 0]; }
  Offset disturbances(Side side) const { return disturbances_[side == Side::Upper ? 1 : 0]; }
  /// Infinite where there is none.
  Value domain_edge(PassBuilder& pass, Side side, const Extent& extent) const;
  Value within_domain(PassBuilder& pass, Value value, const Extent& extent) const;

  /// How memory starts. The vectors come after it.
  const std::vector<double>& data() const { return data_; }

 private:
  Offset states_;
  Offset stride_;
  Offset disturbance_count_;
  std::vector<double> data_;
  bool has_domain_;
  Offset inputs_ = 0;
  std::array<Offset, 2> domain_{};
  std::array<Offset, 2> disturbances_{};
  std::map<const Array*, std::array<Offset, 2>> arrays_;
};

inline constexpr std::array both_sides{Side::Lower, Side::Upper};

}  // namespace tightreach::wide
