// The frame of both stored forms: a line with the kind and version, then checksummed blocks.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "host/support/atomic_file.hpp"
#include "host/synthesis/tiling.hpp"
#include "tightreach/controller.hpp"

namespace tightreach::synthesis {

class BlockWriter {
 public:
  /// Only a model that names files needs version 2.
  BlockWriter(AtomicFile& file, StoredKind kind, bool has_model_files = false);

  void write(std::string_view block);

 private:
  void put(std::string_view bytes);

  AtomicFile& file_;
  Checksum checksum_;
};

/// Throws InputError with the file and the cause. No block is handed out before it is verified.
class BlockReader {
 public:
  BlockReader(const std::string& path, StoredKind kind);

  bool has_model_files() const { return has_model_files_; }
  std::string read();
  CellSet read_set(const Tiling& tiling);
  /// Requires the end of the file, and gives its checksum.
  std::uint64_t finish();

  /// For contents that pass their checksums and still make no sense.
  [[noreturn]] void refuse_contents(std::string_view cause) const;

 private:
  [[noreturn]] void refuse(std::string_view cause) const;
  std::string take(std::uint64_t size);
  void verify();

  File file_;
  std::uint64_t size_;
  std::uint64_t offset_ = 0;
  bool has_model_files_ = false;
  Checksum checksum_;
};

}  // namespace tightreach::synthesis
