// The log is an AtomicFile that is never committed. The checkpoint says how much of it is valid.
#include "host/support/journal.hpp"

#include <sys/stat.h>

#include <cstdio>

#include "host/support/bytes.hpp"
#include "host/support/cluster.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

bool is_device_or_pipe(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
}

std::string growing_name(const std::string& path) { return path + ".partial"; }

}  // namespace

Journal::Journal(const std::string& out, bool resume, const Execution& execution, std::uint64_t job,
                 const std::string& suffix)
    : path_(out + suffix + ".journal") {
  if (resume && out.empty()) throw InputError("--resume needs the --out of the run that stopped");
  Cluster& cluster = Cluster::world();
  if (cluster.is_root() && !out.empty() && !is_device_or_pipe(out)) {
    checkpoint_.emplace(out + suffix, job);
    if (resume) load(execution);
  }
  kept_ = cluster.any(checkpoint_.has_value());
  to_replay_ = cluster.sum(results_);
}

void Journal::load(const Execution& execution) {
  const std::optional<std::string> state = checkpoint_->load(execution);
  if (!state) return;
  Unpacker fields(*state);
  const auto mark = fields.get<AtomicFile::Mark>();
  const auto results = fields.get<std::uint64_t>();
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
  checkpoint_->save(Packer().put(log_->mark()).put(results_).bytes());
}

void Journal::remove() {
  if (!checkpoint_) return;
  checkpoint_->remove();
  std::remove(growing_name(path_).c_str());
}

}  // namespace tightreach
