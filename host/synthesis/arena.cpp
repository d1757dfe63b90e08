// Cuts a question into batches, and each batch into parts for the threads.
#include "host/synthesis/arena.hpp"

#include "host/support/bytes.hpp"
#include "host/support/cluster.hpp"
#include "host/support/monitor.hpp"
#include "host/support/stop.hpp"
#include "host/synthesis/containment.hpp"

namespace tightreach::synthesis {
namespace {

// Both count tiles times inputs. The batches must not depend on the threads or the ranks, or a
// resumed run would ask other questions.
constexpr std::uint64_t batch_work = 1 << 20;
constexpr std::uint64_t part_work = 1 << 11;

}  // namespace

Arena::Arena(const Transitions& transitions, const Execution& execution, Journal& journal)
    : transitions_(transitions), execution_(execution), journal_(journal) {}

void Arena::ask(Question question, std::span<const std::uint64_t> tiles, const CellSet& open,
                const CellSet& set, const std::function<void(const Answer&)>& take) {
  const std::size_t batch_tiles = batch_work / inputs() + 1;
  std::vector<std::uint64_t> batch;
  for (auto next = tiles.begin(); next != tiles.end(); batch.clear()) {
    for (; next != tiles.end() && batch.size() < batch_tiles; ++next) {
      if (open[*next] != 0) batch.push_back(*next);
    }
    if (batch.empty()) return;
    report_progress(execution_, "solving", progress_);
    std::optional<std::string> answers = journal_.replay();
    if (!answers) {
      answers = answer_batch(question, batch, open, set);
      journal_.add(*answers);
    }
    Unpacker reader(*answers);
    for (std::size_t k = answers->size() / sizeof(Answer); k > 0; --k) take(reader.get<Answer>());
  }
}

std::string Arena::answer_batch(Question question, std::span<const std::uint64_t> tiles,
                                const CellSet& open, const CellSet& set) {
  const std::size_t part_tiles = part_work / inputs() + 1;
  const std::size_t parts = (tiles.size() + part_tiles - 1) / part_tiles;
  if (parts_.size() < parts) parts_.resize(parts);
  const auto answer_part = [&](std::size_t part) {
    // Neighbouring vectors share a cache line, so each grows on its thread's stack.
    std::vector<Answer> answers = std::move(parts_[part]);
    answers.clear();
    const std::size_t end = std::min((part + 1) * part_tiles, tiles.size());
    for (std::size_t k = part * part_tiles; k < end; ++k) {
      answer(question, tiles[k], open[tiles[k]], set, answers);
    }
    parts_[part] = std::move(answers);
  };
  for_each_part(parts, answer_part, execution_.threads);
  std::string own;
  for (std::size_t part = 0; part < parts; ++part) own += bytes_of(parts_[part]);
  if (Cluster::world().size() == 1) return own;
  std::string all;
  for (const std::string& share : Cluster::world().all_gather(own)) all += share;
  return all;
}

void Arena::answer(Question question, std::uint64_t tile, std::uint64_t open, const CellSet& set,
                   std::vector<Answer>& answers) const {
  Indices corner;
  tiling().locate(tile, corner);
  const auto try_run = [&](std::uint64_t input, std::uint64_t cells, const CellRanges& offsets) {
    if ((cells & open) == 0) return true;
    const std::uint64_t good = cells_leading_into(set, tiling(), corner, offsets, cells & open);
    if (good == 0) return true;
    if (question != Question::AllGoodInputs) open &= ~good;
    if (question == Question::NoGoodInput) return open != 0;
    if (answers.empty() || answers.back().tile != tile || answers.back().input != input) {
      answers.push_back({tile, 0, input});
    }
    answers.back().cells |= good;
    return open != 0;
  };
  const bool held = transitions_.visit_runs(corner, try_run);
  if (held && question == Question::NoGoodInput && open != 0) answers.push_back({tile, open, 0});
}

}  // namespace tightreach::synthesis
