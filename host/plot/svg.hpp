// The names that a picture's file may have.
#pragma once

#include <string>

namespace tightreach::plotting {

/// Returns `path`, or throws InputError if it does not end in ".svg".
const std::string& svg_path(const std::string& path);

}  // namespace tightreach::plotting
