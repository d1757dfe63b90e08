#include "host/support/npy_layout.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "host/support/text.hpp"
#include "tightreach/error.hpp"

namespace tightreach {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::size_t max_npy_header_bytes = 1 << 16;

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

}  // namespace

double NpyElement::decode(const char* data) const {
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

NpyLayout::NpyLayout(std::uint64_t file_bytes, const ReadAt& read_at) {
  // The magic, two bytes of version, and the header's length: two bytes in version 1, else four.
  std::string start(npy_magic.size() + 6, 0);
  if (file_bytes < start.size()) throw InputError("the .npy header is cut short");
  read_at(0, start);
  const int version = static_cast<unsigned char>(start[npy_magic.size()]);
  if (version < 1 || version > 3) throw InputError(fmt::format("unknown .npy version {}", version));
  const std::size_t length_bytes = version == 1 ? 2 : 4;
  std::uint32_t length = 0;
  std::memcpy(&length, &start[npy_magic.size() + 2], length_bytes);
  data_offset = npy_magic.size() + 2 + length_bytes + length;
  if (data_offset > file_bytes) throw InputError("the .npy header is cut short");
  if (length > max_npy_header_bytes) throw InputError("the .npy header is too long");
  std::string header(length, 0);
  read_at(data_offset - length, header);

  element = parse_element(npy_field(header, "descr"));
  const std::string_view order = npy_field(header, "fortran_order");
  fortran_order = order.starts_with("True");
  if (!fortran_order && !order.starts_with("False")) {
    throw InputError("the .npy header's fortran_order is damaged");
  }
  shape = parse_shape(npy_field(header, "shape"));
}

std::string NpyLayout::shape_text() const {
  return "(" + fmt::format("{}", fmt::join(shape, ", ")).substr(0, 80) + ")";
}

}  // namespace tightreach
