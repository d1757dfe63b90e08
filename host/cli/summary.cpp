#include "host/cli/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/support/names.hpp"

namespace tightreach::cli {

std::string box_table(std::span<const std::string> states, const Box& box, BoxRounding rounding) {
  constexpr std::size_t most_rows = 40;
  constexpr std::size_t rows_at_each_end = 10;
  const std::size_t hidden = states.size() > most_rows ? states.size() - 2 * rows_at_each_end : 0;
  const auto after = [&](std::size_t i) {
    return i + 1 + (i + 1 == rows_at_each_end ? hidden : 0);
  };
  std::size_t width = 5;
  for (std::size_t i = 0; i < states.size(); i = after(i))
    width = std::max(width, states[i].size());

  constexpr std::string_view row = "  {:<{}}  {:>16}  {:>16}  {:>10}\n";
  std::string table = fmt::format(row, "state", width, "lower", "upper", "width");
  for (std::size_t i = 0; i < states.size(); i = after(i)) {
    table += fmt::format(row, states[i], width, short_decimal(box.lower[i], rounding.lower),
                         short_decimal(box.upper[i], rounding.upper),
                         short_decimal(box.upper[i] - box.lower[i], Rounding::Nearest, 4));
    if (after(i) > i + 1) {
      table += fmt::format("  ({} more states: --json gives all)\n", grouped_count(hidden));
    }
  }
  return table;
}

std::string grouped_count(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string status_text(const std::map<Status, std::uint64_t>& statuses) {
  std::string text;
  for (const auto& [status, count] : statuses) {
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", grouped_count(count), name_of(status));
  }
  return text;
}

void set_box(Json& object, const std::optional<Box>& box, BoxRounding rounding) {
  object.set("lower", box ? Json(box->lower, rounding.lower) : Json());
  object.set("upper", box ? Json(box->upper, rounding.upper) : Json());
}

Json status_json(const std::map<Status, std::uint64_t>& statuses) {
  Json counts = Json::object();
  for (const auto& [status, count] : statuses) counts.set(name_of(status), count);
  return counts;
}

Json seconds_json(double compile, double run) {
  return Json::object().set("compile", compile).set("run", run);
}

std::string timing_text(Backend backend, double compile, double run) {
  return fmt::format("Back end: {}; {:.2f} s to compile, {:.3f} s to run\n", name_of(backend),
                     compile, run);
}

}  // namespace tightreach::cli
