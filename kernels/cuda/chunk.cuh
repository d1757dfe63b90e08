// The GPU kernels that run before and after a model's, with a thread per box. They are compiled
// without fused multiply-adds, so that edges and cell numbers equal the host's to the last bit.
#pragma once

#include "kernels/cuda/warp.cuh"

namespace tightreach::kernels {

TIGHTREACH_INLINE void generate_box(const Chunk& chunk, Count box) {
  const Launch& launch = chunk.launch;
  Count rest = chunk.first + box;
  for (int i = 0; i < chunk.states; ++i) {
    const LatticeAxis axis = chunk.lattice[i];
    const Count piece = rest % axis.pieces;
    rest /= axis.pieces;
    launch.bounds[i * launch.stride + box] = lattice_edge(axis, piece) - axis.pad;
    launch.bounds[(chunk.states + i) * launch.stride + box] =
        lattice_edge(axis, piece + 1) + axis.pad;
  }
  // A set may leave some of its extras unused, and whole columns are copied.
  for (int k = 2 * chunk.states; k < chunk.set_columns; ++k) {
    launch.bounds[k * launch.stride + box] = 0;
  }
}

/// Runs on the padding too.
extern "C" __global__ void fill_chunk(const __grid_constant__ Chunk chunk) {
  const Launch& launch = chunk.launch;
  const Count box = thread_number();
  if (box >= launch.stride) return;
  const bool padding = box >= launch.count;
  const Outcome outcome = padding ? diverged : chunk.has_outcomes ? launch.outcomes[box] : ok;
  const bool ended = status_of(outcome) != ok;
  launch.outcomes[box] = outcome;
  launch.gaps[box] = 0;

  if (ended) {
    for (int k = 0; k < chunk.set_columns; ++k)
      launch.bounds[k * launch.stride + box] = Warp<double>::nan();
  } else if (chunk.lattice != nullptr) {
    generate_box(chunk, box);
  }
  if (padding) {
    // A launch that resumes reads these, and may pad its last warp with a box that never ran.
    for (int k = 0; launch.swept != nullptr && k < 2 * chunk.states; ++k)
      launch.swept[k * launch.stride + box] = 0;
    for (int k = 0; k < chunk.clock_columns; ++k) launch.clocks[k * launch.stride + box] = 0;
  }
  if (chunk.inputs == 0) return;
  const Count vector =
      (chunk.first + box) / chunk.boxes_per_input - chunk.first / chunk.boxes_per_input;
  for (int k = 0; k < chunk.inputs; ++k) {
    chunk.input_columns[k * launch.stride + box] =
        padding ? 0 : chunk.input_vectors[vector * chunk.inputs + k];
  }
}

/// Runs on the padding too, so that whole columns can be copied.
extern "C" __global__ void finish_chunk(const __grid_constant__ Chunk chunk) {
  const Launch& launch = chunk.launch;
  const Count box = thread_number();
  if (box >= launch.stride) return;
  const Outcome status = status_of(launch.outcomes[box]);
  for (int i = 0; i < chunk.states; ++i) {
    const Count lower = i * launch.stride + box;
    const Count upper = lower + chunk.states * launch.stride;
    if (launch.swept != nullptr && status != ok && status != left_domain) {
      launch.swept[lower] = launch.swept[upper] = Warp<double>::nan();
    }
    if (chunk.cells != nullptr) {
      chunk.cells[lower] = first_cell(chunk.cell_axes[i], launch.bounds[lower]);
      chunk.cells[upper] = last_cell(chunk.cell_axes[i], launch.bounds[upper]);
    }
  }
}

}  // namespace tightreach::kernels
