// A bare file descriptor, for files whose failures the caller expects. Others use File.
#pragma once

#include <unistd.h>

#include <array>
#include <cerrno>
#include <string>
#include <string_view>
#include <utility>

namespace tightreach {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }

  /// Up to the end, or to the first failure.
  std::string read_all() const {
    std::string bytes;
    for (std::array<char, 1 << 14> block;;) {
      const ssize_t count = read(number_, block.data(), block.size());
      if (count > 0) bytes.append(block.data(), count);
      if (count == 0 || (count < 0 && errno != EINTR)) return bytes;
    }
  }

  bool write_all(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t count = write(number_, bytes.data(), bytes.size());
      if (count > 0) bytes.remove_prefix(count);
      if (count < 0 && errno != EINTR) return false;
    }
    return true;
  }

 private:
  int number_;
};

}  // namespace tightreach
