#include "host/io/result_format.hpp"

#include <algorithm>
#include <vector>

#include "host/io/npy.hpp"
#include "host/support/bytes.hpp"
#include "host/support/csv.hpp"
#include "host/support/names.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

constexpr std::size_t numbers_per_task = 1 << 13;

// Both of these end with a comma.
std::string bound_columns(std::span<const std::string> states, const std::string& suffix = "") {
  const std::string lower = "_lower" + suffix;
  const std::string upper = "_upper" + suffix;
  std::string columns;
  for (const std::string& state : states) {
    columns.append(csv_text_field(state + lower)) += ',';
    columns.append(csv_text_field(state + upper)) += ',';
  }
  return columns;
}

void append_bounds(std::string& text, const double* box, std::size_t states, BoxRounding rounding) {
  for (std::size_t i = 0; i < states; ++i) {
    append_decimal(text, box[i], rounding.lower);
    text += ',';
    append_decimal(text, box[states + i], rounding.upper);
    text += ',';
  }
}

}  // namespace

ResultFormat::ResultFormat(const std::string& path, std::span<const std::string> states,
                           BoxRounding rounding)
    : states_(states), rounding_(rounding), is_text_(extension_of(path) == ".csv") {
  if (!is_text_ && extension_of(path) != ".npy") {
    throw InputError(path + ": the name of a file of results must end in .csv or .npy");
  }
}

std::string ResultFormat::header(std::uint64_t boxes) const {
  return is_text_ ? bound_columns(states_) + "status\n" : npy_header(boxes, states_.size());
}

void ResultFormat::append_rows(std::span<const double> batch, std::span<const Status> statuses,
                               int threads, std::string& bytes) const {
  if (!is_text_) {
    bytes += bytes_of(batch);
    return;
  }
  const std::size_t n = states_.size();
  const std::size_t rows = std::max<std::size_t>(1, numbers_per_task / (2 * n));
  std::vector<std::string> parts((statuses.size() + rows - 1) / rows);
  const auto format_part = [&](std::size_t part) {
    std::string text;
    for (std::size_t b = part * rows; b < std::min((part + 1) * rows, statuses.size()); ++b) {
      append_bounds(text, &batch[2 * n * b], n, rounding_);
      text.append(name_of(statuses[b])) += '\n';
    }
    parts[part] = std::move(text);
  };
  for_each_part(parts.size(), format_part, threads);
  for (const std::string& part : parts) bytes += part;
}

void write_tube(AtomicFile& file, std::span<const std::string> states,
                std::span<const double> times, std::span<const double> bounds,
                std::span<const double> swept, BoxRounding rounding) {
  const std::size_t n = states.size();
  std::string line = "t," + bound_columns(states);
  if (!swept.empty()) line += bound_columns(states, "_swept");
  const auto end_line = [&] {
    line.back() = '\n';
    file.write(line);
    line.clear();
  };
  end_line();
  for (std::size_t row = 0; row < times.size(); ++row) {
    append_decimal(line, times[row]);
    line += ',';
    append_bounds(line, &bounds[2 * n * row], n, rounding);
    if (!swept.empty()) append_bounds(line, &swept[2 * n * row], n, rounding);
    end_line();
  }
}

}  // namespace tightreach
