#include "host/model/csv_number.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "host/model/constant.hpp"
#include "host/support/monitor.hpp"

namespace tightreach {
namespace {

std::optional<double> read_plain_number(std::string_view text) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return number;
}

// Empty unless any thousands separators stand every three digits and differ from the decimal mark.
std::optional<std::string> without_grouping(std::string whole, char decimal_mark) {
  const std::size_t first = whole.find_first_of(" .,");
  if (first == std::string::npos) return whole;
  const char separator = whole[first];
  const std::size_t first_digit = whole.find_first_of("123456789");
  if (separator == decimal_mark || first_digit != whole.find_first_not_of("+-") ||
      first - first_digit > 3 || (whole.size() - first) % 4 != 0) {
    return {};
  }
  for (std::size_t at = first; at < whole.size(); ++at) {
    const bool digit = whole[at] >= '0' && whole[at] <= '9';
    if ((at - first) % 4 == 0 ? whole[at] != separator : !digit) return {};
  }
  std::erase(whole, separator);
  return whole;
}

std::string plain_spelling(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const Character next = first_character(text);
    if (is_minus_character(next.code)) {
      plain += '-';
    } else {
      plain += is_space_character(next.code) ? ' ' : text.front();
    }
    text.remove_prefix(std::max<std::size_t>(next.bytes, 1));
  }
  const std::size_t mark = plain.find_last_of(".,");
  const std::size_t whole = std::min(mark, plain.size());
  const auto ungrouped = without_grouping(plain.substr(0, whole), plain[whole]);
  if (!ungrouped) return {};
  return mark == std::string::npos ? *ungrouped : *ungrouped + '.' + plain.substr(mark + 1);
}

// One to three digits that do not start with zero, the mark, and exactly three digits.
bool may_group_thousands(std::string_view number, std::size_t mark) {
  const std::size_t first_digit = number.find_first_of("0123456789");
  return first_digit < mark && mark - first_digit <= 3 && number[first_digit] != '0' &&
         number.size() == mark + 4 && number.find_first_of("eE") == std::string_view::npos;
}

}  // namespace

std::optional<double> parse_csv_number(std::string_view text, Rounding rounding) {
  const std::optional<double> nearest = read_plain_number(text);
  if (nearest && rounding == Rounding::Nearest) return nearest;
  const auto number = Constant::decimal(plain_spelling(text));
  if (!number) return nearest;
  if (rounding == Rounding::Nearest) return number->value;
  return rounding == Rounding::Down ? number->lower : number->upper;
}

void DecimalMarks::note(std::string_view number, std::uint64_t line) {
  const auto last =
      std::find_if(number.rbegin(), number.rend(), [](char c) { return c == '.' || c == ','; });
  if (last == number.rend()) return;
  Use& use = *last == '.' ? point_ : comma_;
  if (use.surely_decimal) return;
  if (use.line == 0) use = {line, quoted_text(number)};
  use.surely_decimal = !may_group_thousands(number, number.rend() - last - 1);
}

void DecimalMarks::judge(const std::string& path, char delimiter,
                         const Execution& execution) const {
  const auto refuse = [&](std::uint64_t line, std::string_view cause) {
    throw InputError(fmt::format("{}:{}: {}", path, line, cause));
  };
  if (point_.line != 0 && comma_.line != 0) {
    refuse(std::max(point_.line, comma_.line),
           fmt::format("{} (line {}) has a point and {} (line {}) a comma: use one decimal "
                       "mark throughout, and no thousands separator",
                       point_.example, point_.line, comma_.example, comma_.line));
  }
  // Semicolons are the delimiter where decimals have commas, and thousands have points.
  if (comma_.line != 0 && !comma_.surely_decimal && delimiter != ';') {
    refuse(comma_.line, fmt::format("the comma in {} may mark decimals or thousands: write "
                                    "decimal points, and no thousands separator",
                                    comma_.example));
  }
  if (point_.line != 0 && !point_.surely_decimal && delimiter == ';') {
    warn(execution, fmt::format("{}:{}: the point in {} is read as a decimal point, not as a "
                                "thousands separator",
                                path, point_.line, point_.example));
  }
}

}  // namespace tightreach
