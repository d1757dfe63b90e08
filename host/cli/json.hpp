// Builds the JSON that commands print. It is text from the start, because a certified bound needs
// digits rounded in one direction, which JSON libraries do not offer.
#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/decimal.hpp"

namespace tightreach::cli {

class Json {
 public:
  Json(std::nullptr_t = nullptr) : text_("null") {}
  Json(bool value) : text_(value ? "true" : "false") {}
  template <std::integral Integer>
  Json(Integer value) : text_(std::to_string(value)) {}
  /// What is not finite becomes null.
  Json(double value, Rounding rounding = Rounding::Nearest);
  Json(std::string_view value);
  Json(const std::string& value) : Json(std::string_view(value)) {}
  Json(const char* value) : Json(std::string_view(value)) {}
  Json(const std::vector<double>& values, Rounding rounding);
  template <class T>
  Json(const std::vector<T>& values) : Json(array()) {
    for (const T& value : values) push(value);
  }
  template <class T>
  Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json()) {}

  static Json object() { return {'{', '}'}; }
  static Json array() { return {'[', ']'}; }
  /// Adds a member to an object, after the earlier ones.
  Json& set(std::string_view key, const Json& value);
  /// Adds an element to an array.
  Json& push(const Json& value);

  const std::string& text() const { return text_; }

 private:
  Json(char opening, char closing) : text_{opening, closing} {}

  std::string text_;
};

}  // namespace tightreach::cli
