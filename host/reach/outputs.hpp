// Where the results of each box go: the --out file with its checkpoint, memory, and the callback.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/io/result_format.hpp"
#include "host/reach/job.hpp"
#include "host/reach/source.hpp"
#include "host/support/checkpoint.hpp"

namespace tightreach {

/// A chunk's results, in the forms that the options ask for.
struct ChunkResults {
  std::vector<double> batch;
  std::vector<Status> statuses;
  std::string file_bytes;
};

/// A checksum of all that decides the results. Threads, ranks and chunks are no part of it.
std::uint64_t fingerprint_of(const Job& job, const BoxSource& source, Backend backend);

/// Only the root has one.
class Outputs {
 public:
  /// Opens the files, so that a bad path is refused before any work.
  Outputs(const Job& job, const BoxSource& source, const std::optional<ResultFormat>& format);

  /// Gives the state that a stopped run saved, if the options ask to go on from it.
  std::optional<std::string> start(Backend backend);
  void add(const ChunkResults& rows);

  bool checkpoint_due() const { return checkpoint_ && checkpoint_->due(); }
  void save(const std::string& state);
  bool has_checkpoint() const { return saved_; }

  /// Puts the files in place, and moves what was kept into `result`.
  void finish(ReachResult& result);
  /// Removes all that the run has written. Files of earlier runs stay as they were.
  void discard();

 private:
  const Job& job_;
  const BoxSource& source_;
  const std::optional<ResultFormat>& format_;
  std::optional<AtomicFile> out_;
  std::optional<AtomicFile> tube_;
  std::optional<Checkpoint> checkpoint_;
  bool saved_ = false;
  ChunkResults kept_;
};

}  // namespace tightreach
