// The arguments at which a library function is most likely to miss its documented error.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace tightreach::testing {

/// Numbers of the format, for a function of the model language. The second of each pair is zero
/// unless the function takes two. Their count grows in proportion to `density`.
std::vector<std::array<double, 2>> hard_arguments(const std::string& function, bool single,
                                                  int density);

}  // namespace tightreach::testing
