// Whole-number expressions that are affine in the loop indices: positions, and the ends of sums.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "host/model/loops.hpp"

namespace tightreach {

struct Affine {
  std::int64_t offset = 0;
  std::array<std::int64_t, index_levels> slopes{};

  IndexSet indices() const;
  friend bool operator==(const Affine&, const Affine&) = default;
};

struct IndexRange {
  std::int64_t first = 0;
  std::int64_t last = 0;

  bool empty() const { return last < first; }
  std::int64_t count() const { return empty() ? 0 : last - first + 1; }
};

/// Where a form in index 0 alone, with a slope, is zero.
double root_of(const Affine& line);
/// The last of `indices` at which such a form still has the sign that it has at the first.
std::int64_t end_of_first_sign(const Affine& line, IndexRange indices);

/// The number, if it is whole to within its enclosure and small enough for doubles to count to.
std::optional<std::int64_t> whole_number(Constant number);

/// a + factor * b; empty where that grows past what doubles count exactly.
std::optional<Affine> combine(const Affine& a, std::int64_t factor, const Affine& b);

/// An index has to be whole, so there a number such as log(8)/log(2) needs no proof.
enum class Whole : std::uint8_t { Proven, WithinEnclosure };

/// Empty unless `root` is affine in the loop indices, with whole coefficients.
std::optional<Affine> affine_form(const Graph& graph, NodeId root, Whole whole = Whole::Proven);

/// The same node for all equal forms.
NodeId affine_node(Graph& graph, const Affine& form);

}  // namespace tightreach
