// The files that hold an array: delimited text, NumPy's .npy and Matrix Market.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/model/array.hpp"
#include "host/model/reader/place.hpp"

namespace tightreach::reader {

/// The bytes decide the format. Throws InputError with `path`, and the line if there is one.
Array parse_array_file(std::string_view bytes, const std::string& path);

// These take decoded text.
Array parse_csv_array(std::string_view text, const std::string& path);
Array parse_matrix_market(std::string_view text, const std::string& path);

/// Gives the lines that are neither blank nor comments.
class DataLines {
 public:
  DataLines(std::string_view text, std::string_view path) : rest_(text), place_{path} {}

  std::optional<std::string_view> next();
  Place place() const { return place_; }

 private:
  std::string_view rest_;
  Place place_;
};

/// Encloses a decimal. Throws InputError for other text, and for a number that is not finite.
Constant parse_entry(std::string_view text, Place place, std::size_t column);

}  // namespace tightreach::reader
