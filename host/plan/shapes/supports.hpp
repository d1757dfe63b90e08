// Which terms a value has. A state's polynomial gets only those that the model can produce, so a
// cascade or a state that enters linearly costs far less than a full polynomial.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <map>
#include <unordered_map>
#include <vector>

namespace tightreach::shapes {

/// The exponents of up to 64 axes, four bits each.
struct Monomial {
  int degree = 0;
  std::array<std::uint64_t, 4> exponents{};

  static Monomial of_axis(int axis);
  int exponent(int axis) const {
    return static_cast<int>(exponents[axis / 16] >> axis % 16 * 4 & 15);
  }
  bool is_even() const;
  Monomial operator*(const Monomial& other) const;
  /// The axis's exponent must be positive.
  Monomial lowered(int axis) const;
  friend auto operator<=>(const Monomial&, const Monomial&) = default;

  struct Hash {
    std::size_t operator()(const Monomial& monomial) const;
  };
};

struct Support {
  std::vector<Monomial> monomials;  // Sorted, so by degree.
  std::vector<int> errors;          // Sorted: the states, and then the disturbances.

  int size() const { return static_cast<int>(monomials.size() + errors.size()); }
  bool has_centre() const { return !monomials.empty() && monomials[0].degree == 0; }
  /// How many monomials have at most this degree.
  int up_to(int degree) const;
  int term_of_error(int variable) const;
  friend auto operator<=>(const Support&, const Support&) = default;
};

/// Equal supports have one number.
class Supports {
 public:
  using Id = int;
  using Positions = std::unordered_map<Monomial, int, Monomial::Hash>;

  explicit Supports(int degree) : degree_(degree) {}

  const Support& operator[](Id id) const { return *all_[id]; }
  Id intern(Support support);
  Id united(Id a, Id b);
  Id product(Id a, Id b);
  /// How many products of two monomials that keeps.
  double pairs(Id a, Id b) const;
  const Positions& positions(Id id);

 private:
  int degree_;
  std::map<Support, Id> ids_;
  std::vector<const Support*> all_;
  std::map<std::pair<Id, Id>, Id> unions_;
  std::map<std::pair<Id, Id>, Id> products_;
  std::map<Id, Positions> positions_;
};

}  // namespace tightreach::shapes
