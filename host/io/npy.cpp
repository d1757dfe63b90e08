#include "host/io/npy.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "host/support/bytes.hpp"
#include "host/support/checksum.hpp"
#include "host/support/text.hpp"

namespace tightreach {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::size_t max_npy_header_bytes = 1 << 16;
constexpr std::size_t max_stored_states = 100'000'000;

struct NpyElement {
  char kind = 'f';
  std::size_t bytes = 8;
  bool big_endian = false;

  bool is_native() const { return kind == 'f' && bytes == 8 && !big_endian; }

  // NaN for an integer that no double holds.
  double decode(const char* data) const {
    std::uint64_t bits = 0;
    std::memcpy(&bits, data, bytes);
    const std::size_t unused = 64 - 8 * bytes;
    if (big_endian) bits = __builtin_bswap64(bits) >> unused;
    if (kind == 'f' && bytes == 8) return std::bit_cast<double>(bits);
    if (kind == 'f') return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    const double number =
        kind == 'u' ? static_cast<double>(bits)
                    : static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
    return std::abs(number) < 0x1p53 ? number : NAN;
  }
};

// The text after a key of the header, which is a Python dictionary.
std::string_view npy_field(std::string_view header, std::string_view key) {
  for (const char quote : {'\'', '"'}) {
    const std::size_t at = header.find(fmt::format("{0}{1}{0}", quote, key));
    if (at == std::string_view::npos) continue;
    return header.substr(
        std::min(header.find_first_not_of(": ", at + key.size() + 2), header.size()));
  }
  throw InputError(fmt::format("the .npy header has no '{}'", key));
}

NpyElement parse_element(std::string_view field) {
  if (field.size() >= 5 && field[4] == field[0] && std::strchr("<>|=", field[1]) != nullptr) {
    const NpyElement element{field[2], static_cast<std::size_t>(field[3] - '0'), field[1] == '>'};
    const bool whole = element.kind == 'i' || element.kind == 'u';
    const std::size_t least_bytes = whole ? 1 : 4;
    if ((whole || element.kind == 'f') && std::has_single_bit(element.bytes) &&
        element.bytes >= least_bytes && element.bytes <= 8) {
      return element;
    }
  }
  const std::string_view type = field.substr(0, field.find(','));
  throw InputError(
      fmt::format("the elements have the type {}: save the array after .astype(float)",
                  quoted_text(type.size() > 2 ? type.substr(1, type.size() - 2) : type)));
}

std::vector<std::uint64_t> parse_shape(std::string_view field) {
  std::vector<std::uint64_t> shape;
  const char* at = field.data();
  const char* const end = at + field.size();
  if (at == end || *at++ != '(') throw InputError("the .npy header's shape is damaged");
  for (;;) {
    // Python 2 ends long integers with L.
    while (at != end && (*at == ' ' || *at == ',' || *at == 'L')) ++at;
    if (at != end && *at == ')') return shape;
    const auto [next, error] = std::from_chars(at, end, shape.emplace_back());
    if (error != std::errc()) throw InputError("the .npy header's shape is damaged");
    at = next;
  }
}

void require_batch_shape(const std::vector<std::uint64_t>& shape, std::size_t states) {
  if (shape.size() == 3 && shape[1] == 2 &&
      (states == 0 ? shape[2] > 0 && shape[2] <= max_stored_states : shape[2] == states)) {
    return;
  }
  const std::string found = fmt::format("{}", fmt::join(shape, ", "));
  const bool pairs = shape.size() == 3 && shape[1] == states && shape[2] == 2;
  throw InputError(fmt::format(
      "the array has shape ({}), but must have (N, 2, {}): each box's lower bounds, then its upper "
      "ones{}",
      found.substr(0, 80), states == 0 ? "states" : std::to_string(states),
      pairs ? "; .transpose(0, 2, 1) gives that" : ""));
}

class NpyBoxes final : public BoxFile {
 public:
  NpyBoxes(File file, const std::string& path, std::size_t expected_states)
      : file_(std::move(file)) {
    try {
      describe(read_header(), expected_states);
    } catch (const InputError& error) {
      throw InputError(path + ": " + error.what());
    }
  }

