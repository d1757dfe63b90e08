#include "host/reach/chunk.hpp"

#include <algorithm>
#include <cmath>

namespace tightreach {

bool wants_each_box(const ReachOptions& options) {
  return options.keep_boxes || options.on_boxes || !options.out.empty();
}

Chunk::Chunk(const Job& job, BoxSource& source, Post& post, std::span<const std::uint64_t> pauses)
    : job_(job),
      source_(source),
      post_(post),
      pauses_(pauses),
      keeps_results_(wants_each_box(job.options) || job.wants_tube() || job.gives_inner_boxes() ||
                     job.to_reported || pauses.size() > 2),
      sets_(job.system.state_count) {}

void Chunk::start(std::uint64_t first, std::size_t count) {
  reached_ = 0;
  gap_ = 0;
  sets_.start(source_, first, count, job_.wants_tube());
}

double Chunk::fraction_done() const {
  return static_cast<double>(reached_) / static_cast<double>(pauses_.size() - 1);
}

void Chunk::advance(Tally& tally) {
  running_ = true;
  if (reached_ == 0 && job_.wants_tube()) add_row(0, nullptr, tally);
  Summary summary =
      post_.run(sets_, {pauses_[reached_], pauses_[reached_ + 1]}, {.hulls = keeps_results_});
  gap_ = std::max(gap_, summary.gap);
  if (job_.wants_tube()) add_row(reached_ + 1, &summary, tally);
  if (reached_ + 2 == pauses_.size()) finish(std::move(summary), tally);
  ++reached_;
  running_ = false;
}

// The first row has the initial boxes, and no summary.
void Chunk::add_row(std::size_t row, const Summary* summary, Tally& tally) {
  const auto add_reported = [&](Envelopes& envelopes, const Columns& boxes) {
    if (!job_.to_reported) return envelopes.add(row, boxes);
    Columns reported = boxes;
    job_.to_reported(reported.view(), reported.count);
    envelopes.add(row, reported);
  };
  if (summary != nullptr && !job_.to_reported && !job_.gives_inner_boxes()) {
    tally.tube.add_hull(row, summary->hull);
  } else {
    add_reported(tally.tube, sets_.hulls);
  }
  if (job_.task.sweep) add_reported(tally.swept, summary != nullptr ? sets_.swept : sets_.hulls);
  if (summary != nullptr && summary->first_failure) {
    tally.failed_row = std::min<std::uint64_t>(tally.failed_row, row);
  }
}

void Chunk::finish(Summary summary, Tally& tally) {
  if (summary.first_failure && job_.wants_tube() && job_.has_unchecked_steps()) {
    tally.failed_row =
        std::min<std::uint64_t>(tally.failed_row, post_.first_pause_past_escape(sets_, pauses_));
  }
  if (job_.gives_inner_boxes()) {
    tally.own.add(0, sets_.hulls);
  } else {
    tally.own.add_hull(0, summary.hull);
  }
  if (job_.to_reported) {
    job_.to_reported(sets_.hulls.view(), count());
    tally.reported.add(0, sets_.hulls);
  }
  // Last, since a stop before this runs the chunk again.
  summary.gap = gap_;
  tally.count(summary);
}

void Chunk::write_results(std::vector<double>& batch, std::vector<Status>& statuses) const {
  batch.resize(sets_.hulls.values.size());
  sets_.hulls.write_batch(batch.data());
  statuses.resize(count());
  const std::size_t bounds = batch.size() / count();
  for (std::size_t b = 0; b < count(); ++b) {
    statuses[b] = static_cast<Status>(kernels::status_of(sets_.outcomes[b]));
    // Back ends differ in the sign and payload of their NaNs.
    if (statuses[b] != Status::Ok) std::fill_n(&batch[b * bounds], bounds, NAN);
  }
}

void Chunk::pack(Packer& packer) const {
  sets_.pack(packer.put<std::uint64_t>(reached_).put(gap_));
}

void Chunk::unpack(Unpacker& packed) {
  reached_ = packed.get<std::uint64_t>();
  gap_ = packed.get<double>();
  if (reached_ + 1 >= pauses_.size()) throw InputError("the stored boxes are of another job");
  sets_.unpack(packed, &source_);
}

}  // namespace tightreach
