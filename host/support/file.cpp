#include "host/support/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cctype>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "host/support/stop.hpp"
#include "tightreach/error.hpp"

namespace tightreach {
namespace {

constexpr int milliseconds_between_polls = 20;

[[noreturn]] void fail_on_file(std::string_view action, const std::string& name, int code = errno) {
  const bool full = code == ENOSPC || code == EDQUOT;
  const std::string message = fmt::format("{}: cannot {}: {}{}", name, action, std::strerror(code),
                                          full ? " (the disk is full)" : "");
  for (const int path_fault : {ENOENT, ENOTDIR, EISDIR, EACCES, ELOOP, ENAMETOOLONG, EROFS}) {
    if (code == path_fault) throw InputError(message);
  }
  throw Error(message);
}

struct stat status_of_file(int descriptor, const std::string& name) {
  struct stat status {};
  if (fstat(descriptor, &status) != 0) fail_on_file("read", name);
  return status;
}

}  // namespace

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

File File::open(const std::string& path) {
  // A pipe is waited for in `read`, which can be stopped.
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) fail_on_file("read", path);
  return {descriptor, path};
}

File File::open_or_create(const std::string& path, const std::string& name) {
  const int descriptor = ::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor < 0) fail_on_file("write", name);
  return {descriptor, name};
}

File File::scratch() {
  const char* chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
  const std::string name = fmt::format("a temporary file in {} (TMPDIR moves it)", folder);
  std::string path = folder + "/tightreach-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) fail_on_file("write", name);
  unlink(path.c_str());
  return {descriptor, name};
}

std::uint64_t File::size() const { return status_of_file(descriptor_.get(), name_).st_size; }

bool File::is_regular() const { return S_ISREG(status_of_file(descriptor_.get(), name_).st_mode); }

std::size_t File::read(std::span<char> buffer) {
  std::size_t filled = 0;
  while (filled < buffer.size()) {
    poll_stop();
    pollfd wanted{descriptor_.get(), POLLIN};
    const int ready = poll(&wanted, 1, milliseconds_between_polls);
    if (ready == 0 || (ready < 0 && errno == EINTR)) continue;
    const ssize_t got = ::read(descriptor_.get(), buffer.data() + filled, buffer.size() - filled);
    if (got == 0) break;
    if (got < 0 && errno != EINTR && errno != EAGAIN) fail_on_file("read", name_);
    if (got > 0) filled += got;
  }
  return filled;
}

void File::read_at(std::uint64_t offset, std::span<char> buffer) const {
  for (std::size_t filled = 0; filled < buffer.size();) {
    const ssize_t got = pread(descriptor_.get(), buffer.data() + filled, buffer.size() - filled,
                              static_cast<off_t>(offset + filled));
    if (got == 0) throw InputError(name_ + ": the file ends early");
    if (got < 0 && errno != EINTR) fail_on_file("read", name_);
    if (got > 0) filled += got;
  }
}

void File::write(std::string_view bytes) {
  if (!descriptor_.write_all(bytes)) fail_on_file("write", name_);
}

void File::truncate(std::uint64_t size) {
  if (ftruncate(descriptor_.get(), static_cast<off_t>(size)) != 0 ||
      lseek(descriptor_.get(), 0, SEEK_END) < 0) {
    fail_on_file("write", name_);
  }
}

void File::sync() {
  // Devices and pipes have nothing to synchronise.
  if (fdatasync(descriptor_.get()) != 0 && errno != EINVAL) fail_on_file("write", name_);
}

void File::start_sync() {
  // Only a hint: `sync` reports what fails.
  sync_file_range(descriptor_.get(), 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE);
}

bool File::try_lock(const std::string& path) {
  // Some cluster file systems have no locks, which must not stop a run.
  if (flock(descriptor_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return false;
  struct stat named {};
  return stat(path.c_str(), &named) == 0 &&
         named.st_ino == status_of_file(descriptor_.get(), name_).st_ino;
}

std::string extension_of(const std::string& path) {
  const std::size_t dot = path.find_last_of("./");
  if (dot == std::string::npos || path[dot] != '.') return {};
  std::string extension = path.substr(dot);
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension;
}

}  // namespace tightreach