  void read(std::uint64_t first, std::span<double> batch) const override {
    const std::size_t width = 2 * state_count;
    if (!fortran_order_) return read_elements(first * width, batch);
    const std::size_t boxes = batch.size() / width;
    std::vector<double> columns(batch.size());
    if (boxes == count) read_elements(0, columns);
    for (std::size_t k = 0; k < width; ++k) {
      const std::span column(columns.data() + k * boxes, boxes);
      if (boxes != count) read_elements(k * count + first, column);
      const std::size_t bound = k % 2 * state_count + k / 2;
      for (std::size_t b = 0; b < boxes; ++b) batch[b * width + bound] = column[b];
    }
  }

 private:
  std::string read_header() {
    // The magic, two bytes of version, and the header's length: two bytes in version 1, else four.
    std::string start(npy_magic.size() + 6, 0);
    if (file_.size() < start.size()) throw InputError("the .npy header is cut short");
    file_.read_at(0, start);
    const int version = static_cast<unsigned char>(start[npy_magic.size()]);
    if (version < 1 || version > 3)
      throw InputError(fmt::format("unknown .npy version {}", version));
    const std::size_t length_bytes = version == 1 ? 2 : 4;
    std::uint32_t length = 0;
    std::memcpy(&length, &start[npy_magic.size() + 2], length_bytes);
    data_offset_ = npy_magic.size() + 2 + length_bytes + length;
    if (data_offset_ > file_.size()) throw InputError("the .npy header is cut short");
    if (length > max_npy_header_bytes) throw InputError("the .npy header is too long");
    std::string header(length, 0);
    file_.read_at(data_offset_ - length, header);
    return header;
  }

  void describe(const std::string& header, std::size_t expected_states) {
    element_ = parse_element(npy_field(header, "descr"));
    const std::string_view order = npy_field(header, "fortran_order");
    fortran_order_ = order.starts_with("True");
    if (!fortran_order_ && !order.starts_with("False")) {
      throw InputError("the .npy header's fortran_order is damaged");
    }
    const auto shape = parse_shape(npy_field(header, "shape"));
    require_batch_shape(shape, expected_states);
    count = shape[0];
    state_count = shape[2];
    if (count == 0) throw InputError("the array holds no box");
    const std::uint64_t box_bytes = 2 * state_count * element_.bytes;
    const std::uint64_t data_bytes = file_.size() - data_offset_;
    if (data_bytes / box_bytes < count) {
      throw InputError(fmt::format("the file is cut short: it holds {} of its {} boxes",
                                   data_bytes / box_bytes, count));
    }
    if (data_bytes != count * box_bytes) {
      throw InputError("there is more data after the array: save one array in a file");
    }
  }

  void read_elements(std::uint64_t first, std::span<double> values) const {
    const std::uint64_t offset = data_offset_ + first * element_.bytes;
    if (element_.is_native()) return file_.read_at(offset, writable_bytes_of(values));
    std::string stored(values.size() * element_.bytes, 0);
    file_.read_at(offset, stored);
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = element_.decode(&stored[k * element_.bytes]);
    }
  }

  File file_;
  std::uint64_t data_offset_ = 0;
  NpyElement element_;
  bool fortran_order_ = false;
};

}  // namespace

std::string npy_header(std::uint64_t boxes, std::size_t states) {
  // NumPy pads the header so that the data starts at a multiple of 64 bytes.
  constexpr std::uint16_t length = 128 - npy_magic.size() - 4;
  const std::string fields = fmt::format(
      "{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, 2, {}), }}", boxes, states);
  return std::string(npy_magic) + Packer().put('\1').put('\0').put(length).bytes() +
         fmt::format("{:<{}}\n", fields, length - 1);
}

std::unique_ptr<BoxFile> open_npy(File file, const std::string& path, const BoxFileFormat& format,
                                  const Execution& execution) {
  auto boxes = std::make_unique<NpyBoxes>(std::move(file), path, format.states.size());
  if (format.holds_results()) return boxes;
  Checksum checksum;
  std::uint64_t first = 0;
  boxes->for_each_batch(execution, "reading boxes", [&](std::span<const double> batch) {
    if (const auto fault = find_fault(batch, format.states)) {
      throw InputError(fmt::format("{}: at index {}: {}", path, first + fault->box, fault->cause));
    }
    checksum.add(bytes_of(batch));
    first += batch.size() / (2 * boxes->state_count);
  });
  boxes->checksum = checksum.value();
  return boxes;
}

}  // namespace tightreach
