// Checkpoints as a log of results. The work is a fixed sequence of steps, so a resumed run takes
// the results of the first ones from the log and computes the rest, on any number of ranks.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "host/support/atomic_file.hpp"
#include "host/support/checkpoint.hpp"
#include "tightreach/error.hpp"

namespace tightreach {

/// Every rank makes the same calls, and the root alone touches the files.
class Journal {
 public:
  /// Keeps nothing without `out`. `job` is a checksum of all that decides the results. The files
  /// are named after `out` and `suffix`.
  Journal(const std::string& out, bool resume, const Execution& execution, std::uint64_t job,
          const std::string& suffix = "");
  Journal() = default;

  bool is_kept() const { return kept_; }
  bool can_replay() const { return to_replay_ > 0; }
  /// The next result of the earlier run; empty once there is none left.
  std::optional<std::string> replay();
  /// Only the root's result counts.
  void add(std::string_view result);

  /// Runs `work`, which ends by writing the output. An interruption leaves a checkpoint, and
  /// success leaves none.
  template <class Work>
  auto see_through(const Work& work) {
    try {
      auto result = work();
      remove();
      return result;
    } catch (const Interrupted&) {
      save();
      if (!log_) throw;
      throw Interrupted("interrupted; the same command with --resume goes on from here");
    }
  }

  void remove();

 private:
  void save();
  void load(const Execution& execution);

  bool kept_ = false;
  std::string path_;
  std::optional<Checkpoint> checkpoint_;
  std::optional<AtomicFile> log_;  // Opened by the first checkpoint, which a short run never needs.
  std::string unwritten_;
  std::uint64_t results_ = 0;

  File earlier_;
  std::uint64_t earlier_offset_ = 0;
  std::uint64_t to_replay_ = 0;
};

}  // namespace tightreach
