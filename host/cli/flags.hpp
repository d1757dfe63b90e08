// Declares and parses a command's flags. CLI11 does the work, out of sight as it is slow to
// compile.
#pragma once

#include <fmt/ranges.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/names.hpp"

namespace CLI {
class App;
}

namespace tightreach::cli {

// These throw InputError, to which `Flags` adds the name of the flag.
double parse_number(std::string_view text);
/// Also takes "1e6".
std::uint64_t parse_count(std::string_view text);
std::vector<std::uint64_t> parse_counts(std::string_view text);
std::size_t parse_choice(std::string_view text, std::span<const std::string_view> choices);

/// A target may be a plain value or an optional one. It keeps its value if the flag is absent.
class Flags {
 public:
  using Take = std::function<void(const std::string&)>;

  Flags(const std::string& command, const std::string& summary);
  ~Flags();

  /// False if it printed the help. Throws InputError.
  bool parse(std::vector<std::string> arguments);

  void positional(const std::string& name, std::string& target, const std::string& help);
  /// `value` names the argument in the help. Of a repeated flag, `take` sees each value in turn.
  void option(const std::string& name, const std::string& value, const std::string& help,
              Take take);
  void file(const std::string& name, std::string& target, const std::string& help);

  template <class Target>
  void flag(const std::string& name, Target& target, const std::string& help) {
    toggle(name, help, [&target](bool on) { target = on; });
  }
  template <class Target>
  void number(const std::string& name, const std::string& value, Target& target,
              const std::string& help) {
    option(name, value, help, [&target](const std::string& text) { target = parse_number(text); });
  }
  template <class Target>
  void count(const std::string& name, Target& target, const std::string& help) {
    option(name, "N", help, [&target](const std::string& text) { target = parse_count(text); });
  }
  template <class Enum, class Target>
  void choice(const std::string& name, Target& target, const std::string& help) {
    const std::string choices = fmt::format("{}", fmt::join(names_of<Enum>, "|"));
    option(name, choices, help, [&target](const std::string& text) {
      target = static_cast<Enum>(parse_choice(text, names_of<Enum>));
    });
  }

 private:
  void toggle(const std::string& name, const std::string& help, std::function<void(bool)> take);
  void refuse_extras() const;

  std::unique_ptr<CLI::App> app_;
  std::vector<std::string> names_;
};

}  // namespace tightreach::cli
