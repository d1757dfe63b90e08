// One pass of a large model, and how to build it: a tape whose arguments and results are ports.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "host/plan/face.hpp"
#include "host/plan/plan.hpp"
#include "kernels/passes/pass.hpp"

namespace tightreach::wide {

using kernels::Offset;

struct Pass {
  Plan plan;  // Only its rates, objectives and constants. The results are outputs, then peaks.
  std::vector<kernels::Port> ports;
  std::vector<kernels::Address> addresses;
  std::vector<kernels::Peak> peak_kinds;
  int inputs = 0;
  int outputs = 0;
  int peaks = 0;
  int skips = 0;
  bool sums = false;
  Offset items = 0;
  double cost = 0;  // Operations per item.

  std::size_t port_count() const { return ports.size(); }
  std::size_t constant_count() const { return plan.constants.size(); }
  kernels::Port port(int k) const { return ports[k]; }
  kernels::Peak peak(int k) const { return peak_kinds[k]; }
};

/// A position for each item and term: start + per_item * item + per_term * term, or an entry of
/// the column at `list` plus `start`.
struct Places {
  Offset start = 0;
  Offset per_item = 0;
  Offset per_term = 0;
  std::optional<Offset> list;

  Places operator+(Offset shift) const { return {start + shift, per_item, per_term, list}; }
  // NOLINTNEXTLINE(modernize-use-nullptr)
  friend auto operator<=>(const Places&, const Places&) = default;
};

inline constexpr Places each_item{.per_item = 1};
inline constexpr int whole_memory = 0;

class PassBuilder {
 public:
  PassBuilder(Offset items, bool certified);
  PassBuilder(const PassBuilder&) = delete;
  PassBuilder& operator=(const PassBuilder&) = delete;

  /// Makes each item a sum over the terms from `first` to `last`, of which there are at most
  /// `most`, except those at `skipped`. Call it before anything else.
  void sum_over(Places first, Places last, const std::vector<Places>& skipped, Offset most);

  Value read(int slot, Places places, const Facts& facts = {});
  /// The positions themselves.
  Value index(Places places, const Facts& facts = {});
  Value number(int which, const Facts& facts = {});
  /// What the next `write` has been given for the terms so far.
  Value total();

  void write(int slot, Places places, Value value);
  void raise(kernels::Peak peak, Value value);
  /// 1 where the mask holds, and else 0.
  Value flag(Value mask) { return tape.select(mask, tape.constant(1), tape.constant(0)); }

  Pass finish();

  TapeBuilder tape;
  Intervals intervals;
  Graph graph;
  Scope scope;
  FaceBounder bounder;

 private:
  Value add_input(kernels::Port port, Places places, const Facts& facts);
  void drop_unread_inputs();

  Pass pass_;
  Offset terms_ = 1;
  std::map<std::tuple<kernels::Access, int, Places>, Value> inputs_;
  std::vector<std::pair<kernels::Port, Places>> outputs_;
  std::vector<Value> results_;
  std::map<kernels::Peak, Value> peaks_;
};

}  // namespace tightreach::wide
