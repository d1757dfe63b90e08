// Follows a shift of one state by one turn through the expression graph.
#include "host/synthesis/periodicity.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_map>

#include "host/model/function.hpp"
#include "host/model/traversal.hpp"

namespace tightreach::synthesis {
namespace {

// It lets through a pi of 13 digits. The geometry counts what is left among its rounding errors.
constexpr double max_period_mismatch = 1e-12;
// A period is looked for among this many half waves of the slowest sin, cos or tan.
constexpr int max_half_waves = 128;

// After the turn, a value v is `sign * v + slope * length`. One that changes sign has no slope.
struct TurnResponse {
  int sign = 1;
  Constant slope;

  bool is_level() const { return slope.is(0); }
  friend bool operator==(const TurnResponse&, const TurnResponse&) = default;
};

class Turn {
 public:
  Turn(const Description& model, std::size_t state, Constant length)
      : model_(model), state_(state), length_(length) {
    responses_ = propagate<TurnResponse>(
        model.system.graph, model.system.rates,
        [this](NodeId, const Node& node, const auto& of) { return respond(node, of); });
  }

  /// Whether each rate stays as it is. A map may also move its state by whole turns of an axis
  /// that is `wrapping`.
  bool keeps_dynamics(StateMask wrapping) {
    const System& system = model_.system;
    for (std::size_t i = 0; i < system.rates.size(); ++i) {
      const auto found = responses_.find(system.rates[i]);
      if (found == responses_.end() || found->second.sign != 1) return false;
      if (found->second.is_level()) continue;
      if (!system.discrete || !has_state(wrapping, i)) return false;
      const Constant slope = found->second.slope;
      if (!whole(i == state_ ? slope : slope * length_ / length_of(model_.grid->states[i]))) {
        return false;
      }
    }
    return true;
  }

  double mismatch() const { return mismatch_; }
  /// The least factor of the state in the argument of a sin, cos or tan; infinite without any.
  double lowest_frequency() const { return lowest_frequency_; }

 private:
  using Response = std::optional<TurnResponse>;

  std::optional<std::int64_t> whole(Constant number) {
    // Beyond this, every number is within the allowed mismatch of a whole one.
    constexpr double largest = 1e-3 / max_period_mismatch;
    const double nearest = std::round(number.value);
    if (nearest == 0 || !(std::abs(nearest) <= largest)) return {};
    const double mismatch =
        std::max(number.upper - nearest, nearest - number.lower) / std::abs(nearest);
    if (!(mismatch <= max_period_mismatch)) return {};
    mismatch_ = std::max(mismatch_, mismatch);
    return static_cast<std::int64_t>(nearest);
  }

  Response respond(const Node& node, const std::array<TurnResponse, 3>& of) {
    if (node.op == Op::State && node.index == static_cast<std::int64_t>(state_)) {
      return TurnResponse{1, Constant::exact(1)};
    }
    const auto [a, b, c] = of;
    if (of == std::array<TurnResponse, 3>{}) return a;
    if (node.op == Op::If) return a == TurnResponse{} && b == c ? Response(b) : Response();
    return a.is_level() && b.is_level() ? respond_to_signs(node, a.sign, b.sign)
                                        : respond_to_slopes(node, a, b);
  }

  static Response respond_to_signs(const Node& node, int first, int second) {
    if (const Function* function = info(node.op).function) {
      if (function->parity == Function::Parity::Asymmetric) return {};
      return TurnResponse{function->parity == Function::Parity::Odd ? first : 1};
    }
    switch (node.op) {
      case Op::Add:
      case Op::Sub:
        return first == second ? Response(TurnResponse{first}) : Response();
      case Op::Mul:
      case Op::Div:
        return TurnResponse{first * second};
      case Op::PowInt:
        return TurnResponse{node.index % 2 == 0 ? 1 : first};
      case Op::Neg:
        return TurnResponse{first};
      default:
        return {};
    }
  }

