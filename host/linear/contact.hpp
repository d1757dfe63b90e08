// Whether a course ever enters the polyhedron on which all of its forms are below zero. Weights
// under which the forms' sum is positive prove that it does not, and a mixture of choices that it
// does.
#pragma once

#include "host/linear/course.hpp"

namespace tightreach::linear {

/// The most faces that are weighed against each other.
inline constexpr std::size_t max_weighed_faces = 64;

/// The trajectory whose start and disturbances are these choices' weighted means, up to `time`.
struct Mixture {
  double time = 0;
  std::vector<Choice> choices;
  std::vector<double> shares;
};

struct Contact {
  std::optional<Mixture> entry;
  /// Without an entry: why that proves nothing. Empty if the course keeps out.
  std::string doubt;
};

Contact find_contact(const Course& course);

}  // namespace tightreach::linear
