#include "host/support/atomic_file.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "host/support/stop.hpp"
#include "tightreach/error.hpp"

namespace tightreach {
namespace {

constexpr std::size_t file_buffer_bytes = 1 << 18;
// The final sync cannot be stopped, so little is left to it.
constexpr std::uint64_t bytes_between_syncs = 1 << 25;

// Renaming onto a link would replace the link, and not the file that it names.
std::string without_links(const std::string& path) {
  char resolved[PATH_MAX];
  return realpath(path.c_str(), resolved) != nullptr ? resolved : path;
}

}  // namespace

AtomicFile::AtomicFile(const std::string& path) : target_(without_links(path)) {
  if (path.empty()) throw InputError("the name of an output file is empty");
  struct stat earlier {};
  const bool exists = stat(target_.c_str(), &earlier) == 0;
  if (exists && !S_ISREG(earlier.st_mode)) {
    file_ = File::open_or_create(target_, path);
    return;
  }
  partial_ = target_ + ".partial";
  file_ = File::open_or_create(partial_, path);
  if (!file_.try_lock(partial_)) throw Error(path + ": another run is writing this file");
  keep_partial_ = file_.size() > 0;
  if (exists) chmod(partial_.c_str(), (earlier.st_mode & 0777) | S_IRUSR | S_IWUSR);
}

AtomicFile::~AtomicFile() {
  if (!partial_.empty() && !keep_partial_) std::remove(partial_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  checksum_.add(bytes);
  if (size_ % bytes_between_syncs + bytes.size() >= bytes_between_syncs) file_.start_sync();
  size_ += bytes.size();
  if (buffer_.size() + bytes.size() < file_buffer_bytes) {
    buffer_ += bytes;
    return;
  }
  flush();
  file_.write(bytes);
}

void AtomicFile::flush() {
  if (!started_ && !partial_.empty()) {
    keep_partial_ = false;
    file_.truncate(0);
  }
  started_ = true;
  file_.write(buffer_);
  buffer_.clear();
}

void AtomicFile::commit() {
  flush();
  file_.sync();
  if (!partial_.empty() && std::rename(partial_.c_str(), target_.c_str()) != 0) {
    throw Error(fmt::format("{}: cannot write: {}", file_.name(), std::strerror(errno)));
  }
  partial_.clear();
}

AtomicFile::Mark AtomicFile::mark() {
  flush();
  file_.sync();
  keep_partial_ = true;
  return {size_, checksum_.value()};
}

bool AtomicFile::resume(const Mark& mark) {
  if (partial_.empty() || file_.size() < mark.size) return false;
  Checksum found;
  std::string piece;
  for (std::uint64_t offset = 0; offset < mark.size; offset += piece.size()) {
    piece.resize(std::min<std::uint64_t>(file_buffer_bytes, mark.size - offset));
    poll_stop(piece.size());
    file_.read_at(offset, piece);
    found.add(piece);
  }
  if (found.value() != mark.checksum) return false;
  file_.truncate(mark.size);
  checksum_ = std::move(found);
  size_ = mark.size;
  started_ = keep_partial_ = true;
  return true;
}

void write_file(const std::string& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace tightreach
