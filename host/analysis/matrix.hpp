// Square matrices: eigenvectors by Eigen, and inverses and images of boxes with proof.
#pragma once

#include <optional>
#include <vector>

#include "host/backend/engine.hpp"

namespace tightreach {

using Rows = std::vector<std::vector<double>>;
using ConstantRows = std::vector<std::vector<Constant>>;

ConstantRows exact_rows(const Rows& rows);
Rows nearest_rows(const ConstantRows& rows);

/// M such that M A M^-1 is diagonal, with a block [a b; -b a] for each complex pair, in falling
/// order of the real parts. Empty where the eigenvectors are nearly dependent.
std::optional<Rows> modal_coordinates(const Rows& a);

/// Empty for a singular matrix.
std::optional<Rows> approximate_inverse(const Rows& a);

/// Empty for a matrix that is singular, or too nearly so.
std::optional<ConstantRows> enclose_inverse(const ConstantRows& matrix);

/// Replaces each box by one that holds its image, rounding included. NaN stays NaN.
void map_boxes(const ConstantRows& matrix, BoxColumns<double> boxes, std::size_t count);

}  // namespace tightreach
