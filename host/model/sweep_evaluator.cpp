#include "host/model/sweep_evaluator.hpp"

#include <algorithm>
#include <cmath>

#include "host/model/function.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace {

struct Extremes {
  double lower;
  double upper;
};

constexpr Extremes anything{-INFINITY, INFINITY};

Extremes product_extremes(const Sweep& a, const Sweep& b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const auto [least, greatest] = std::minmax({times(a.lower, b.lower), times(a.lower, b.upper),
                                              times(a.upper, b.lower), times(a.upper, b.upper)});
  return {least, greatest};
}

Extremes magnitude_extremes(const Sweep& a) {
  return {std::max({0.0, a.lower, -a.upper}), std::max(-a.lower, a.upper)};
}

// Through the enclosure of constants, which is slower than the cases that come first.
Extremes folded_extremes(const Node& node, const std::array<Sweep, 3>& of) {
  const Sweep& a = of[0];
  const Sweep& b = of[1];
  const auto is_undefined = [&](double x) {
    return std::isnan(evaluate(node.op, x, b.at[0], 0, 0));
  };
  const Function* function = info(node.op).function;
  if (function != nullptr &&
      (function->call.arity == 1 || (node.op == Op::Pow && b.lower == b.upper))) {
    // Two undefined ends may also have the domain between them.
    const double inside = std::clamp(0.0, function->domain.lower, function->domain.upper);
    if ((a.lower > inside || a.upper <= inside) && std::isfinite(a.upper - a.lower) &&
        is_undefined(a.lower) && is_undefined(a.upper)) {
      return {NAN, NAN};
    }
  }
  std::array<Constant, 3> ranges;
  std::ranges::transform(of, ranges.begin(), [](const Sweep& x) {
    return Constant{std::fmin(std::fmax(x.at[0], x.lower), x.upper), x.lower, x.upper};
  });
  const Constant range =
      fold(node.op, std::span(ranges).first(node.arguments().size()), node.index);
  return range.lower <= range.upper ? Extremes{range.lower, range.upper} : anything;
}

Extremes extremes_of(const Node& node, const std::array<Sweep, 3>& of) {
  const auto& [a, b, c] = of;
  if (node.op == Op::If || node.op == Op::Branch) {
    const bool first = node.op == Op::If ? a.upper != 0 : a.lower <= 0;
    const bool second = node.op == Op::If ? a.lower == 0 : a.upper >= 0;
    if (first != second) return first ? Extremes{b.lower, b.upper} : Extremes{c.lower, c.upper};
    if (std::isnan(b.lower) || std::isnan(c.lower)) return anything;
    return {std::min(b.lower, c.lower), std::max(b.upper, c.upper)};
  }
  if (std::isnan(b.lower)) return {NAN, NAN};
  const auto known = [](Extremes range) { return range.lower <= range.upper ? range : anything; };
  switch (node.op) {
    case Op::Add:
      return known({a.lower + b.lower, a.upper + b.upper});
    case Op::Sub:
      return known({a.lower - b.upper, a.upper - b.lower});
    case Op::Neg:
      return {-a.upper, -a.lower};
    case Op::Mul:
      return product_extremes(a, b);
    case Op::Div:
      if (b.lower <= 0 && b.upper >= 0) return b.lower == b.upper ? Extremes{NAN, NAN} : anything;
      return product_extremes(a, {.lower = 1 / b.upper, .upper = 1 / b.lower});
    case Op::Min:
      return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Op::Max:
      return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Op::Abs:
      return magnitude_extremes(a);
    case Op::PowInt: {
      const Extremes base =
          node.index % 2 == 0 ? magnitude_extremes(a) : Extremes{a.lower, a.upper};
      return {evaluate(node.op, base.lower, 0, 0, node.index),
              evaluate(node.op, base.upper, 0, 0, node.index)};
    }
    default:
      return folded_extremes(node, of);
  }
}

// A term that no loop reaches may read past the end of its family.
template <class T>
const T* member_at(std::span<const T> family, double position) {
  return position >= 0 && position < static_cast<double>(family.size())
             ? &family[static_cast<std::size_t>(position)]
             : nullptr;
}

}  // namespace

