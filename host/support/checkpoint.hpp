// The state of a long run, kept in OUTPUT.checkpoint so that a later run can go on from it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "host/support/stopwatch.hpp"
#include "tightreach/options.hpp"

namespace tightreach {

class Checkpoint {
 public:
  /// `fingerprint` is a Checksum of all that decides the output.
  Checkpoint(const std::string& output, std::uint64_t fingerprint);

  const std::string& path() const { return path_; }
  bool exists() const;
  /// Empty if there is none, and with a warning if it is of an earlier version. Throws InputError
  /// for one that is damaged, or of another job.
  std::optional<std::string> load(const Execution& execution = {}) const;

  /// True every two seconds, or TIGHTREACH_CHECKPOINT_SECONDS; less often where saving is slow.
  bool due() const;
  /// Atomic and durable. Data that `state` refers to must be durable first: see AtomicFile::mark.
  void save(std::string_view state);
  /// Call once the output is in place.
  void remove() const;

 private:
  std::string path_;
  std::uint64_t fingerprint_;
  std::optional<double> chosen_seconds_;
  double saving_seconds_ = 0;
  Stopwatch since_save_;
};

}  // namespace tightreach
