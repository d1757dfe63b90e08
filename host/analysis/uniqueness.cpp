// A face is closed once no trajectory can be beyond it while that trajectory stays near the box:
// - it lies on the edge of the domain, beyond which the model has no rates;
// - its rate does not point outward anywhere just beyond it;
// - its rate points inward, and is continuous;
// - its rate is Lipschitz, and of the states with an open face reads only its own.
// If the rates of all the others are Lipschitz, Gronwall's inequality closes them together.
#include "host/analysis/uniqueness.hpp"

#include <algorithm>
#include <cmath>

#include "host/analysis/boxes.hpp"
#include "host/analysis/variation.hpp"
#include "host/model/loop_sites.hpp"
#include "host/model/rates.hpp"

namespace tightreach {
namespace {

// Any neighbourhood will do. The cube of this distance is still a normal number.
constexpr double least_overhang = 1e-90;

class FaceRates {
 public:
  /// `near` holds `box`, and may shrink between calls.
  FaceRates(const System& system, const Box& box, const Box& near)
      : system_(system), box_(box), near_(near), bounds_(system.graph) {}

  /// The rate on a face and just beyond it, measured outward.
  Variation at(std::size_t face) {
    const std::size_t n = system_.state_count;
    const std::size_t own = face % n;
    const auto leaves = [&](Op op, std::size_t i, bool shared) -> Variation {
      if (op == Op::Disturbance && i < system_.disturbances.size()) {
        const auto& [lower, upper] = system_.disturbances[i];
        const Constant range = interval_between(lower.lower, upper.upper);
        return {range, range};
      }
      // Only a branch that is not taken reads beyond a family.
      if (op != Op::State || i >= n) {
        return {{0, -INFINITY, INFINITY}, {0, -INFINITY, INFINITY}, Variation::MayJump};
      }
      if (i == own && !shared) {
        return {Constant::exact(face < n ? box_.lower[i] : box_.upper[i]), beyond(face),
                Variation::OwnLipschitz};
      }
      const bool is_open = near_.lower[i] < box_.lower[i] || near_.upper[i] > box_.upper[i];
      return {interval_between(box_.lower[i], box_.upper[i]),
              interval_between(near_.lower[i], near_.upper[i]),
              is_open ? Variation::Lipschitz : Variation::None};
    };
    const LoopEquation equation =
        *std::prev(std::ranges::upper_bound(equations_, own, {}, &LoopEquation::first_state));
    const auto index = equation.first_index + static_cast<std::int64_t>(own - equation.first_state);
    const Variation rate = bounds_.of(equation.rate, leaves, static_cast<double>(index));
    return face < n ? Variation{-rate.base, -rate.near, rate.kind} : rate;
  }

  Constant beyond(std::size_t face) const {
    const std::size_t i = face % system_.state_count;
    return face == i ? interval_between(near_.lower[i], box_.lower[i])
                     : interval_between(box_.upper[i], near_.upper[i]);
  }

  void forget_sums() { bounds_.forget_sums(); }

 private:
  const System& system_;
  std::vector<LoopEquation> equations_ = loop_equations(system_);
  const Box& box_;
  const Box& near_;
  VariationBounds bounds_;
};

bool is_smooth(const System& system) {
  return std::ranges::none_of(system.graph.reachable(equation_roots(system)),
                              [&](NodeId id) { return may_be_rough(system.graph[id].op); });
}

}  // namespace

std::vector<std::size_t> unproven_faces(const UniquenessQuestion& question) {
  const System& system = question.system;
  const Box& box = question.box;
  if (system.discrete || is_smooth(system)) return {};
  Box near = box;
  std::vector<std::size_t> open;
  for (std::size_t f = 0; f < 2 * system.state_count; ++f) {
    const double at = outward(box, f);
    if (!question.domain.lower.empty() && at >= outward(question.domain, f)) continue;
    set_outward(near, f, std::nextafter(at + least_overhang, INFINITY));
    open.push_back(f);
  }
  FaceRates rates(system, box, near);
  const auto close_where = [&](const auto& is_closed) {
    return std::erase_if(open, [&](std::size_t f) {
      if (!is_closed(f)) return false;
      set_outward(near, f, outward(box, f));
      return true;
    });
  };
  std::vector<std::size_t> rough;
  const auto closes_by_intervals = [&](std::size_t f) {
    const Variation rate = rates.at(f);
    const bool inward = outward(question.rates, f) < 0;
    const bool closed = rate.near.upper <= 0 ||
                        rate.kind <= (inward ? Variation::Continuous : Variation::OwnLipschitz);
    if (!closed && rate.kind > Variation::Lipschitz) rough.push_back(f);
    return closed;
  };
  const auto closes_by_search = [&](std::size_t f) {
    if (std::ranges::find(rough, f) == rough.end()) return false;
    Box slab = near;
    slab.lower[f % system.state_count] = rates.beyond(f).lower;
    slab.upper[f % system.state_count] = rates.beyond(f).upper;
    return outward(question.rates, f) < 0 && question.holds_on_slab(slab, f);
  };
  for (;;) {
    rough.clear();
    rates.forget_sums();
    const std::size_t closed = close_where(closes_by_intervals);
    if (rough.empty() || (closed == 0 && close_where(closes_by_search) == 0)) return rough;
    // A chain of states closes in one pass if that runs along it.
    std::ranges::reverse(open);
  }
}

std::vector<std::size_t> faces_without_outflow(const System& system, const Box& box,
                                               std::vector<std::size_t> faces) {
  FaceRates rates(system, box, box);
  std::erase_if(faces, [&](std::size_t f) { return !(rates.at(f).base.upper <= 0); });
  return faces;
}

}  // namespace tightreach
