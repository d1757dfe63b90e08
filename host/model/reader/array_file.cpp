#include "host/model/reader/array_file.hpp"

#include <cmath>

#include "host/model/csv_number.hpp"
#include "host/support/npy_layout.hpp"
#include "host/support/stop.hpp"

namespace tightreach::reader {
namespace {

Array parse_npy_array(std::string_view bytes) {
  const NpyLayout layout(bytes.size(), [&](std::uint64_t offset, std::span<char> buffer) {
    bytes.copy(buffer.data(), buffer.size(), offset);
  });
  if (layout.shape.size() > 2) {
    throw InputError(
        fmt::format("it has shape {}, but must be a vector or a matrix", layout.shape_text()));
  }
  const std::uint64_t height = layout.shape.empty() ? 1 : layout.shape[0];
  const std::uint64_t width = layout.shape.size() < 2 ? 1 : layout.shape[1];
  Array::require_dense_shape(height, width);
  const std::string_view data = bytes.substr(layout.data_offset);
  if (data.size() != height * width * layout.element.bytes) {
    throw InputError(data.size() < height * width * layout.element.bytes
                         ? "the file is cut short"
                         : "there is more data after the array: save one array in a file");
  }
  std::vector<Constant> values(height * width);
  for (std::uint64_t k = 0; k < values.size(); ++k) {
    poll_stop(16);
    const std::uint64_t row = k % height;
    const std::uint64_t stored = layout.fortran_order ? k : row * width + k / height;
    values[k] = Constant::exact(layout.element.decode(&data[stored * layout.element.bytes]));
    if (std::isfinite(values[k].value)) continue;
    throw InputError(fmt::format("the entry in row {} and column {} is {}", row + 1, k / height + 1,
                                 layout.element.kind != 'f'    ? "too large for a double"
                                 : std::isnan(values[k].value) ? "NaN"
                                                               : "infinite"));
  }
  return Array::by_positions(static_cast<std::int64_t>(height), static_cast<std::int64_t>(width),
                             std::move(values));
}

}  // namespace

std::optional<std::string_view> DataLines::next() {
  while (!rest_.empty()) {
    const std::size_t end = std::min(rest_.find('\n'), rest_.size());
    const std::string_view line = rest_.substr(0, end);
    rest_.remove_prefix(std::min(end + 1, rest_.size()));
    ++place_.line;
    poll_stop(16 * (end + 1));
    const std::string_view content = without_spaces(line);
    // A spreadsheet's error, such as #DIV/0!, is no comment.
    const bool is_comment = content.starts_with('%') || content == "#" || content.starts_with("# ");
    if (!is_comment && content.find_first_not_of(",;\t\" ") != std::string_view::npos) return line;
  }
  return {};
}

Constant parse_entry(std::string_view text, Place place, std::size_t column) {
  if (text.empty()) place.fail("column {} is empty: write 0", column);
  const std::optional<double> nearest = parse_csv_number(text);
  if (!nearest) place.fail("{} in column {} is not a number", quoted_text(text), column);
  if (!(std::abs(*nearest) < 1e308))
    place.fail("{} in column {} is not finite", quoted_text(text), column);
  if (text == "0") return {};
  // Rounding in both directions is slow, and pays only where the decimal may be a double.
  if (const double scaled = *nearest * 0x1p16; scaled != std::floor(scaled)) {
    return {*nearest, std::nextafter(*nearest, -INFINITY), std::nextafter(*nearest, INFINITY)};
  }
  return {*nearest, parse_csv_number(text, Rounding::Down).value_or(-INFINITY),
          parse_csv_number(text, Rounding::Up).value_or(INFINITY)};
}

Array parse_array_file(std::string_view bytes, const std::string& path) {
  if (bytes.starts_with(npy_magic)) {
    try {
      return parse_npy_array(bytes);
    } catch (const InputError& error) {
      Place{path}.raise(error.what());
    }
  }
  if (extension_of(path) == ".npy") Place{path}.raise("this is no .npy file, as numpy.save writes");
  const std::string text = decode_text(bytes, path);
  const bool is_market =
      extension_of(path) == ".mtx" || without_spaces(text).starts_with("%%MatrixMarket");
  return is_market ? parse_matrix_market(text, path) : parse_csv_array(text, path);
}

}  // namespace tightreach::reader
