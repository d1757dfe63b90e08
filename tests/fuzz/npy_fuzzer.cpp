// Fuzzes the reader of .npy files of boxes. An input is what follows the magic string.
//
// Sources: host/io/*.cpp host/model/constant.cpp host/support/file.cpp host/support/text.cpp
// Sources: host/support/spelling.cpp host/support/decimal.cpp host/support/memory.cpp
// Sources: host/support/checksum.cpp host/support/atomic_file.cpp host/support/stop.cpp
// Sources: host/support/csv.cpp host/support/npy_layout.cpp host/model/csv_number.cpp
// Seeds: tests/fuzz/npy_seeds/*
#include <cstdint>

#include "host/io/npy.hpp"
#include "tests/fuzz/box_file_fuzzing.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  tightreach::fuzzing::check_box_file(std::string(tightreach::npy_magic).append(data, data + size));
  return 0;
}
