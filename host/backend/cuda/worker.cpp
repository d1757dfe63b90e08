// The way of a chunk through a device.
#include "host/backend/cuda/worker.hpp"

#include <algorithm>

namespace tightreach::cuda {
namespace {

/// The columns of a chunk, unless a wave needs more.
constexpr std::size_t chunk_bytes = 24 << 20;
/// Of the free memory. The rest is for the other worker, the kernels' stacks and other programs.
constexpr std::size_t memory_shares = 4;

std::size_t whole_warps(std::size_t boxes) {
  return std::max<std::size_t>(boxes / kernels::warp_width, 1) * kernels::warp_width;
}

// These take a part of some columns of a request to those of a chunk, and back.

template <class T>
void pack(T* to, const T* from, std::size_t columns, std::size_t total, Part part) {
  for (std::size_t k = 0; from != nullptr && k < columns; ++k) {
    std::copy_n(from + k * total + part.begin, part.count, to + k * stride_for(part.count));
  }
}

template <class T>
void unpack(T* to, const T* from, std::size_t columns, std::size_t total, Part part) {
  for (std::size_t k = 0; to != nullptr && k < columns; ++k) {
    std::copy_n(from + k * stride_for(part.count), part.count, to + k * total + part.begin);
  }
}

template <class T>
void unpack(BoxColumns<T> to, const T* from, std::size_t states, std::size_t total, Part part) {
  unpack(to.lower, from, states, total, part);
  unpack(to.upper, from + states * stride_for(part.count), states, total, part);
}

}  // namespace

Worker::Worker(const Program& program, const Footprint& footprint)
    : program_(program),
      footprint_(footprint),
      // Registers limit most kernels to about this part of the threads that a device can hold.
      wave_(whole_warps(program.device.resident_threads / 4)),
      capacity_(whole_warps(std::min(std::max(chunk_bytes / footprint.device_bytes(), wave_),
                                     free_memory() / memory_shares / footprint.device_bytes()))),
      pace_(std::size_t{kernels::block_threads} * program.device.multiprocessors),
      stream_(program.context) {}

std::size_t Worker::appetite(std::size_t share) const {
  return std::min({capacity_, whole_warps(pace_.boxes()),
                   std::max(whole_warps(share + kernels::warp_width - 1), wave_)});
}

void Worker::run(const Job& job, Part part, Summary& summary) {
  const CurrentContext current(program_.context);
  while (part.count > 0) {
    const Part piece{part.begin, std::min(part.count, capacity_)};
    try {
      reserve(piece.count);
      const kernels::Chunk chunk = describe(job, piece);
      copy_in(job.request, piece);
      stream_.launch(program_.fill_chunk, chunk.launch.stride, kernels::block_threads, chunk);
      footprint_.adaptive ? integrate_adaptive(job, chunk.launch)
                          : integrate_fixed(job, chunk.launch);
      stream_.launch(program_.finish_chunk, chunk.launch.stride, kernels::block_threads, chunk);
      download(job.request, chunk.launch.stride);
      summary.merge(sum_up(chunk));
      copy_out(job.request, piece);
      part = {part.begin + piece.count, part.count - piece.count};
    } catch (const OutOfMemory&) {
      // The request's arrays are written last, so the piece can start again.
      if (piece.count <= kernels::warp_width) throw;
      capacity_ = whole_warps(piece.count / 2);
    }
  }
}

void Worker::reserve(std::size_t count) {
  // A chunk that failed may have left work that still uses the columns.
  stream_.wait();
  if (columns_ && count <= columns_->capacity && columns_->capacity <= capacity_) return;
  // Chunks grow as the pace is learnt, and pinning memory is slow.
  const std::size_t boxes = columns_ ? std::min(4 * count, capacity_) : count;
  columns_.reset();
  const Columns& columns = columns_.emplace(program_.context, footprint_, boxes);
  passes_ = device_passes(stream_.get(), columns.scratch.data(), scratch_bytes(boxes));
  passes_on_device_ = passes_ != nullptr;
  if (!passes_on_device_) passes_ = host_passes();
}

kernels::Chunk Worker::describe(const Job& job, Part part) const {
  const Request& request = job.request;
  const Columns& columns = *columns_;
  kernels::Launch launch = job.launch;
  launch.count = part.count;
  launch.stride = stride_for(part.count);
  launch.bounds = columns.bounds.device.data();
  launch.swept = columns.swept.device.data();
  launch.inputs = columns.inputs.data();
  launch.gaps = columns.gaps.device.data();
  launch.outcomes = columns.outcomes.device.data();
  launch.clocks = columns.clocks.data();
  launch.constants = program_.constants.data();
  launch.tables = program_.tables.data();
  return {.launch = launch,
          .states = static_cast<int>(footprint_.states),
          .inputs = static_cast<int>(footprint_.inputs),
          .set_columns = static_cast<int>(footprint_.set_columns()),
          .clock_columns = static_cast<int>(footprint_.clock_columns),
          .first = request.first + part.begin,
          .lattice = request.boxes.lower == nullptr ? columns.lattice.device.data() : nullptr,
          .input_vectors = columns.input_vectors.device.data(),
          .input_columns = columns.inputs.data(),
          .boxes_per_input = request.boxes_per_input,
          .has_outcomes = request.earlier_outcomes != nullptr,
          .cell_axes = columns.cell_axes.device.data(),
          .cells = request.cells.lower != nullptr ? columns.cells.device.data() : nullptr};
}

void Worker::copy_in(const Request& request, Part part) {
  const Columns& columns = *columns_;
  const auto send = [&](const auto& column, const auto* values, std::size_t size) {
    std::copy_n(values, size, column.host.data());
    column.upload(stream_, size);
  };
  if (request.boxes.lower != nullptr) {
    double* const sets = columns.bounds.host.data();
    const std::size_t side = footprint_.states * stride_for(part.count);
    pack(sets, request.boxes.lower, footprint_.states, request.count, part);
    pack(sets + side, request.boxes.upper, footprint_.states, request.count, part);
    pack(sets + 2 * side, request.earlier_extras, footprint_.extras, request.count, part);
    columns.bounds.upload(stream_, footprint_.set_columns() * stride_for(part.count));
  } else {
    send(columns.lattice, request.lattice.data(), footprint_.states);
  }
  const std::uint64_t first = request.first + part.begin;
  const std::uint64_t first_vector = first / request.boxes_per_input;
  const std::uint64_t vectors =
      (first + part.count - 1) / request.boxes_per_input - first_vector + 1;
  send(columns.input_vectors, request.inputs.data() + first_vector * footprint_.inputs,
       vectors * footprint_.inputs);
  if (request.earlier_outcomes != nullptr)
    send(columns.outcomes, request.earlier_outcomes + part.begin, part.count);
  if (request.cells.lower != nullptr)
    send(columns.cell_axes, request.cell_axes.data(), footprint_.states);
}

void Worker::integrate_fixed(const Job& job, kernels::Launch launch) {
  const auto run = [&](const kernels::Launch& part) {
    pace_.record(part.count, part.last_step - part.first_step,
                 run_timed(job, {part, part.count, nullptr, columns_->pools.data()}));
  };
  launch_fixed_steps(
      launch, job.switches, [&] { return pace_.steps(launch.count); }, run);
}

/// Boxes need different numbers of attempts, so those that are left are packed into full warps.
void Worker::integrate_adaptive(const Job& job, kernels::Launch launch) {
  kernels::WarpLaunch work{launch, launch.count, nullptr, columns_->pools.data()};
  while (work.threads > 0) {
    work.launch.attempts = pace_.steps(work.threads);
    const double seconds = run_timed(job, work);
    const std::size_t left = select_unfinished(launch.count);
    // A launch that finished every box may have used few of its attempts.
    if (left > 0 || seconds > Pace::launch_seconds)
      pace_.record(work.threads, work.launch.attempts, seconds);
    work.threads = left;
    work.order = columns_->order.device.data();
    work.launch.resumed = 1;
  }
}

double Worker::run_timed(const Job& job, const kernels::WarpLaunch& work) {
  if (job.cancelled) throw Interrupted("interrupted");
  stream_.start_timer();
  stream_.launch(program_.run_boxes, work.threads, kernels::block_threads, work);
  return stream_.wait_timed();
}

std::size_t Worker::select_unfinished(unsigned count) {
  const Columns& columns = *columns_;
  if (!passes_on_device_) {
    columns.outcomes.download(stream_, count);
    stream_.wait();
  }
  const std::size_t selected =
      passes_->select_unfinished(for_passes(columns.outcomes), count, for_passes(columns.order));
  if (!passes_on_device_) columns.order.upload(stream_, selected);
  return selected;
}

void Worker::download(const Request& request, std::size_t stride) {
  const Columns& columns = *columns_;
  const std::size_t size = 2 * footprint_.states * stride;
  const bool all = !passes_on_device_;
  if (all || request.results.lower != nullptr || request.extras != nullptr)
    columns.bounds.download(stream_, footprint_.set_columns() * stride);
  if (footprint_.sweeps && (all || request.swept.lower != nullptr))
    columns.swept.download(stream_, size);
  if (all || request.outcomes != nullptr) columns.outcomes.download(stream_, stride);
  if (all) columns.gaps.download(stream_, stride);
  if (request.cells.lower != nullptr) columns.cells.download(stream_, size);
  stream_.wait();
}

Summary Worker::sum_up(const kernels::Chunk& chunk) {
  const Columns& columns = *columns_;
  const auto count = static_cast<unsigned>(chunk.launch.count);
  const Tally tally = passes_->tally(for_passes(columns.outcomes), for_passes(columns.gaps), count);
  Summary summary(footprint_.states);
  std::ranges::copy(tally.statuses, summary.statuses.begin());
  summary.accelerating = tally.accelerating;
  summary.gap = tally.gap;
  if (tally.first_failure != Tally::no_failure) {
    summary.first_failure = {chunk.first + (tally.first_failure >> 32),
                             static_cast<kernels::Outcome>(tally.first_failure)};
  }
  const auto take_hull = [&](const double* bounds, Box& hull) {
    for (std::size_t i = 0; i < footprint_.states; ++i) {
      const double* lower = bounds + i * chunk.launch.stride;
      const Extent extent =
          passes_->hull(lower, lower + footprint_.states * chunk.launch.stride, count);
      hull.lower[i] = extent.lower;
      hull.upper[i] = extent.upper;
    }
  };
  take_hull(for_passes(columns.bounds), summary.hull);
  if (footprint_.sweeps) take_hull(for_passes(columns.swept), summary.swept_hull);
  return summary;
}

void Worker::copy_out(const Request& request, Part part) const {
  const Columns& columns = *columns_;
  unpack(request.results, columns.bounds.host.data(), footprint_.states, request.count, part);
  unpack(request.extras,
         columns.bounds.host.data() + 2 * footprint_.states * stride_for(part.count),
         footprint_.extras, request.count, part);
  unpack(request.swept, columns.swept.host.data(), footprint_.states, request.count, part);
  unpack(request.cells, columns.cells.host.data(), footprint_.states, request.count, part);
  if (request.outcomes != nullptr)
    std::copy_n(columns.outcomes.host.data(), part.count, request.outcomes + part.begin);
}

}  // namespace tightreach::cuda
