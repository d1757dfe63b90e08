// The batch goes in rounds. In each, the ranks take neighbouring chunks, and the root collects them
// in order. So the outputs are those of a local run, and a checkpoint is just a count of boxes.
#include "host/reach/driver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "host/reach/chunk.hpp"
#include "host/reach/outputs.hpp"
#include "host/reach/result.hpp"
#include "host/reach/step_check.hpp"
#include "host/support/cluster.hpp"
#include "host/support/memory.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

// Chunks grow until they take about this long, which paces progress and checkpoints.
constexpr double chunk_seconds = 0.5;
constexpr std::size_t first_chunk_numbers = 1 << 13;
constexpr std::size_t chunk_numbers_per_core = 1 << 16;
constexpr std::size_t max_chunk_numbers = 1 << 21;
constexpr std::size_t max_text_chunk_numbers = 1 << 19;

void require_job_memory(const Job& job, std::uint64_t boxes, std::size_t pauses) {
  const auto box_bytes = static_cast<double>(2 * sizeof(double) * job.system.state_count);
  // An integrator's stages, the hulls, and a row of text: each a few copies of one box.
  const double copies = (job.has_unchecked_steps() ? 16 : 22) + (job.options.out.empty() ? 0 : 8);
  const double tube = job.wants_tube() ? static_cast<double>(pauses) * (job.task.sweep ? 2 : 1) : 0;
  const double kept = job.options.keep_boxes ? static_cast<double>(boxes) : 0;
  require_memory(box_bytes * (copies + tube + kept) + kept, "this run",
                 kept > copies + tube ? "write the boxes to a file instead of keeping them"
                 : tube > copies      ? "leave out the tube, or use a longer step"
                                      : "use fewer states, or a machine with more memory");
}

// A chunk that stays in the cache is cheap to transpose, but each core or GPU needs its fill.
std::size_t held_numbers(const Job& job, const Engine& engine) {
  if (engine.backend() == Backend::Cuda) return max_chunk_numbers;
  const std::size_t cores =
      job.execution.threads > 0 ? job.execution.threads : std::thread::hardware_concurrency();
  return std::clamp(cores * chunk_numbers_per_core, chunk_numbers_per_core, max_chunk_numbers);
}

std::optional<ResultFormat> out_format(const Job& job) {
  if (job.options.out.empty()) return {};
  return ResultFormat(job.options.out, job.model.states,
                      BoxRounding::of(job.task.certified, job.task.under));
}

struct Round {
  std::uint64_t first = 0;
  std::uint64_t boxes_per_rank = 0;
};

class BatchRun {
 public:
  /// `outputs` is null on every rank but the root.
  BatchRun(const Job& job, BoxSource& source, Engines& engines,
           std::span<const std::uint64_t> pauses, const std::optional<ResultFormat>& format,
           Outputs* outputs)
      : job_(job),
        total_(source.count()),
        pauses_(pauses.size()),
        format_(format),
        outputs_(outputs),
        chunk_(job, source, engines, pauses),
        tally_(job, pauses.size()) {
    const std::size_t numbers = 2 * job.system.state_count;
    std::size_t most = engines.main().preferred_count();
    if (chunk_.holds_boxes()) most = std::min(most, held_numbers(job, engines.main()) / numbers);
    if (format && format->is_text()) most = std::min(most, max_text_chunk_numbers / numbers);
    largest_chunk_ = cluster_.min(std::max<std::size_t>(most, 1));
    chunk_size_ = std::clamp<std::uint64_t>(first_chunk_numbers / numbers, 1, largest_chunk_);
  }

  void restore(const std::string& state) {
    Unpacker stored(state);
    done_ = saved_done_ = stored.get<std::uint64_t>();
    tally_.merge(stored);
    if (stored.get<std::uint8_t>() != 0 && cluster_.size() == 1) chunk_.unpack(stored);
  }

  /// Gives the tally of the whole batch, on every rank.
  Tally& run() {
    if (outputs_ != nullptr) {
      lead_until_stopped();
    } else {
      follow();
    }
    if (cluster_.size() > 1) share_tally();
    return tally_;
  }

  /// A review that is stopped or fails leaves the finished batch in a checkpoint.
  void review(ReachResult& result) {
    if (!job_.review) return;
    try {
      job_.review(result);
    } catch (const FalseResult&) {
      if (outputs_ != nullptr) outputs_->discard();
      throw;
    } catch (const Interrupted&) {
      if (outputs_ == nullptr) throw;
      outputs_->save(final_state_);
      throw stopped();
    } catch (...) {
      if (outputs_ != nullptr) outputs_->save(final_state_);
      throw;
    }
  }

 private:
  Interrupted stopped() const {
    return Interrupted(outputs_->has_checkpoint()
                           ? "interrupted: the same command with --resume goes on from here"
                           : "interrupted");
  }

  void lead_until_stopped() {
    try {
      lead();
    } catch (const Interrupted&) {
      // Otherwise the last checkpoint is as good, and may hold a chunk that was under way.
      if (done_ > saved_done_ || can_save_chunk()) save();
      throw stopped();
    }
    if (job_.review && format_) final_state_ = state();
  }

  void lead() {
    while (done_ < total_) {
      const Stopwatch round_time;
      const std::uint64_t ranks = cluster_.size();
      const Round round{done_, chunk_.paused()
                                   ? chunk_.count()
                                   : std::min(chunk_size_, (total_ - done_ + ranks - 1) / ranks)};
      cluster_.broadcast(Packer().put(round).bytes());
      run_chunk(round, tally_);
      outputs_->add(rows_);
      for (int rank = 1; rank < cluster_.size(); ++rank) collect(rank);
      done_ = std::min(total_, done_ + ranks * round.boxes_per_rank);
      if (done_ < total_ && outputs_->checkpoint_due()) save();
      const std::uint64_t growth = round_time.seconds() < chunk_seconds / 8   ? 8
                                   : round_time.seconds() < chunk_seconds / 2 ? 2
                                                                              : 1;
      chunk_size_ = std::min(chunk_size_ * growth, largest_chunk_);
    }
    cluster_.broadcast(Packer().put(Round{}).bytes());
  }

