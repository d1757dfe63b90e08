// Runs another program to its end, unless a stop ends it first.
#pragma once

#include <string>
#include <vector>

namespace tightreach {

/// Without a shell, and with all its output in the file `log`. Gives the wait status. Throws
/// CompilerError if it cannot start.
int run_subprocess(std::vector<std::string> words, const std::string& log);

}  // namespace tightreach
