// The header of NumPy's .npy format, and the elements that it describes.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tightreach {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyElement {
  char kind = 'f';
  std::size_t bytes = 8;
  bool big_endian = false;

  bool is_native() const { return kind == 'f' && bytes == 8 && !big_endian; }
  /// NaN for an integer that no double holds.
  double decode(const char* data) const;
};

/// Floats and integers, in either byte order, in C or Fortran order.
struct NpyLayout {
  using ReadAt = std::function<void(std::uint64_t offset, std::span<char> buffer)>;

  /// Throws InputError, which does not name the file.
  NpyLayout(std::uint64_t file_bytes, const ReadAt& read_at);

  /// Such as "(3, 2)".
  std::string shape_text() const;

  NpyElement element;
  bool fortran_order = false;
  std::vector<std::uint64_t> shape;
  std::uint64_t data_offset = 0;
};

}  // namespace tightreach
