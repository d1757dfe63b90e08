// Regions whose conditions are linear in the states and the time, as unions of polyhedra.
#pragma once

#include "host/linear/coefficients.hpp"
#include "host/model/description.hpp"

namespace tightreach::linear {

/// Each face is a form that is below zero inside, and above zero outside. What is zero may be
/// either.
using Polyhedron = std::vector<Terms>;
using Polyhedra = std::vector<Polyhedron>;

/// The region, or else all that lies outside it. Empty if a condition is not linear, nor made of
/// linear parts by abs, min and max, or if there would be too many polyhedra.
std::optional<Polyhedra> polyhedra_of(const System& system, const Region& region, bool inside);

}  // namespace tightreach::linear
