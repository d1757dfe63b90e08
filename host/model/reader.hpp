// Reads model files. `settings` override parameters and give inputs, as constant expressions.
#pragma once

#include <map>
#include <string>

#include "host/model/description.hpp"

namespace tightreach {

Description read_model(const std::string& path,
                       const std::map<std::string, std::string>& settings = {});

/// `file` names the text in messages, and its arrays' paths are relative to it. With `files`, no
/// file is opened.
Description parse_model(const std::string& text, const std::string& file = "<model>",
                        const std::map<std::string, std::string>& settings = {},
                        const ModelFiles* files = nullptr);

}  // namespace tightreach
