// The sources of initial boxes: a partition, memory or a file.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "host/post/sets.hpp"
#include "host/reach/job.hpp"

namespace tightreach {

/// Cuts `initial` into `pieces` per axis: none, one number, or one per state. For a certified task
/// the edges are rounded outward, or inward with `under`.
std::unique_ptr<BoxSource> partition_source(std::span<const ConstantRange> initial,
                                            std::span<const std::uint64_t> pieces,
                                            const Task& task);

/// Views a batch of shape (N, 2, states).
std::unique_ptr<BoxSource> memory_source(std::span<const double> batch, std::size_t states);

/// The boxes that the job's options ask for.
std::unique_ptr<BoxSource> make_source(const Job& job);

/// At most `most` of the boxes, evenly spaced from the first to the last.
Sets spread_boxes(BoxSource& source, std::size_t most, std::size_t states);

}  // namespace tightreach
