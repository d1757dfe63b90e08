// Goes through boxes in parts, so that a file takes little memory and a stop is soon noticed.
#pragma once

#include <algorithm>
#include <span>

#include "host/io/box_file.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"

namespace tightreach::plotting {

inline std::uint64_t boxes_per_batch(std::size_t states) {
  return (std::uint64_t{1} << 17) / states + 1;
}

template <class Take>
void for_each_batch(std::span<const double> boxes, std::size_t states, const Take& take) {
  const std::size_t most = boxes_per_batch(states) * 2 * states;
  for (std::size_t first = 0; first < boxes.size(); first += most) {
    poll_stop();
    take(boxes.subspan(first, std::min(most, boxes.size() - first)));
  }
}

template <class Take>
void for_each_batch(const BoxFile& file, const Execution& execution, const Take& take) {
  const std::uint64_t most = boxes_per_batch(file.state_count);
  std::vector<double> batch;
  for (std::uint64_t first = 0; first < file.count; first += most) {
    report_progress(execution, "drawing",
                    static_cast<double>(first) / static_cast<double>(file.count));
    batch.resize(std::min(most, file.count - first) * 2 * file.state_count);
    file.read(first, batch);
    take(std::span<const double>(batch));
  }
}

}  // namespace tightreach::plotting
