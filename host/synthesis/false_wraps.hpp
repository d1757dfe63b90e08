// Tells the user of periodic axes that may not wrap, and how to mend them.
#pragma once

#include "host/model/description.hpp"

namespace tightreach::synthesis {

/// One warning for each such axis.
void warn_of_false_wraps(const Description& model, const Execution& execution);

}  // namespace tightreach::synthesis
