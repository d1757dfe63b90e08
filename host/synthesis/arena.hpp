// Answers a game's questions about many tiles at once, over threads and ranks. Every rank gets
// the same answers, and so holds the same sets.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "host/support/journal.hpp"
#include "host/synthesis/transitions.hpp"

namespace tightreach::synthesis {

/// An input is good for a cell if the pair is enabled and all its successors lie in the set.
enum class Question { FirstGoodInput, AllGoodInputs, NoGoodInput };

struct Answer {
  std::uint64_t tile;
  std::uint64_t cells;
  std::uint64_t input;
};

class Arena {
 public:
  Arena(const Transitions& transitions, const Execution& execution, Journal& journal);

  const Tiling& tiling() const { return transitions_.tiling(); }
  std::uint64_t inputs() const { return transitions_.inputs(); }

  /// Asks about the cells of `open` in `tiles`, a fixed number of tiles at a time. `take` may
  /// change the two sets, which then counts from the next batch on.
  void ask(Question question, std::span<const std::uint64_t> tiles, const CellSet& open,
           const CellSet& set, const std::function<void(const Answer&)>& take);

  void set_progress(double fraction) { progress_ = fraction; }

 private:
  void answer(Question question, std::uint64_t tile, std::uint64_t open, const CellSet& set,
              std::vector<Answer>& answers) const;
  std::string answer_batch(Question question, std::span<const std::uint64_t> tiles,
                           const CellSet& open, const CellSet& set);

  const Transitions& transitions_;
  const Execution& execution_;
  Journal& journal_;
  std::vector<std::vector<Answer>> parts_;
  double progress_ = 0;
};

}  // namespace tightreach::synthesis
