// The zonotope of a shape's errors. A step maps it, and then adds generators for its own errors, in
// place of those that lose least by becoming a box (Girard's reduction).
#pragma once

#include "kernels/shapes/values.hpp"

namespace tightreach::kernels {

template <class Model>
class Generators {
  using L = typename Model::Lanes;
  using Real = typename L::Real;
  using Mask = typename L::Mask;

 public:
  TIGHTREACH_INLINE explicit Generators(const Model& model)
      : model_(model),
        now_(model.memory.from(model.generator_banks)),
        next_(now_.from(model.generators * model.states)) {}

  /// Generator after generator.
  TIGHTREACH_INLINE Workspace<L> entries() const { return now_; }
  /// The most of any lane. A lane's generators beyond its own number are zero.
  TIGHTREACH_INLINE int used() const { return used_; }
  TIGHTREACH_INLINE Real used_by_lane() const { return used_by_lane_; }

  /// Takes entry k from `entry(k)`.
  template <class Entry>
  TIGHTREACH_INLINE void fill(Real count, Entry entry) {
    const int n = model_.states;
    set_used(count);
    for (int g = 0; g < used_; ++g) {
      for (int i = 0; i < n; ++i) {
        now_[g * n + i] = L::select(L::splat(g) < count, entry(g * n + i), L::splat(0));
      }
    }
    find_radius();
  }

  /// Tries out the matrix of a step, which gives `Vector::NextRadius`. Rounding is the caller's.
  TIGHTREACH_OUTLINE void map() const {
    const int n = model_.states;
    const Workspace<L> radius = model_.vector(Vector::NextRadius);
    for (int i = 0; i < n; ++i) {
      Real sum = L::splat(0);
      int first = 0;
      for (; first + 4 <= used_; first += 4) map_block<4>(i, first, sum);
      for (; first < used_; ++first) map_block<1>(i, first, sum);
      radius[i] = sum * sum_rounding();
    }
  }

  /// The lanes that move take the image, the disturbances' columns `injected(state, disturbance)`,
  /// and the box `Vector::Error`, which it uses up.
  template <class Injected>
  TIGHTREACH_INLINE void advance(Mask moves, Injected injected) {
    const int n = model_.states;
    if (L::any(L::negate(moves))) {
      for (int k = 0; k < used_ * n; ++k) next_[k] = L::select(moves, next_[k], now_[k]);
    }
    const Workspace<L> earlier = now_;
    now_ = next_;
    next_ = earlier;

    const Workspace<L> box = model_.vector(Vector::Error);
    for (int w = model_.kept_disturbances; w < model_.disturbances; ++w) {
      for (int i = 0; i < n; ++i) box[i] += L::abs(injected(i, w));
    }
    const int needed = n + model_.kept_disturbances;
    if (used_ + needed <= model_.generators && !L::any(moves & (used_by_lane_ < L::splat(used_)))) {
      append(moves, injected);
    } else {
      replace(moves, injected);
    }
    find_radius();
  }

 private:
  /// Where there is room. It gives what `replace` would.
  template <class Injected>
  TIGHTREACH_INLINE void append(Mask moves, Injected injected) {
    const int n = model_.states;
    const int needed = n + model_.kept_disturbances;
    const Workspace<L> added = now_.from(used_ * n);
    for (int k = 0; k < n * n; ++k) added[k] = L::splat(0);
    for (int i = 0; i < n; ++i) {
      added[i * n + i] =
          L::select(moves, model_.vector(Vector::Error)[i] * sum_rounding(), L::splat(0));
      for (int w = 0; w < model_.kept_disturbances; ++w) {
        added[(n + w) * n + i] = L::select(moves, injected(i, w), L::splat(0));
      }
    }
    used_ += needed;
    used_by_lane_ = L::select(moves, L::splat(used_), used_by_lane_);
  }

  template <class Injected>
  TIGHTREACH_INLINE void replace(Mask moves, Injected injected) {
    const int n = model_.states;
    const Workspace<L> box = model_.vector(Vector::Error);
    const int end = give_up_places(moves);
    const Workspace<L> ranks = model_.memory.from(model_.scores);
    Real count = used_by_lane_;
    for (int g = model_.initial_generators; g < end; ++g) {
      const Mask freed = ranks[g] < L::splat(0);
      if (!L::any(freed)) continue;
      count = L::select(freed, L::max(count, L::splat(g + 1)), count);
      const Workspace<L> generator = now_.from(g * n);
      for (int i = 0; i < n; ++i) {
        const Real own =
            L::select(ranks[g] == L::splat(-1 - i), box[i] * sum_rounding(), L::splat(0));
        generator[i] = L::select(freed, own, generator[i]);
      }
      for (int w = 0; w < model_.kept_disturbances; ++w) {
        const Mask takes = ranks[g] == L::splat(-1 - n - w);
        if (!L::any(takes)) continue;
        for (int i = 0; i < n; ++i) generator[i] = L::select(takes, injected(i, w), generator[i]);
      }
    }
    set_used(count);
  }

