// Takes one box out of a request, and hands its result back.
#pragma once

#include "host/backend/engine.hpp"

namespace tightreach {

struct BoxResult {
  Box bounds;
  Box swept;  // Empty where nothing was swept.
  kernels::Outcome outcome = kernels::ok;
  double gap = 0;
};

Box box_of(const Request& request, std::size_t index, std::size_t states);

inline std::span<const double> inputs_of(const Request& request, std::size_t index,
                                         std::size_t inputs) {
  return request.inputs.subspan((request.first + index) / request.boxes_per_input * inputs, inputs);
}

/// Writes the request's outputs for this box, and adds it to the summary.
void deliver(const BoxResult& result, const Request& request, std::size_t index, Summary& summary);

}  // namespace tightreach
