// A batch of sets on its way through time, and where its initial boxes come from.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "host/post/columns.hpp"
#include "host/support/bytes.hpp"

namespace tightreach {

inline bool is_ok(kernels::Outcome outcome) { return kernels::status_of(outcome) == kernels::ok; }

inline bool is_failure(kernels::Outcome outcome) {
  const kernels::Outcome status = kernels::status_of(outcome);
  return status != kernels::ok && status != kernels::empty && status != kernels::left_domain;
}

/// Whether every trajectory from the set is known to have lasted, within the domain.
inline bool completes(kernels::Outcome outcome) {
  return (outcome & (kernels::status_bits | kernels::clipped)) == 0;
}

/// Hands out any part of a batch of initial boxes on demand.
class BoxSource {
 public:
  virtual ~BoxSource() = default;

  virtual std::uint64_t count() const = 0;
  /// Writes the boxes from `first` on, as columns of `count` entries.
  virtual void fill(std::uint64_t first, std::size_t count, BoxColumns<double> boxes) = 0;
  /// Not empty where an engine can generate the same boxes itself.
  virtual std::span<const kernels::LatticeAxis> lattice() const { return {}; }
  /// Differs between batches, so that a checkpoint of other boxes is refused.
  virtual std::uint64_t fingerprint() const = 0;

  /// Some of the boxes from `first` on, few enough to be kept one by one.
  std::vector<Box> boxes_from(std::uint64_t first, std::size_t states);
};

/// What an analysis may read of one set.
struct BoxRun {
  Box box;
  kernels::Outcome outcome = kernels::ok;
  Box swept;  // Only from a task that sweeps.

  bool ok() const { return is_ok(outcome); }
  bool failed() const { return is_failure(outcome); }
};

class Sets {
 public:
  Columns hulls;
  std::vector<kernels::Outcome> outcomes;
  Columns swept;         // Over the last window.
  ColumnsOf<int> cells;  // The first and last cell that each result touches.
  /// One vector for each `sets_per_input` sets.
  std::vector<double> inputs;
  std::uint64_t sets_per_input = std::numeric_limits<std::uint64_t>::max();

  /// The caller fills in the hulls, from which the sets start.
  explicit Sets(std::size_t states, std::size_t count = 0);
  static Sets of(std::span<const Box> boxes);
  /// The boxes of `source` with the numbers `first + which[k]`, read one at a time.
  static Sets picked(BoxSource& source, std::uint64_t first, std::span<const std::size_t> which,
                     std::size_t states);
  void resize(std::size_t count);
  /// Starts from a part of `source`. A lattice is left to the engine, unless `filled` is asked for.
  void start(BoxSource& source, std::uint64_t first, std::size_t count, bool filled = false);

  std::size_t count() const { return outcomes.size(); }
  BoxRun operator[](std::size_t set) const;
  /// The numbers of the sets whose outcomes pass.
  std::vector<std::size_t> where(bool (*test)(kernels::Outcome)) const;
  /// These sets as they stand, ready to go on.
  Sets select(std::span<const std::size_t> which) const;
  /// These sets as they started. Needs a source, or hulls that no run has replaced.
  Sets initial(std::span<const std::size_t> which) const;

  /// All that a run needs to go on, but for the source and the inputs.
  void pack(Packer& packer) const;
  void unpack(Unpacker& packed, BoxSource* source = nullptr);

 private:
  friend class Post;

  std::vector<double> extras_;  // Columns that only the kernels read. Without, a set is its hull.
  BoxSource* source_ = nullptr;
  std::uint64_t first_ = 0;
};

}  // namespace tightreach