  Response respond_to_slopes(const Node& node, const TurnResponse& a, const TurnResponse& b) {
    if (a.sign != 1 || b.sign != 1) return {};
    const Function* function = info(node.op).function;
    if (function != nullptr && function->period != Function::Period::Aperiodic) {
      lowest_frequency_ = std::min(lowest_frequency_, std::abs(a.slope.value));
      const auto half_waves = whole(a.slope * length_ / Constant::pi());
      if (!half_waves) return {};
      return TurnResponse{function->period == Function::Period::Pi || *half_waves % 2 == 0 ? 1
                                                                                           : -1};
    }
    const auto constant = [&](int k) { return model_.system.graph.constant_of(node.args[k]); };
    const bool in_step = a == b && a.slope.is_exact();
    switch (node.op) {
      case Op::Add:
        return TurnResponse{1, a.slope + b.slope};
      case Op::Sub:
        return TurnResponse{1, a.slope - b.slope};
      case Op::Neg:
        return TurnResponse{1, -a.slope};
      case Op::Mul:
        if (const auto factor = constant(0)) return TurnResponse{1, *factor * b.slope};
        if (const auto factor = constant(1)) return TurnResponse{1, a.slope * *factor};
        return {};
      case Op::Div:
        if (const auto divisor = constant(1)) return TurnResponse{1, a.slope / *divisor};
        return {};
      case Op::Min:
      case Op::Max:
        return in_step ? Response(a) : Response();
      case Op::Less:
      case Op::LessEqual:
      case Op::Equal:
        return in_step ? Response(TurnResponse{}) : Response();
      default:
        return {};
    }
  }

  const Description& model_;
  std::size_t state_;
  Constant length_;
  std::unordered_map<NodeId, TurnResponse> responses_;  // Those that are known.
  double mismatch_ = 0;
  double lowest_frequency_ = INFINITY;
};

StateMask declared_periodic(const Description& model) {
  StateMask mask = 0;
  for (std::size_t state = 0; state < model.states.size(); ++state) {
    mask |= StateMask{model.grid->states[state].periodic} << state;
  }
  return mask;
}

}  // namespace

Constant length_of(const StateAxis& axis) {
  return axis.step * Constant::exact(static_cast<double>(axis.cells));
}

bool is_bounded_by_domain(const System& system, std::size_t state) {
  return !system.domain.empty() && (std::isfinite(system.domain[state].lower.value) ||
                                    std::isfinite(system.domain[state].upper.value));
}

Periodicity periodicity_of(const Description& model) {
  const StateMask declared = declared_periodic(model);
  StateMask wrapping = declared;
  std::vector<double> mismatch(model.states.size());
  // In discrete time one axis may rest on the wrap of another, and falls with it.
  for (StateMask before = 0; wrapping != before;) {
    before = wrapping;
    for (std::size_t state = 0; state < mismatch.size(); ++state) {
      if (!has_state(wrapping, state)) continue;
      Turn turn(model, state, length_of(model.grid->states[state]));
      const bool wraps =
          turn.keeps_dynamics(wrapping) && !is_bounded_by_domain(model.system, state);
      mismatch[state] = wraps ? turn.mismatch() : 0;
      if (!wraps) wrapping &= ~(StateMask{1} << state);
    }
  }
  return {declared & ~wrapping, std::move(mismatch)};
}

std::optional<double> nearest_period(const Description& model, std::size_t state) {
  const Constant length = length_of(model.grid->states[state]);
  const double half_wave = std::numbers::pi / Turn(model, state, length).lowest_frequency();
  const StateMask wrapping =
      (declared_periodic(model) & ~periodicity_of(model).false_wraps) | StateMask{1} << state;
  for (int count = 1; count <= max_half_waves && std::isnormal(half_wave); ++count) {
    const double period = count * half_wave;
    if (Turn(model, state, Constant::exact(period)).keeps_dynamics(wrapping)) {
      return period * std::max(std::round(length.value / period), 1.0);
    }
  }
  return {};
}

}  // namespace tightreach::synthesis
