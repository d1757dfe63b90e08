#include "host/linear/coefficients.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

constexpr Constant undefined{NAN, NAN, NAN};

// Products of enclosures take their corners with fmin, which would lose a NaN.
bool is_finite(Constant number) {
  return std::isfinite(number.value) && std::isfinite(number.lower) && std::isfinite(number.upper);
}

Constant times(Constant a, Constant b) {
  if (!is_finite(a) || !is_finite(b)) return undefined;
  return a.is(1) ? b : a * b;
}

std::int64_t place_at(const Affine& form, const LoopIndices& indices) {
  return std::inner_product(indices.begin(), indices.end(), form.slopes.begin(), form.offset);
}

bool keeps_affine(Op op, const std::array<bool, 3>& varies) {
  if (op == Op::Add || op == Op::Sub || op == Op::Neg) return true;
  if (op == Op::Mul) return !varies[0] || !varies[1];
  if (op == Op::Div) return !varies[1];
  return op == Op::If && !varies[0];
}

}  // namespace

CoefficientReader::CoefficientReader(const Graph& graph, Variables variables)
    : graph_(graph), variables_(variables), factors_(variables.count) {}

// What reads neither a variable nor an index gets its value here, once.
CoefficientReader::Tape& CoefficientReader::tape_of(NodeId root) {
  const auto [entry, added] = tapes_.try_emplace(root);
  Tape& tape = entry->second;
  if (!added) return tape;
  find_free_indices(graph_, free_);
  const std::vector<NodeId> ids = surface_of(graph_, root);
  poll_stop(256 * ids.size());
  for (const NodeId id : ids) {
    Step step{graph_[id]};
    const Op op = step.node.op;
    const std::size_t arity = step.node.arguments().size();
    std::array<bool, 3> varies{};
    for (std::size_t k = 0; k < arity; ++k) {
      NodeId& argument = step.node.args[k];
      if (!is_leaf_or_loop(op)) {
        argument = std::ranges::lower_bound(ids, argument) - ids.begin();
        varies[k] = tape.steps[argument].varies;
      } else if (k < 2) {
        const auto form = affine_form(graph_, argument);
        tape.is_affine = tape.is_affine && form;
        step.places[k] = form.value_or(Affine{});
      }
    }
    if (op == Op::Sum) {
      const Tape& term = tape_of(step.node.args[2]);
      tape.is_affine = tape.is_affine && term.is_affine;
      step.varies = term.is_affine && term.steps.back().varies;
    } else if (is_leaf_or_loop(op)) {
      step.varies = op != Op::Constant && op != Op::LoopIndex && op != Op::Entry;
    } else {
      step.varies = varies[0] || varies[1] || varies[2];
      tape.is_affine = tape.is_affine && (!step.varies || keeps_affine(op, varies));
    }
    if (!tape.is_affine) break;
    if (!step.varies && free_[id] == 0) {
      step.node = {.constant = value_of(tape, step, {})};
    }
    tape.steps.push_back(step);
  }
  return tape;
}

void CoefficientReader::evaluate(Tape& tape, const LoopIndices& indices) {
  poll_stop(32 * tape.steps.size());
  for (Step& step : tape.steps) {
    step.weight.reset();
    if (!step.varies) step.node.constant = value_of(tape, step, indices);
  }
}

Constant CoefficientReader::value_of(const Tape& tape, const Step& step, LoopIndices indices) {
  const Node& node = step.node;
  if (node.op == Op::Constant) return node.constant;
  if (node.op == Op::LoopIndex) return Constant::exact(static_cast<double>(indices[node.index]));
  if (node.op == Op::Entry) return graph_.array(node.index).at(place_at(step.places[0], indices));
  if (node.op == Op::Sum) {
    Tape& term = tape_of(node.args[2]);
    const std::int64_t last = place_at(step.places[1], indices);
    Constant total;
    for (std::int64_t& k = indices[node.index] = place_at(step.places[0], indices); k <= last;
         ++k) {
      evaluate(term, indices);
      total = total + term.steps.back().node.constant;
    }
    return total;
  }
  std::array<Constant, 3> all{};
  std::ranges::transform(node.arguments(), all.begin(),
                         [&](NodeId k) { return tape.steps[k].node.constant; });
  if (node.op == Op::If && (all[0].is(0) || all[0].is(1))) return all[all[0].is(1) ? 1 : 2];
  const std::span values = std::span(all).first(node.arguments().size());
  if (!std::ranges::all_of(values, is_finite) || may_be_undefined(node.op, values))
    return undefined;
  return fold(node.op, values, node.index);
}

