// Finds the delimiter of a CSV file of boxes, and which column holds which bound.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/support/csv.hpp"

namespace tightreach {

struct CsvLayout {
  char delimiter = ',';
  bool has_header = false;
  std::size_t width = 0;             // No row may have more fields.
  std::vector<std::size_t> columns;  // Of the lower bounds, then of the upper ones.
  std::vector<std::string> states;   // Only where the header had to name them.
  std::optional<std::size_t> time_column;
};

/// Skips titles, and leaves the reader on the header or else on the first row. Without `states`,
/// there must be a header to name them.
CsvLayout find_layout(CsvReader& reader, std::span<const std::string> states);

/// "x1_lower,x1_upper,...", cut short for a message.
std::string expected_header(std::span<const std::string> states);

}  // namespace tightreach
