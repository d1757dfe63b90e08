#include "host/plan/shapes/supports.hpp"

#include <algorithm>
#include <iterator>
#include <unordered_set>

#include "host/support/stop.hpp"

namespace tightreach::shapes {
namespace {

template <class T>
std::vector<T> sorted_union(const std::vector<T>& a, const std::vector<T>& b) {
  std::vector<T> both;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

/// How many monomials a product could have at most, by its axes and its least and greatest degree.
double most_monomials(const Support& first, const Support& second, int degree) {
  if (first.monomials.empty() || second.monomials.empty()) return 0;
  Monomial any;
  for (const Support* factor : {&first, &second}) {
    for (const Monomial& monomial : factor->monomials) {
      for (std::size_t k = 0; k < any.exponents.size(); ++k)
        any.exponents[k] |= monomial.exponents[k];
    }
  }
  int axes = 0;
  for (int axis = 0; axis < 64; ++axis) axes += any.exponent(axis) > 0 ? 1 : 0;
  double count = 0;
  double of_degree = 1;
  for (int d = 0; d <= degree; ++d) {
    if (d >= first.monomials[0].degree + second.monomials[0].degree) count += of_degree;
    of_degree = of_degree * (axes + d) / (d + 1);
  }
  return count;
}

}  // namespace

Monomial Monomial::of_axis(int axis) {
  Monomial monomial{1};
  monomial.exponents[axis / 16] = std::uint64_t{1} << axis % 16 * 4;
  return monomial;
}

bool Monomial::is_even() const {
  return ((exponents[0] | exponents[1] | exponents[2] | exponents[3]) & 0x1111111111111111) == 0;
}

Monomial Monomial::operator*(const Monomial& other) const {
  Monomial product{degree + other.degree, exponents};
  for (std::size_t k = 0; k < exponents.size(); ++k) product.exponents[k] += other.exponents[k];
  return product;
}

Monomial Monomial::lowered(int axis) const {
  Monomial lower{degree - 1, exponents};
  lower.exponents[axis / 16] -= of_axis(axis).exponents[axis / 16];
  return lower;
}

std::size_t Monomial::Hash::operator()(const Monomial& monomial) const {
  std::uint64_t hash = 0;
  for (const std::uint64_t word : monomial.exponents) {
    // A product alone would let the last axes of a word reach only the top bits.
    hash = (hash ^ word ^ word >> 31) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
  }
  return hash;
}

int Support::up_to(int degree) const {
  const auto end = std::ranges::upper_bound(monomials, degree, {}, &Monomial::degree);
  return static_cast<int>(end - monomials.begin());
}

int Support::term_of_error(int variable) const {
  const auto found = std::ranges::lower_bound(errors, variable);
  return static_cast<int>(monomials.size()) + static_cast<int>(found - errors.begin());
}

Supports::Id Supports::intern(Support support) {
  const auto [entry, added] = ids_.try_emplace(std::move(support), static_cast<Id>(all_.size()));
  if (added) all_.push_back(&entry->first);
  return entry->second;
}

Supports::Id Supports::united(Id a, Id b) {
  if (a == b) return a;
  const auto [entry, added] = unions_.try_emplace(std::minmax(a, b));
  if (added) {
    entry->second = intern({sorted_union(all_[a]->monomials, all_[b]->monomials),
                            sorted_union(all_[a]->errors, all_[b]->errors)});
  }
  return entry->second;
}

Supports::Id Supports::product(Id a, Id b) {
  const auto [entry, added] = products_.try_emplace(std::minmax(a, b));
  if (!added) return entry->second;
  const Support& first = *all_[a];
  const Support& second = *all_[b];
  std::unordered_set<Monomial, Monomial::Hash> found;
  const double most = most_monomials(first, second, degree_);
  for (const Monomial& monomial : first.monomials) {
    if (static_cast<double>(found.size()) >= most) break;
    const int partners = second.up_to(degree_ - monomial.degree);
    poll_stop(50 * static_cast<std::size_t>(partners));
    for (int k = 0; k < partners; ++k) found.insert(monomial * second.monomials[k]);
  }
  Support result{{found.begin(), found.end()},
                 sorted_union(second.has_centre() ? first.errors : std::vector<int>(),
                              first.has_centre() ? second.errors : std::vector<int>())};
  std::sort(result.monomials.begin(), result.monomials.end());
  return entry->second = intern(std::move(result));
}

double Supports::pairs(Id a, Id b) const {
  double count = 0;
  for (int d = 0; d <= degree_; ++d) {
    count += static_cast<double>(all_[a]->up_to(d) - all_[a]->up_to(d - 1)) *
             all_[b]->up_to(degree_ - d);
  }
  return count;
}

const Supports::Positions& Supports::positions(Id id) {
  const auto [entry, added] = positions_.try_emplace(id);
  for (std::size_t k = 0; added && k < all_[id]->monomials.size(); ++k) {
    entry->second.emplace(all_[id]->monomials[k], static_cast<int>(k));
  }
  return entry->second;
}

}  // namespace tightreach::shapes
