// What the host hands to a GPU's kernels, beyond a Launch.
#pragma once

#include "kernels/cells.hpp"
#include "kernels/lattice.hpp"
#include "kernels/launch.hpp"

namespace tightreach::kernels {

inline constexpr int warp_width = 32;
inline constexpr int block_threads = 128;
/// A warp's room for the open cells of a search. Shared memory would hold a sixth of it, and a
/// search that runs out of room leaves a gap.
inline constexpr int warp_pool_bytes = 1 << 16;
/// A plan with at most so many constants reads them from constant memory.
inline constexpr int banked_constants = 1024;

/// The columns of some boxes on a device, and what is needed to fill them and to read them out.
struct Chunk {
  Launch launch;
  int states;
  int inputs;
  int set_columns;
  int clock_columns;
  Count first;  // The number of the first box.

  const LatticeAxis* lattice;   // Null where the host has copied the bounds.
  const double* input_vectors;  // From the vector of the first box on.
  double* input_columns;
  Count boxes_per_input;
  int has_outcomes;  // The host has copied those of an earlier part.

  const CellAxis* cell_axes;
  int* cells;  // Null where they are not wanted.
};

struct WarpLaunch {
  Launch launch;
  Count threads;
  const unsigned* order;  // The box of each thread. Null gives thread k box k.
  char* pools;            // One per warp, for a plan that searches or has a shape.
};

}  // namespace tightreach::kernels
