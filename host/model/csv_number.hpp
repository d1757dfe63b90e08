// Numbers as spreadsheets and people write them, with a decimal point or a decimal comma.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "host/support/csv.hpp"
#include "host/support/decimal.hpp"

namespace tightreach {

/// Also reads "nan" and "inf". Empty if the text is no number.
std::optional<double> parse_csv_number(std::string_view text,
                                       Rounding rounding = Rounding::Nearest);

/// Judges the points and commas of a whole file, since 1,234 alone could mean either of two
/// numbers.
class DecimalMarks {
 public:
  void note(std::string_view number, std::uint64_t line);
  /// Refuses a file whose marks may separate thousands, or warns where that is unlikely.
  void judge(const std::string& path, char delimiter, const Execution& execution) const;

 private:
  struct Use {
    std::uint64_t line = 0;  // Of the first number with this mark; zero if there is none.
    std::string example;
    bool surely_decimal = false;
  };

  Use point_;
  Use comma_;
};

}  // namespace tightreach
