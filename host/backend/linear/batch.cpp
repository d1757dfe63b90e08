#include "host/backend/linear/batch.hpp"

#include "host/support/default_arithmetic.hpp"
#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

constexpr std::size_t tile_boxes = Tile::SizeAtCompileTime;

}  // namespace

TiledBounds::TiledBounds(std::size_t count)
    : lower(count, Tile::Constant(INFINITY)), upper(count, Tile::Constant(-INFINITY)) {}

void TiledBounds::widen(std::size_t first, const TiledBounds& other) {
  for (std::size_t k = 0; k < other.lower.size(); ++k) {
    const auto is_known = other.lower[k] <= other.upper[k];
    lower[first + k] = is_known.select(lower[first + k].min(other.lower[k]), -INFINITY);
    upper[first + k] = is_known.select(upper[first + k].max(other.upper[k]), INFINITY);
  }
}

Batch::Batch(const LinearSystem& system, std::size_t boxes)
    : system_(system),
      tiles_((boxes + tile_boxes - 1) / tile_boxes),
      centres_(tiles_ * system.size(), Tile::Zero()),
      radii_(centres_),
      largest_(tiles_, Tile::Constant(negligible)) {}

// The errors allow for a centre and a radius that are each off by a rounding.
void Batch::set(std::size_t box, Index state, double lower, double upper) {
  const std::size_t tile = box / tile_boxes;
  const auto place = static_cast<Index>(box % tile_boxes);
  const double half = 0.5 / system_.scales[state];
  centres_[tile * system_.size() + state][place] = half * (lower + upper);
  radii_[tile * system_.size() + state][place] = half * (upper - lower);
  largest_[tile][place] = std::max(largest_[tile][place], 2 * half * std::max(-lower, upper));
}

TiledBounds Batch::bounds(const Image& image, const Bounds& errors, int threads) const {
  const Matrix rows = image.rows.values.transpose();
  TiledBounds found(rows.cols() * tiles_);
  const auto multiply = [&](std::size_t tile) {
    const Tile* centres = &centres_[tile * system_.size()];
    const Tile* radii = &radii_[tile * system_.size()];
    poll_stop(8 * rows.size());
    for (Index lane = 0; lane < rows.cols(); ++lane) {
      Tile centre = Tile::Zero();
      Tile radius = Tile::Zero();
      for (Index k = 0; k < rows.rows(); ++k) {
        centre += rows(k, lane) * centres[image.rows.columns[k]];
        radius += std::abs(rows(k, lane)) * radii[image.rows.columns[k]];
      }
      centre += image.offsets[lane];
      radius += errors.free[lane] * largest_[tile] + (image.spreads[lane] + errors.forced[lane]);
      found.lower[lane * tiles_ + tile] = centre - radius;
      found.upper[lane * tiles_ + tile] = centre + radius;
    }
  };
  constexpr std::size_t tiles_per_part = 64;
  const auto multiply_part = [&](std::size_t part) {
    const DefaultArithmetic arithmetic;
    for (std::size_t tile = part * tiles_per_part;
         tile < std::min((part + 1) * tiles_per_part, tiles_); ++tile)
      multiply(tile);
  };
  const std::size_t parts = (tiles_ + tiles_per_part - 1) / tiles_per_part;
  if (threads != 1 && parts > 1) {
    for_each_part(parts, multiply_part, threads);
  } else {
    for (std::size_t part = 0; part < parts; ++part) multiply_part(part);
  }
  return found;
}

void Batch::add_excess(const Image& excess, TiledBounds& bounds) const {
  const Matrix rows = excess.rows.values.transpose();
  for (std::size_t tile = 0; tile < tiles_; ++tile) {
    poll_stop(8 * rows.size());
    for (Index lane = 0; lane < rows.cols(); ++lane) {
      Tile sum = Tile::Constant(excess.spreads[lane]);
      for (Index k = 0; k < rows.rows(); ++k) {
        const std::size_t at = tile * system_.size() + excess.rows.columns[k];
        sum += rows(k, lane) * (centres_[at].abs() + radii_[at]);
      }
      bounds.lower[lane * tiles_ + tile] -= sum;
      bounds.upper[lane * tiles_ + tile] += sum;
    }
  }
}

}  // namespace tightreach::linear
