#include "host/reach/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tightreach {
namespace {

constexpr double no_bound = std::numeric_limits<double>::infinity();

// A comparison with NaN is false, so a box without bounds changes nothing. Adding zero turns -0
// into 0, which would otherwise depend on the order.
double lower_of(double held, double other) { return (other < held ? other : held) + 0.0; }
double upper_of(double held, double other) { return (other > held ? other : held) + 0.0; }

}  // namespace

Envelopes::Envelopes(std::size_t rows, std::size_t states, bool inner)
    : states_(states), inner_(inner), bounds_(rows * 2 * states, no_bound), sizes_(rows) {
  for (std::size_t row = 0; row < rows; ++row) {
    std::fill_n(&bounds_[(2 * row + 1) * states], states, -no_bound);
  }
}

Envelopes::Size Envelopes::size_of(const Columns& boxes, std::size_t box) {
  Size size{0, 0};
  double product = 1;
  const auto moderate = [](double number) { return number > 1e-100 && number < 1e100; };
  for (std::size_t i = 0; i < boxes.states; ++i) {
    const double width = boxes.upper(box, i) - boxes.lower(box, i);
    if (!(width >= 0)) return {};
    if (width == 0) continue;
    ++size.dimensions;
    if (moderate(product * width)) {
      product *= width;
    } else {
      size.log_volume += std::log2(product) + std::log2(width);
      product = 1;
    }
  }
  size.log_volume += std::log2(product);
  return size;
}

void Envelopes::add(std::size_t row, const Columns& boxes) {
  if (inner_) {
    std::vector<double> box(2 * states_);
    for (std::size_t b = 0; b < boxes.count; ++b) {
      const Size size = size_of(boxes, b);
      if (size.dimensions < 0 || size < sizes_[row]) continue;
      for (std::size_t i = 0; i < states_; ++i) {
        box[i] = boxes.lower(b, i) + 0.0;
        box[states_ + i] = boxes.upper(b, i) + 0.0;
      }
      keep_if_larger(row, size, box);
    }
    return;
  }
  double* const held = &bounds_[row * 2 * states_];
  for (std::size_t i = 0; i < states_; ++i) {
    double lower = held[i];
    double upper = held[states_ + i];
    for (std::size_t b = 0; b < boxes.count; ++b) {
      lower = lower_of(lower, boxes.lower(b, i));
      upper = upper_of(upper, boxes.upper(b, i));
    }
    held[i] = lower;
    held[states_ + i] = upper;
  }
}

void Envelopes::add_hull(std::size_t row, const Box& hull) {
  widen(row, hull.lower.data(), hull.upper.data());
}

void Envelopes::widen(std::size_t row, const double* lower, const double* upper) {
  double* const held = &bounds_[row * 2 * states_];
  for (std::size_t i = 0; i < states_; ++i) {
    held[i] = lower_of(held[i], lower[i]);
    held[states_ + i] = upper_of(held[states_ + i], upper[i]);
  }
}

void Envelopes::keep_if_larger(std::size_t row, Size size, std::span<const double> box) {
  const std::span held(&bounds_[row * 2 * states_], 2 * states_);
  if (size > sizes_[row] ||
      (size == sizes_[row] && std::ranges::lexicographical_compare(box, held))) {
    sizes_[row] = size;
    std::ranges::copy(box, held.begin());
  }
}

void Envelopes::pack(Packer& packer) const { packer.put_list(bounds_).put_list(sizes_); }

void Envelopes::merge(Unpacker& packed) {
  const auto bounds = packed.get_list<double>();
  const auto sizes = packed.get_list<Size>();
  if (bounds.size() != bounds_.size() || sizes.size() != sizes_.size()) {
    throw InputError("the stored results are of another job");
  }
  for (std::size_t row = 0; row < sizes.size(); ++row) {
    const double* const box = &bounds[row * 2 * states_];
    if (inner_) {
      keep_if_larger(row, sizes[row], {box, 2 * states_});
    } else {
      widen(row, box, box + states_);
    }
  }
}

bool Envelopes::is_empty(std::size_t row) const { return bounds_[row * 2 * states_] == no_bound; }

std::optional<Box> Envelopes::box(std::size_t row) const {
  if (is_empty(row)) return {};
  const double* const held = &bounds_[row * 2 * states_];
  return Box{{held, held + states_}, {held + states_, held + 2 * states_}};
}

std::vector<double> Envelopes::release(std::size_t void_row) {
  for (std::size_t row = 0; row < sizes_.size(); ++row) {
    if (row >= void_row || is_empty(row))
      std::fill_n(&bounds_[row * 2 * states_], 2 * states_, NAN);
  }
  sizes_.clear();
  return std::move(bounds_);
}

}  // namespace tightreach
