// A large model runs as passes over its components. A pass evaluates one tape for each of its
// items, on numbers that it reads from and writes to one block of memory through its ports.
#pragma once

#include "kernels/portable.hpp"

namespace tightreach::kernels {

using Offset = long long;

/// Memory starts with the numbers 0 to `pass_margin - 1`, and a team may read this far past either
/// end of a column.
inline constexpr int pass_margin = 32;

enum class Access {
  Number,   // Entry `slot` of the launch's numbers.
  Index,    // The address itself, as a number.
  Total,    // The running value of result `slot`, in a pass that sums.
  Same,     // One place for all items.
  Next,     // Neighbouring items have neighbouring places.
  Strided,  //
  Listed,   // Each item's place is an entry of a column.
};

struct Port {
  Access access;
  int slot;  // Which of the launch's vectors it is in.
};

struct Address {
  Offset start;
  Offset per_item;
  Offset per_term;
  Offset list;  // Where the column of a Listed port starts.
};

/// A pass that sums starts with these Index ports. Those that follow are terms to leave out.
enum SumPort { FirstTermPort, LastTermPort, FirstSkipPort };

/// What passes report: each is the greatest of a value that is never negative, over all items.
enum Peak {
  FaultPeak,
  GapPeak,
  SizePeak,
  CrossedPeak,
  OutsidePeak,
  ClippedPeak,
  ErrorPeak,
  ChangePeak
};
inline constexpr int peak_count = 8;

/// A result whose slot is this is not written.
inline constexpr Offset no_vector = -1;

/// What changes between runs of a pass. Slot 0 is the whole memory.
struct PassArguments {
  Offset slots[12];
  double numbers[12];
};

struct PassLaunch {
  double* memory;
  const double* constants;
  const Address* addresses;  // One per port: the inputs, then the outputs.
  double* peaks;
  char* pools;  // On a GPU, one per warp for a pass that searches.
  Offset first_item;
  Offset end_item;
  PassArguments arguments;
};

}  // namespace tightreach::kernels
