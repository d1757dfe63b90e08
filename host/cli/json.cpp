#include "host/cli/json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/support/text.hpp"

namespace tightreach::cli {

Json::Json(double value, Rounding rounding) {
  if (!std::isfinite(value)) {
    text_ = "null";
    return;
  }
  append_decimal(text_, value, rounding);
  if (text_.find_first_of(".e") == std::string::npos) text_ += ".0";
}

Json::Json(std::string_view value) : text_("\"") {
  while (!value.empty()) {
    const Character next = first_character(value);
    if (next.bytes == 0) {
      text_ += "\\ufffd";
    } else if (next.code < ' ') {
      text_ += fmt::format("\\u{:04x}", static_cast<unsigned>(next.code));
    } else {
      if (next.code == '"' || next.code == '\\') text_ += '\\';
      text_ += value.substr(0, next.bytes);
    }
    value.remove_prefix(std::max<std::size_t>(next.bytes, 1));
  }
  text_ += '"';
}

Json::Json(const std::vector<double>& values, Rounding rounding) : Json(array()) {
  for (const double value : values) push(Json(value, rounding));
}

Json& Json::set(std::string_view key, const Json& value) {
  push(key).text_.pop_back();
  text_.append(": ").append(value.text_) += '}';
  return *this;
}

Json& Json::push(const Json& value) {
  const char closing = text_.back();
  text_.pop_back();
  if (text_.size() > 1) text_ += ", ";
  text_.append(value.text_) += closing;
  return *this;
}

}  // namespace tightreach::cli
