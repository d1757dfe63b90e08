// Any bytes, as the file of an array, are either refused with an InputError that names the file, or
// read as enclosures.
//
// Sources: host/model/array.cpp host/model/constant.cpp host/model/csv_number.cpp
// Sources: host/model/reader/array_file.cpp host/model/reader/csv_array.cpp
// Sources: host/model/reader/matrix_market.cpp host/support/csv.cpp host/support/npy_layout.cpp
// Sources: host/support/file.cpp host/support/memory.cpp host/support/text.cpp
// Sources: host/support/stop.cpp
//
// Seeds: tests/fuzz/array_seeds/* tests/fuzz/csv_seeds/*
#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "host/model/reader/array_file.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const auto array = tightreach::reader::parse_array_file(std::string(data, data + size), "a");
    for (std::int64_t k = 0; k < std::min<std::int64_t>(array.size(), 1000); ++k) {
      const auto [value, lower, upper] = array.at(k);
      if (!(lower <= value && value <= upper)) std::abort();
    }
  } catch (const tightreach::InputError& error) {
    if (!std::string_view(error.what()).starts_with("a:")) std::abort();
  }
  return 0;
}
