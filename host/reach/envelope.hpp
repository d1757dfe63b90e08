// The one box that stands for many: their hull, or the largest of them if they are inner boxes.
// Boxes may be added in any order and more than once, so ranks and restarts do not change it.
#pragma once

#include <compare>
#include <optional>
#include <span>
#include <vector>

#include "host/post/columns.hpp"
#include "host/support/bytes.hpp"

namespace tightreach {

/// One envelope per row, such as the times of a tube.
class Envelopes {
 public:
  Envelopes(std::size_t rows, std::size_t states, bool inner);

  /// Skips boxes whose bounds are NaN.
  void add(std::size_t row, const Columns& boxes);
  /// For outer envelopes: takes a hull that an engine has already found.
  void add_hull(std::size_t row, const Box& hull);

  void pack(Packer& packer) const;
  void merge(Unpacker& packed);

  std::optional<Box> box(std::size_t row) const;
  /// A batch with a box per row, which is NaN where there is none and from `void_row` on.
  std::vector<double> release(std::size_t void_row);

 private:
  // A box that is flat along fewer axes is the larger. Nothing is smaller than the default.
  struct Size {
    double dimensions = -1;
    double log_volume = 0;
    friend auto operator<=>(const Size&, const Size&) = default;
  };

  static Size size_of(const Columns& boxes, std::size_t box);
  void keep_if_larger(std::size_t row, Size size, std::span<const double> box);
  void widen(std::size_t row, const double* lower, const double* upper);
  bool is_empty(std::size_t row) const;

  std::size_t states_;
  bool inner_;
  std::vector<double> bounds_;
  std::vector<Size> sizes_;
};

}  // namespace tightreach
