// Open files whose every failure is an exception that names the file and the cause.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "host/support/descriptor.hpp"

namespace tightreach {

class File {
 public:
  /// These two throw InputError where the path is at fault, and Error where the machine is.
  static File open(const std::string& path);
  /// For reading and writing. Keeps what the file holds. `name` stands for it in messages.
  static File open_or_create(const std::string& path, const std::string& name);
  /// A file without a name in the temporary folder, which vanishes when it is closed.
  static File scratch();

  File() = default;

  const std::string& name() const { return name_; }
  std::uint64_t size() const;
  bool is_regular() const;

  /// Fills `buffer`, or less of it at the end of the file, and gives the count. Polls for a stop.
  std::size_t read(std::span<char> buffer);
  /// Fills all of `buffer`.
  void read_at(std::uint64_t offset, std::span<char> buffer) const;
  void write(std::string_view bytes);
  /// Cuts the file, and goes on writing at its end.
  void truncate(std::uint64_t size);
  /// Returns once what was written would survive a power cut.
  void sync();
  /// Sends what was written to the disk, and waits only for what was sent before.
  void start_sync();
  /// False if another process holds the lock, or the file is no longer the one at `path`.
  bool try_lock(const std::string& path);

 private:
  File(int descriptor, std::string name);

  Descriptor descriptor_;
  std::string name_;
};

/// With its dot, in lower case; empty if there is none.
std::string extension_of(const std::string& path);

}  // namespace tightreach
