#include "host/support/checkpoint.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "host/support/atomic_file.hpp"
#include "host/support/bytes.hpp"
#include "host/support/monitor.hpp"

namespace tightreach {
namespace {

// The file is this line, the fingerprint, the checksum of the state, and the state.
constexpr std::string_view checkpoint_magic = "tightreach checkpoint 2\n";
// Its results may be wrong, so none of them is used.
constexpr std::string_view outdated_magic = "tightreach checkpoint 1\n";
constexpr std::size_t checkpoint_head_bytes = checkpoint_magic.size() + 2 * sizeof(std::uint64_t);

}  // namespace

Checkpoint::Checkpoint(const std::string& output, std::uint64_t fingerprint)
    : path_(output + ".checkpoint"), fingerprint_(fingerprint) {
  if (const char* seconds = std::getenv("TIGHTREACH_CHECKPOINT_SECONDS")) {
    char* end = nullptr;
    chosen_seconds_ = std::strtod(seconds, &end);
    if (*end != 0 || std::isnan(*chosen_seconds_)) {
      throw InputError(fmt::format("TIGHTREACH_CHECKPOINT_SECONDS is no number: '{}'", seconds));
    }
  }
}

bool Checkpoint::exists() const { return access(path_.c_str(), F_OK) == 0; }

std::optional<std::string> Checkpoint::load(const Execution& execution) const {
  if (!exists()) return {};
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("{}: {}; to start again, leave out --resume", path_, cause));
  };
  const File file = File::open(path_);
  if (file.size() < checkpoint_head_bytes) refuse("the checkpoint is cut short");
  std::string head(checkpoint_head_bytes, 0);
  file.read_at(0, head);
  if (head.starts_with(outdated_magic)) {
    warn(execution, path_ + " is from an earlier release, so the run starts again");
    return {};
  }
  if (!head.starts_with(checkpoint_magic)) refuse("this is no checkpoint of version 1 or 2");
  Unpacker fields(std::string_view(head).substr(checkpoint_magic.size()));
  if (fields.get<std::uint64_t>() != fingerprint_) {
    refuse("the checkpoint is of a run with another model, other boxes or other settings");
  }
  std::string state(file.size() - head.size(), 0);
  file.read_at(head.size(), state);
  if (fields.get<std::uint64_t>() != Checksum().add(state).value()) {
    refuse("the checkpoint is damaged");
  }
  return state;
}

bool Checkpoint::due() const {
  return since_save_.seconds() >= chosen_seconds_.value_or(std::max(2.0, 20 * saving_seconds_));
}

void Checkpoint::save(std::string_view state) {
  const Stopwatch saving;
  AtomicFile file(path_);
  file.write(checkpoint_magic);
  file.write(Packer().put(fingerprint_).put(Checksum().add(state).value()).bytes());
  file.write(state);
  file.commit();
  saving_seconds_ = saving.seconds();
  since_save_ = {};
}

void Checkpoint::remove() const {
  std::remove(path_.c_str());
  std::remove((path_ + ".partial").c_str());
}

}  // namespace tightreach
