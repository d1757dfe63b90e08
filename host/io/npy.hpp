// NumPy's .npy format, for arrays of shape (N, 2, states).
#pragma once

#include "host/io/box_file.hpp"
#include "host/support/file.hpp"
#include "host/support/npy_layout.hpp"

namespace tightreach {

/// What precedes the doubles of such an array, in C order.
std::string npy_header(std::uint64_t boxes, std::size_t states);

/// Takes floats and integers, in either byte order, in C or Fortran order.
std::unique_ptr<BoxFile> open_npy(File file, const std::string& path, const BoxFileFormat& format,
                                  const Execution& execution);

}  // namespace tightreach
