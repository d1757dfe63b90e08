#include "host/reach/outputs.hpp"

#include <filesystem>

#include "host/support/bytes.hpp"
#include "host/support/memory.hpp"
#include "host/support/monitor.hpp"
#include "tightreach/info.hpp"

namespace tightreach {

std::uint64_t fingerprint_of(const Job& job, const BoxSource& source, Backend backend) {
  const Task& task = job.task;
  Packer all;
  all.put_list(version()).put_list(job.model.text).put(source.fingerprint());
  pack_file_checksums(job.model, all);
  for (const auto& [name, value] : job.model.settings) all.put_list(name).put_list(value);
  all.put(task.decompose).put(task.method).put(task.integrator).put(task.schedule);
  all.put(task.tolerance).put(task.under).put(task.backward).put(task.certified);
  all.put(job.execution.precision).put(backend).put(job.wants_tube());
  if (task.shape != Shape::Box) {
    all.put(task.shape).put(task.degree).put(task.generators).put(task.step_loss);
    all.put(task.cut_by_box);
  }
  return Checksum().add(all.bytes()).value();
}

Outputs::Outputs(const Job& job, const BoxSource& source, const std::optional<ResultFormat>& format)
    : job_(job), source_(source), format_(format) {
  if (format) out_.emplace(job.options.out);
  if (!job.options.tube_file.empty()) tube_.emplace(job.options.tube_file);
}

std::optional<std::string> Outputs::start(Backend backend) {
  if (job_.options.keep_boxes) {
    kept_.batch.reserve(source_.count() * 2 * job_.system.state_count);
    prefer_huge_pages(kept_.batch.data(), kept_.batch.capacity() * sizeof(double));
    kept_.statuses.reserve(source_.count());
  }
  if (!out_ || !format_) return {};
  const std::string& path = job_.options.out;
  Checkpoint& checkpoint = checkpoint_.emplace(path, fingerprint_of(job_, source_, backend));
  if (!job_.options.resume) {
    if (checkpoint.exists()) {
      warn(job_.execution,
           "starting again, as --resume was not given: " + checkpoint.path() + " is replaced");
    }
  } else if (const auto stored = checkpoint.load(job_.execution)) {
    Unpacker fields(*stored);
    saved_ = out_->resume(fields.get<AtomicFile::Mark>());
    if (saved_) return std::string(fields.get_text());
    warn(job_.execution, path + ".partial is missing or altered, so the run starts again");
  } else if (!checkpoint.exists() && !job_.resumes_analysis) {
    warn(job_.execution,
         "there is no " + checkpoint.path() + ", so the run starts at the first box");
  }
  checkpoint.remove();
  out_->write(format_->header(source_.count()));
  return {};
}

void Outputs::add(const ChunkResults& rows) {
  if (out_) out_->write(rows.file_bytes);
  if (job_.options.on_boxes) job_.options.on_boxes(rows.batch, rows.statuses);
  if (!job_.options.keep_boxes) return;
  kept_.batch.insert(kept_.batch.end(), rows.batch.begin(), rows.batch.end());
  kept_.statuses.insert(kept_.statuses.end(), rows.statuses.begin(), rows.statuses.end());
}

void Outputs::save(const std::string& state) {
  if (!out_ || !checkpoint_) return;
  checkpoint_->save(Packer().put(out_->mark()).put_list(state).bytes());
  saved_ = true;
}

void Outputs::discard() {
  if (!checkpoint_) return;
  checkpoint_->remove();
  // The file would keep what a checkpoint has referred to.
  std::error_code ignored;
  const std::filesystem::path target = std::filesystem::weakly_canonical(job_.options.out, ignored);
  if (saved_) std::filesystem::remove(target.string() + ".partial", ignored);
}

void Outputs::finish(ReachResult& result) {
  if (tube_) {
    write_tube(*tube_, job_.model.states, result.tube.times, result.tube.bounds, result.tube.swept,
               BoxRounding::of(job_.task.certified, job_.task.under));
    tube_->commit();
  }
  if (out_) out_->commit();
  if (checkpoint_) checkpoint_->remove();
  result.bounds = std::move(kept_.batch);
  result.box_statuses = std::move(kept_.statuses);
}

}  // namespace tightreach
