// The engine of affine systems, which gives exact hulls. It runs on the processor, in f64.
#pragma once

#include "host/backend/engine.hpp"

namespace tightreach {

/// Null unless `has_exact_hull`. Throws InputError, with the reason, if the system is then too
/// large for any other shape.
std::unique_ptr<Engine> make_linear_engine(const System& system, const Task& task,
                                           const Execution& execution);

}  // namespace tightreach
