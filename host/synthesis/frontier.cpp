// Widens the changed tiles by the envelope, one axis at a time.
#include "host/synthesis/frontier.hpp"

#include <algorithm>
#include <bit>

#include "host/support/stop.hpp"

namespace tightreach::synthesis {

Frontier::Frontier(const Tiling& tiling, const Envelope& envelope)
    : tiling_(tiling),
      envelope_(envelope),
      depths_(tiling.tiles()),
      marked_(tiling.tiles() / 64 + 1),
      first_word_(marked_.size()) {}

void Frontier::note_change(std::uint64_t tile, std::uint64_t cells) {
  if (cells == 0) return;
  const auto word = static_cast<std::int64_t>(tile % tiling_.row().tiles);
  const std::int64_t start = word * tile_cells;
  mark_sources(0, static_cast<std::int64_t>(tile) - word, start + std::countr_zero(cells),
               start + tile_cells - 1 - std::countl_zero(cells));
}

std::vector<std::uint64_t> Frontier::take_affected() {
  std::vector<std::uint64_t> tiles = take_marked();
  for (std::size_t a = 1; a < tiling_.axes().size(); ++a) {
    const Tiling::Axis& axis = tiling_.axes()[a];
    for (const std::uint64_t tile : tiles) {
      const auto index = static_cast<std::int64_t>(tile / axis.stride % axis.tiles);
      mark_sources(a, static_cast<std::int64_t>(tile) - index * axis.stride, index, index);
    }
    tiles = take_marked();
  }
  return tiles;
}

// `line` is the tile at index 0 of the axis; `first` and `last` are the changed cells along it.
void Frontier::mark_sources(std::size_t axis, std::int64_t line, std::int64_t first,
                            std::int64_t last) {
  poll_stop(32);
  const Tiling::Axis& along = tiling_.axes()[axis];
  const auto mark_cells = [&](std::int64_t from, std::int64_t to) {
    from = std::max<std::int64_t>(from, 0);
    to = std::min(to, along.cells - 1);
    if (from > to) return;
    if (axis == 0) from /= tile_cells;
    if (axis == 0) to /= tile_cells;
    mark(line + to * along.stride, to - from + 1, along.stride);
  };
  std::int64_t from = first - envelope_.greatest[axis];
  const std::int64_t beyond = last - envelope_.least[axis] - from;
  if (along.periodic) {
    from = wrapped(from, along.cells);
    mark_cells(0, from + beyond - along.cells);
  }
  mark_cells(from, from + beyond);
}

// Tiles come in ascending order, so a walk downward soon meets the one before and can stop.
void Frontier::mark(std::int64_t last_tile, std::int64_t count, std::int64_t stride) {
  first_word_ = std::min<std::size_t>(first_word_, (last_tile - (count - 1) * stride) / 64);
  end_word_ = std::max<std::size_t>(end_word_, last_tile / 64 + 1);
  for (std::int64_t tile = last_tile; count > 0 && depths_[tile] < count; tile -= stride) {
    depths_[tile] = static_cast<std::uint32_t>(count--);
    marked_[tile >> 6] |= std::uint64_t{1} << (tile & 63);
  }
}

std::vector<std::uint64_t> Frontier::take_marked() {
  std::vector<std::uint64_t> tiles;
  for (std::size_t word = first_word_; word < end_word_; ++word) {
    poll_stop(marked_[word] == 0 ? 1 : 64);
    for (std::uint64_t& bits = marked_[word]; bits != 0; bits &= bits - 1) {
      tiles.push_back(word * 64 + std::countr_zero(bits));
      depths_[tiles.back()] = 0;
    }
  }
  first_word_ = marked_.size();
  end_word_ = 0;
  return tiles;
}

}  // namespace tightreach::synthesis