  /// Finds entry i of some generators' images, and adds their magnitudes to `sum`.
  template <int block>
  TIGHTREACH_INLINE void map_block(int i, int first, Real& sum) const {
    const int n = model_.states;
    const StateRecord& state = model_.state(i);
    const Workspace<L> row = model_.memory.from(model_.matrix + state.first_entry);
    const int* const columns = model_.tables + state.columns;
    Real images[block];
    TIGHTREACH_FOR (g, block) images[g] = L::splat(0);
    for (int k = 0; k < state.entries; ++k) {
      const Workspace<L> column = now_.from(first * n + columns[k]);
      TIGHTREACH_FOR (g, block) images[g] += row[k] * column[g * n];
    }
    TIGHTREACH_FOR (g, block) sum += L::abs(next_[(first + g) * n + i] = images[g]);
  }

  /// Covers the rounding of a sum over all generators.
  TIGHTREACH_INLINE Real sum_rounding() const {
    return L::splat(1 + (model_.generators + model_.disturbances + 2) * double_epsilon);
  }

  TIGHTREACH_INLINE void set_used(Real count) {
    used_by_lane_ = count;
    while (used_ < model_.generators && L::any(count > L::splat(used_))) ++used_;
  }

  TIGHTREACH_OUTLINE void find_radius() const {
    const int n = model_.states;
    const Workspace<L> radius = model_.vector(Vector::Radius);
    for (int i = 0; i < n; ++i) {
      Real even = L::splat(0);
      Real odd = L::splat(0);
      int g = 0;
      for (; g + 1 < used_; g += 2) {
        even += L::abs(now_[g * n + i]);
        odd += L::abs(now_[(g + 1) * n + i]);
      }
      if (g < used_) even += L::abs(now_[g * n + i]);
      radius[i] = (even + odd) * sum_rounding();
    }
  }

  /// Adds to the box the generators that make way. The score of the k-th becomes -1 - k. Gives the
  /// end of the places that it has looked at.
  TIGHTREACH_OUTLINE int give_up_places(Mask moves) const {
    const int n = model_.states;
    const int needed = n + model_.kept_disturbances;
    const int first = model_.initial_generators;
    const int end = used_ + needed < model_.generators ? used_ + needed : model_.generators;
    for (int k = used_ * n; k < end * n; ++k) now_[k] = L::splat(0);

    // In units of the zonotope's own widths, so that the units of the states do not matter.
    const Workspace<L> units = model_.vector(Vector::Trial);
    const Workspace<L> box = model_.vector(Vector::Error);
    for (int i = 0; i < n; ++i) {
      units[i] = L::splat(1) / padded<L>(model_.vector(Vector::NextRadius)[i] + box[i]);
    }
    const Workspace<L> scores = model_.memory.from(model_.scores);
    for (int g = first; g < end; ++g) {
      Real sum = L::splat(0);
      Real greatest = L::splat(0);
      for (int i = 0; i < n; ++i) {
        const Real entry = L::abs(now_[g * n + i]) * units[i];
        sum += entry;
        greatest = L::max(greatest, entry);
      }
      // Free places go first. Every lane that moves must find its places, whatever its numbers are.
      const Real loss = sum - greatest + L::splat(past_underflow);
      scores[g] = L::select(L::splat(g) < used_by_lane_,
                            L::select(loss < L::splat(n), loss, L::splat(n)), L::splat(0));
    }

    for (int k = 0; k < needed; ++k) {
      Real least = L::infinity();
      for (int g = first; g < end; ++g) {
        least = L::min(least, L::select(scores[g] < L::splat(0), L::infinity(), scores[g]));
      }
      Mask seeking = moves;
      for (int g = first; g < end; ++g) {
        const Mask found = seeking & (scores[g] == least);
        if (!L::any(found)) continue;
        scores[g] = L::select(found, L::splat(-1 - k), scores[g]);
        for (int i = 0; i < n; ++i)
          box[i] += L::select(found, L::abs(now_[g * n + i]), L::splat(0));
        seeking = seeking & L::negate(found);
        if (!L::any(seeking)) break;
      }
    }
    return end;
  }

  const Model& model_;
  Workspace<L> now_;
  Workspace<L> next_;
  int used_ = 0;
  Real used_by_lane_;
};

}  // namespace tightreach::kernels
