// `[transform]`: the system in the coordinates y = M x, and boxes carried there and back.
#pragma once

#include <optional>
#include <vector>

#include "host/analysis/matrix.hpp"
#include "host/model/region.hpp"
#include "tightreach/parallelotope.hpp"

namespace tightreach {

class Transform {
 public:
  /// `system` is the model's, with its inputs given. Without `at`, eigenvectors are taken at the
  /// centre of `around`. Throws InputError where there is no invertible matrix.
  Transform(const Description& model, const System& system, const std::optional<Box>& around);

  /// y' = M F(M^-1 y, w). Its domain holds the image of `[domain]`, so no trajectory is cut short.
  const System& system() const { return system_; }

  /// These replace each box by one that holds its image, rounding included. NaN stays NaN.
  void enter(BoxColumns<double> boxes, std::size_t count) const;
  void leave(BoxColumns<double> boxes, std::size_t count) const;
  Box enter(Box box) const;
  Box leave(Box box) const;

  /// A region of the model, as a test of boxes in y.
  RegionTest enter(const Region& region) const;
  /// True proves that the parallelotope of a box in y lies in `[domain]`.
  bool is_inside_domain(Box box) const;

  Parallelotope parallelotope(Box box) const;

 private:
  std::vector<NodeId> combine(Graph& graph, const ConstantRows& weights,
                              const std::vector<NodeId>& expressions) const;

  ConstantRows matrix_;
  ConstantRows inverse_;  // Encloses the exact one.
  std::vector<ConstantRange> domain_;
  System system_;
};

}  // namespace tightreach
