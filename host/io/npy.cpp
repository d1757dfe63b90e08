#include "host/io/npy.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/support/bytes.hpp"
#include "host/support/checksum.hpp"
#include "host/support/text.hpp"

namespace tightreach {
namespace {

constexpr std::size_t max_stored_states = 100'000'000;

void require_batch_shape(const NpyLayout& layout, std::size_t states) {
  const std::vector<std::uint64_t>& shape = layout.shape;
  if (shape.size() == 3 && shape[1] == 2 &&
      (states == 0 ? shape[2] > 0 && shape[2] <= max_stored_states : shape[2] == states)) {
    return;
  }
  const bool pairs = shape.size() == 3 && shape[1] == states && shape[2] == 2;
  throw InputError(fmt::format(
      "the array has shape {}, but must have (N, 2, {}): each box's lower bounds, then its upper "
      "ones{}",
      layout.shape_text(), states == 0 ? "states" : std::to_string(states),
      pairs ? "; .transpose(0, 2, 1) gives that" : ""));
}

class NpyBoxes final : public BoxFile {
 public:
  NpyBoxes(File file, const std::string& path, std::size_t expected_states)
      : file_(std::move(file)) {
    try {
      const auto read_at = [this](std::uint64_t at, std::span<char> to) { file_.read_at(at, to); };
      describe(NpyLayout(file_.size(), read_at), expected_states);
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
  void describe(const NpyLayout& layout, std::size_t expected_states) {
    element_ = layout.element;
    fortran_order_ = layout.fortran_order;
    data_offset_ = layout.data_offset;
    require_batch_shape(layout, expected_states);
    const std::vector<std::uint64_t>& shape = layout.shape;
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
