#include "host/cli/flags.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "host/support/spelling.hpp"
#include "host/support/text.hpp"
#include "tightreach/error.hpp"

namespace tightreach::cli {

Flags::Flags(const std::string& command, const std::string& summary)
    : app_(std::make_unique<CLI::App>(summary, "tightreach " + command)) {
  app_->allow_extras();
  app_->get_formatter()->column_width(28);
}

Flags::~Flags() = default;

bool Flags::parse(std::vector<std::string> arguments) {
  std::reverse(arguments.begin(), arguments.end());
  try {
    app_->parse(arguments);
  } catch (const CLI::CallForHelp&) {
    fmt::print("{}", app_->help());
    return false;
  } catch (const CLI::ParseError& error) {
    std::string cause = error.what();
    // CLI11 says "--step: 1 required H missing".
    if (cause.ends_with(" missing")) cause = cause.substr(0, cause.find(':')) + " needs a value";
    throw InputError(fmt::format("{}; see `{} --help`", cause, app_->get_name()));
  }
  refuse_extras();
  return true;
}

void Flags::refuse_extras() const {
  std::vector<std::string> extras = app_->remaining();
  std::erase(extras, "--");
  for (const std::string& extra : extras) {
    if (!extra.starts_with('-')) continue;
    const std::string name = extra.substr(0, extra.find('='));
    const std::vector<std::string_view> valid(names_.begin(), names_.end());
    throw InputError(fmt::format("`{}` has no flag {}{}", app_->get_name(), quoted_text(name),
                                 suggestion(name, valid)));
  }
  if (extras.empty()) return;
  throw InputError(fmt::format("unexpected argument {}; see `{} --help`",
                               quoted_text(extras.front()), app_->get_name()));
}

void Flags::positional(const std::string& name, std::string& target, const std::string& help) {
  app_->add_option(name, target, help)->required()->type_name("");
}

void Flags::option(const std::string& name, const std::string& value, const std::string& help,
                   Take take) {
  const auto take_each = [name, take = std::move(take)](const CLI::results_t& texts) {
    try {
      for (const std::string& text : texts) take(text);
    } catch (const InputError& error) {
      throw InputError(name + ": " + error.what());
    }
    return true;
  };
  app_->add_option(name, take_each, help)->type_name(value)->take_all();
  names_.push_back(name);
}

void Flags::file(const std::string& name, std::string& target, const std::string& help) {
  option(name, "FILE", help, [&target](const std::string& path) {
    if (path.empty() || path.starts_with("--")) throw InputError("the file name is missing");
    target = path;
  });
}

void Flags::toggle(const std::string& name, const std::string& help,
                   std::function<void(bool)> take) {
  app_->add_flag_function(
      name, [take = std::move(take)](std::int64_t times) { take(times > 0); }, help);
  names_.push_back(name);
}

}  // namespace tightreach::cli