void CoefficientReader::spread(Tape& tape, Constant weight, const LoopIndices& indices) {
  evaluate(tape, indices);
  tape.steps.back().weight = weight;
  for (auto step = tape.steps.rbegin(); step != tape.steps.rend(); ++step) {
    const std::optional<Constant> own = step->weight;
    if (!own) continue;
    if (step->varies) {
      pass_on(tape, *step, *own, indices);
    } else {
      add(variables_.one, times(*own, step->node.constant));
    }
  }
}

void CoefficientReader::pass_on(Tape& tape, const Step& step, Constant weight,
                                LoopIndices indices) {
  const Node& node = step.node;
  const auto value = [&](int k) { return tape.steps[node.args[k]].node.constant; };
  const auto give = [&](int k, Constant share) {
    std::optional<Constant>& held = tape.steps[node.args[k]].weight;
    held = held ? *held + share : share;
  };
  const std::int64_t place =
      node.arguments().empty() ? node.index : place_at(step.places[0], indices);
  switch (node.op) {
    case Op::State:
    case Op::StateAt:
      return add(place, weight);
    case Op::Input:
      return add(variables_.first_input + place, weight);
    case Op::Time:
      return add(variables_.time, weight);
    case Op::Disturbance:
    case Op::DisturbanceAt:
      return add(variables_.one + 1 + place, weight);
    case Op::Sum: {
      Tape& term = tape_of(node.args[2]);
      const std::int64_t last = place_at(step.places[1], indices);
      for (std::int64_t& k = indices[node.index] = place; k <= last; ++k)
        spread(term, weight, indices);
      return;
    }
    case Op::Add:
    case Op::Sub:
      give(0, weight);
      return give(1, node.op == Op::Add ? weight : -weight);
    case Op::Neg:
      return give(0, -weight);
    case Op::Mul: {
      const int varying = tape.steps[node.args[0]].varies ? 0 : 1;
      return give(varying, times(weight, value(1 - varying)));
    }
    case Op::Div:
      return give(0, is_finite(weight) && is_finite(value(1)) ? weight / value(1) : undefined);
    case Op::If:
      if (value(0).is(0) || value(0).is(1)) return give(value(0).is(1) ? 1 : 2, weight);
      [[fallthrough]];
    default:
      return add(variables_.one, undefined);
  }
}

void CoefficientReader::add(std::size_t variable, Constant factor) {
  std::optional<Constant>& held = factors_.at(variable);
  if (!held) touched_.push_back(variable);
  held = held ? *held + factor : factor;
}

std::optional<Terms> CoefficientReader::take_terms() {
  std::ranges::sort(touched_);
  Terms terms;
  for (const std::size_t variable : touched_) {
    const Constant factor = factors_[variable].value_or(Constant{});
    factors_[variable].reset();
    if (!factor.is(0)) terms.push_back({variable, factor});
  }
  touched_.clear();
  if (!std::ranges::all_of(terms, is_finite, &Term::factor)) return {};
  return terms;
}

std::optional<Terms> CoefficientReader::read(NodeId root, std::int64_t index) {
  Tape& tape = tape_of(root);
  if (!tape.is_affine) return {};
  spread(tape, Constant::exact(1), {index});
  return take_terms();
}

std::optional<Terms> CoefficientReader::read_difference(NodeId root, NodeId other) {
  if (!tape_of(root).is_affine || !tape_of(other).is_affine) return {};
  spread(tape_of(root), Constant::exact(1), {});
  spread(tape_of(other), Constant::exact(-1), {});
  return take_terms();
}

}  // namespace tightreach::linear