SweepEvaluator::SweepEvaluator(const Graph& graph, std::span<const NodeId> roots,
                               std::span<const IndexSet> free) {
  const std::vector<NodeId> ids = nodes_outside_terms(graph, roots);
  const auto place_of = [&](NodeId id) {
    return static_cast<NodeId>(std::ranges::lower_bound(ids, id) - ids.begin());
  };
  // One more than the nodes, for the arguments that an operation does not have.
  values_.resize(ids.size() + 1, Sweep::still(0));
  for (const NodeId id : ids) {
    Node node = graph[id];
    const Node written = node;
    node.args.fill(static_cast<NodeId>(ids.size()));
    std::ranges::transform(written.arguments(), node.args.begin(), place_of);
    if (node.op == Op::Sum) {
      node.args[2] = static_cast<NodeId>(terms_.size());
      terms_.emplace_back(graph, std::span(&written.args[2], 1), free);
    }
    (free[id] == 0 ? fixed_ : indexed_).push_back({node, place_of(id)});
  }
  for (const NodeId root : roots) {
    roots_.push_back(place_of(root));
    indices_ |= free[root];
  }
}

void SweepEvaluator::start(const Stretch& stretch) {
  stretch_ = &stretch;
  for (SweepEvaluator& term : terms_) term.start(stretch);
  for (const auto& [node, result] : fixed_) values_[result] = compute(node, {});
}

void SweepEvaluator::evaluate(const LoopIndices& indices) {
  poll_stop(16 * indexed_.size());
  for (const auto& [node, result] : indexed_) values_[result] = compute(node, indices);
}

Sweep SweepEvaluator::compute(const Node& node, const LoopIndices& indices) {
  const Sweep& a = values_[node.args[0]];
  const auto position = static_cast<double>(node.index);
  switch (node.op) {
    case Op::Constant:
      return Sweep::still(node.constant.value);
    case Op::Time:
      return stretch_->time;
    case Op::Input:
      return Sweep::still(stretch_->inputs[node.index]);
    case Op::LoopIndex:
      return Sweep::still(static_cast<double>(indices[node.index]));
    case Op::State:
    case Op::StateAt: {
      const Sweep* state = member_at(stretch_->states, node.op == Op::State ? position : a.at[0]);
      return state != nullptr ? *state : Sweep::still(NAN);
    }
    case Op::Disturbance:
    case Op::DisturbanceAt: {
      const double* value =
          member_at(stretch_->disturbances, node.op == Op::Disturbance ? position : a.at[0]);
      return Sweep::still(value != nullptr ? *value : NAN);
    }
    case Op::Sum:
      return sum(node, indices);
    default:
      break;
  }
  const Sweep& b = values_[node.args[1]];
  const Sweep& c = values_[node.args[2]];
  const auto value_at = [&](int k) {
    return tightreach::evaluate(node.op, a.at[k], b.at[k], c.at[k], node.index);
  };
  if (a.lower == a.upper && b.lower == b.upper && c.lower == c.upper && node.op != Op::Branch &&
      node.op != Op::Impulse) {
    return Sweep::still(value_at(0));
  }
  const auto [lower, upper] =
      std::isnan(a.lower) ? Extremes{NAN, NAN} : extremes_of(node, {a, b, c});
  return {{value_at(0), value_at(1), value_at(2), value_at(3)}, lower, upper};
}

Sweep SweepEvaluator::sum(const Node& node, LoopIndices indices) {
  SweepEvaluator& term = terms_[node.args[2]];
  const auto last = static_cast<std::int64_t>(values_[node.args[1]].at[0]);
  std::int64_t& index = indices[node.index];
  Sweep total = Sweep::still(0);
  for (index = static_cast<std::int64_t>(values_[node.args[0]].at[0]); index <= last; ++index) {
    term.evaluate(indices);
    std::ranges::transform(total.at, term[0].at, total.at.begin(), std::plus());
    total.lower += term[0].lower;
    total.upper += term[0].upper;
  }
  return total;
}

}  // namespace tightreach