  void follow() {
    for (;;) {
      const auto round = Unpacker(cluster_.broadcast({})).get<Round>();
      if (round.boxes_per_rank == 0) return;
      Tally share(job_, pauses_);
      run_chunk(round, share);
      if (!job_.options.keep_boxes && !job_.options.on_boxes) rows_.batch.clear();
      Packer message;
      share.pack(message);
      cluster_.send(0, message.put_list(rows_.batch).put_list(rows_.statuses).bytes());
      cluster_.send(0, rows_.file_bytes);
    }
  }

  void collect(int rank) {
    const std::string message = cluster_.receive(rank);
    Unpacker fields(message);
    tally_.merge(fields);
    const Rows rows{fields.get_list<double>(), fields.get_list<Status>(), cluster_.receive(rank)};
    if (!rows.statuses.empty()) outputs_->add(rows);
  }

  void run_chunk(const Round& round, Tally& tally) {
    rows_.file_bytes.clear();
    const std::uint64_t first = round.first + cluster_.rank() * round.boxes_per_rank;
    if (first >= total_) {
      rows_ = {};
      return;
    }
    if (!chunk_.paused()) chunk_.start(first, std::min(round.boxes_per_rank, total_ - first));
    while (!chunk_.finished()) {
      const double under_way =
          chunk_.fraction_done() * static_cast<double>(round.boxes_per_rank * cluster_.size());
      report_progress(job_.execution, job_.task.decompose ? "decompose" : "reach",
                      (static_cast<double>(round.first) + under_way) / static_cast<double>(total_));
      chunk_.advance(tally);
      if (can_save_chunk() && outputs_->checkpoint_due()) save();
    }
    if (!wants_each_box(job_.options)) return;
    chunk_.write_results(rows_.batch, rows_.statuses);
    if (format_) {
      format_->append_rows(rows_.batch, rows_.statuses, job_.execution.threads, rows_.file_bytes);
    }
  }

  bool can_save_chunk() const { return cluster_.size() == 1 && chunk_.paused(); }

  std::string state() const {
    Packer packed;
    tally_.pack(packed.put(done_));
    packed.put<std::uint8_t>(can_save_chunk() ? 1 : 0);
    if (can_save_chunk()) chunk_.pack(packed);
    return std::string(packed.bytes());
  }

  void save() {
    if (!format_) return;
    outputs_->save(state());
    saved_done_ = done_;
  }

  void share_tally() {
    Packer whole;
    if (cluster_.is_root()) tally_.pack(whole);
    const std::string message = cluster_.broadcast(whole.bytes());
    Unpacker fields(message);
    if (!cluster_.is_root()) tally_.merge(fields);
  }

  const Job& job_;
  Cluster& cluster_ = Cluster::world();
  std::uint64_t total_;
  std::size_t pauses_;
  const std::optional<ResultFormat>& format_;
  Outputs* outputs_;
  Chunk chunk_;
  Tally tally_;
  Rows rows_;
  std::uint64_t chunk_size_ = 1;
  std::uint64_t largest_chunk_ = 1;
  std::uint64_t done_ = 0;
  std::uint64_t saved_done_ = 0;
  std::string final_state_;  // Packed early, as the result takes the tube out of the tally.
};

}  // namespace

ReachResult run_job(const Job& job, BoxSource& source, std::optional<Box>* own_hull) {
  const std::vector<std::uint64_t> pauses = pauses_of(job);
  require_job_memory(job, source.count(), pauses.size());
  if (!job.options.tube_file.empty() && pauses[1] > 1) {
    warn(job.execution,
         fmt::format("the tube has a row for every {} steps, as it is limited in size", pauses[1]));
  }
  const std::optional<ResultFormat> format = out_format(job);
  std::optional<Outputs> outputs;
  if (Cluster::world().is_root()) outputs.emplace(job, source, format);

  Engines engines(job, source.count());
  const double first_compile_seconds = engines.compile_seconds();
  const Stopwatch running;
  BatchRun batch(job, source, engines, pauses, format, outputs ? &*outputs : nullptr);
  if (outputs) {
    if (const auto state = outputs->start(engines.main().backend())) batch.restore(*state);
    // A long run should warn at its start, while a single box need not be run twice.
    if (source.count() > 1) check_step(job, source, engines.main());
  }
  Tally& tally = batch.run();

  const auto own_box = [&] { return tally.counts.first_failure ? std::nullopt : tally.own.box(0); };
  if (own_hull != nullptr) *own_hull = own_box();
  ReachResult result = result_of(job, tally, pauses);
  if (outputs && source.count() == 1) check_step(job, source, engines.main(), own_box());
  batch.review(result);
  if (outputs) outputs->finish(result);
  if (!job.options.keep_tube) result.tube = {};
  result.backend = engines.main().backend();
  result.compile_seconds = engines.compile_seconds();
  result.run_seconds =
      std::max(0.0, running.seconds() - (result.compile_seconds - first_compile_seconds));
  return result;
}

ReachResult decompose(const Model& model, const ReachOptions& options) {
  const StopScope stop_scope(options.execution);
  if (options.refine_to) throw InputError("decompose does not refine its partition");
  const Job job = make_job(model, options, true);
  return run_job(job, *make_source(job));
}

}  // namespace tightreach
