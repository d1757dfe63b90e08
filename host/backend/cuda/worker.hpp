// Takes chunks of a request through one stream: copy in, fill, integrate, sum up, copy out. A
// device has two workers on two threads, so that the copies of one overlap the kernels of the
// other.
#pragma once

#include <atomic>
#include <optional>

#include "host/backend/cuda/columns.hpp"
#include "host/backend/cuda/program.hpp"
#include "host/backend/launch.hpp"
#include "host/backend/pace.hpp"

namespace tightreach::cuda {

/// What the workers share while a request runs.
struct Job {
  const Request& request;
  kernels::Launch launch;  // Without its columns.
  std::span<const double> switches;
  std::atomic<bool> cancelled = false;
};

/// Boxes of a request, counted from its first.
struct Part {
  std::size_t begin;
  std::size_t count;
};

class Worker {
 public:
  /// Made while the program's context is current.
  Worker(const Program& program, const Footprint& footprint);

  /// How many boxes it should take next, if an even share of the request is `share`.
  std::size_t appetite(std::size_t share) const;
  std::size_t capacity() const { return capacity_; }

  /// On any thread. Throws Interrupted once the job is cancelled.
  void run(const Job& job, Part part, Summary& summary);

 private:
  void reserve(std::size_t count);
  kernels::Chunk describe(const Job& job, Part part) const;
  void copy_in(const Request& request, Part part);
  void integrate_fixed(const Job& job, kernels::Launch launch);
  void integrate_adaptive(const Job& job, kernels::Launch launch);
  double run_timed(const Job& job, const kernels::WarpLaunch& work);
  std::size_t select_unfinished(unsigned count);
  void download(const Request& request, std::size_t stride);
  Summary sum_up(const kernels::Chunk& chunk);
  void copy_out(const Request& request, Part part) const;

  /// The copy of a column that the passes read.
  template <class T>
  T* for_passes(const Mirrored<T>& column) const {
    return passes_on_device_ ? column.device.data() : column.host.data();
  }

  const Program& program_;
  Footprint footprint_;
  std::size_t wave_;
  std::size_t capacity_;
  Pace pace_;
  std::optional<Columns> columns_;
  std::unique_ptr<Passes> passes_;
  bool passes_on_device_ = false;
  Stream stream_;
};

}  // namespace tightreach::cuda
