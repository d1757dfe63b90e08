// The log is an AtomicFile that is never committed. The checkpoint says how much of it is valid.
#include "host/synthesis/journal.hpp"

#include <sys/stat.h>

#include <cstdio>

#include "host/support/bytes.hpp"
#include "host/support/cluster.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach::synthesis {
namespace {

bool is_device_or_pipe(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
}

std::string growing_name(const std::string& path) { return path + ".partial"; }

}  // namespace

Journal::Journal(const AbstractionOptions& options, std::uint64_t job, std::uint64_t unwrapped)
    : unwrapped_(unwrapped), path_(options.out + ".journal") {
  if (options.resume && options.out.empty()) {
    throw InputError("--resume needs the --out of the run that stopped");
  }
  Cluster& cluster = Cluster::world();
  if (cluster.is_root() && !options.out.empty() && !is_device_or_pipe(options.out)) {
    checkpoint_.emplace(options.out, job);
    if (options.resume) resume(options.execution);
  }
  kept_ = cluster.any(checkpoint_.has_value());
  to_replay_ = cluster.sum(results_);
}

void Journal::resume(const Execution& execution) {
  const std::optional<std::string> state = checkpoint_->load();
  if (!state) return;
  Unpacker fields(*state);
  const auto mark = fields.get<AtomicFile::Mark>();
  const auto results = fields.get<std::uint64_t>();
  const bool has_unwrapped = state->size() > sizeof mark + sizeof results;
  if ((has_unwrapped ? fields.get<std::uint64_t>() : 0) != unwrapped_) {
    warn(execution, "the checkpoint wraps an axis that may not wrap, so the run starts again");
    return;
  }
  if (!log_.emplace(path_).resume(mark)) {
    warn(execution, growing_name(path_) + " is missing or damaged, so the run starts again");
    return;
  }
  results_ = results;
  earlier_ = File::open(growing_name(path_));
}

std::optional<std::string> Journal::replay() {
  if (to_replay_ == 0) return {};
  poll_stop();
  --to_replay_;
  std::string result;
  const auto read = [&](std::uint64_t size) {
    result.resize(size);
    earlier_.read_at(earlier_offset_, result);
    earlier_offset_ += size;
  };
  if (checkpoint_) {
    read(sizeof(std::uint64_t));
    read(Unpacker(result).get<std::uint64_t>());
  }
  return Cluster::world().broadcast(std::move(result));
}

void Journal::add(std::string_view result) {
  if (!checkpoint_) return;
  unwritten_ += Packer().put_list(result).bytes();
  ++results_;
  if (checkpoint_->due()) save();
}

void Journal::save() {
  if (!checkpoint_ || unwritten_.empty()) return;
  if (!log_) log_.emplace(path_);
  log_->write(unwritten_);
  unwritten_.clear();
  checkpoint_->save(Packer().put(log_->mark()).put(results_).put(unwrapped_).bytes());
}

void Journal::remove() {
  if (!checkpoint_) return;
  checkpoint_->remove();
  std::remove(growing_name(path_).c_str());
}

}  // namespace tightreach::synthesis
