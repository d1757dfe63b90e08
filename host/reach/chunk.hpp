// Runs one chunk of a batch from pause to pause, and adds what comes of it to a tally.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/post/post.hpp"
#include "host/reach/tally.hpp"

namespace tightreach {

class Chunk {
 public:
  Chunk(const Job& job, BoxSource& source, Post& post, std::span<const std::uint64_t> pauses);

  void start(std::uint64_t first, std::size_t count);
  /// Runs to the next pause. At the last one it counts the boxes, and `finished` turns true. If it
  /// throws, `tally` holds nothing that running the chunk again would add twice.
  void advance(Tally& tally);

  bool finished() const { return reached_ + 1 == pauses_.size(); }
  /// Stopped at a pause on the way, so that `pack` may be called.
  bool paused() const { return reached_ > 0 && !finished() && !running_; }
  std::size_t count() const { return sets_.count(); }
  double fraction_done() const;
  /// Whether results or initial boxes pass through the host, and so take memory per box.
  bool holds_boxes() const { return keeps_results_ || source_.lattice().empty(); }

  /// Of a finished chunk, where the options ask for each box's result.
  void write_results(std::vector<double>& batch, std::vector<Status>& statuses) const;

  void pack(Packer& packer) const;
  void unpack(Unpacker& packed);

 private:
  void add_row(std::size_t row, const Summary* summary, Tally& tally);
  void finish(Summary summary, Tally& tally);

  const Job& job_;
  BoxSource& source_;
  Post& post_;
  std::span<const std::uint64_t> pauses_;
  bool keeps_results_;

  std::size_t reached_ = 0;  // The pause at which the boxes stand.
  bool running_ = false;
  double gap_ = 0;
  Sets sets_;
};

/// Whether the options ask for each box's result.
bool wants_each_box(const ReachOptions& options);

}  // namespace tightreach
