// Words the warning, with the entry of [grid] that was probably meant.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/support/monitor.hpp"
#include "host/synthesis/periodicity.hpp"

namespace tightreach::synthesis {
namespace {

bool is_nearly_whole(double number) {
  return std::abs(number - std::round(number)) <= 1e-13 * std::abs(number);
}

// As one would type it: 7*pi/8 or 0.25.
std::string typed_number(double number) {
  constexpr int largest_denominator = 1024;
  for (int below = 1; below <= largest_denominator && number != 0; ++below) {
    const double above = number / std::numbers::pi * below;
    if (!is_nearly_whole(above) || std::abs(above) > 8 * largest_denominator) continue;
    const long long times = std::llround(std::abs(above));
    return fmt::format("{}{}pi{}", number < 0 ? "-" : "",
                       times > 1 ? fmt::format("{}*", times) : "",
                       below > 1 ? fmt::format("/{}", below) : "");
  }
  return fmt::format("{:.15g}", number);
}

std::string length_text(double length) {
  const std::string typed = typed_number(length);
  return typed.find("pi") == std::string::npos ? typed : fmt::format("{} = {:.8g}", typed, length);
}

// It keeps the cells if a whole number of them makes the period, and else nearly so.
std::string entry_with_length(const StateAxis& axis, double period) {
  const double first = axis.first_centre.value;
  const double step = axis.step.value;
  if (is_nearly_whole(period / step)) {
    return fmt::format(R"({{ first = "{}", last = "{}", step = "{}", periodic = true }})",
                       typed_number(first), typed_number(first + period - step),
                       typed_number(step));
  }
  const double lower = first - step / 2;
  const auto is_near = [&](double edge) { return std::abs(lower - edge) < step / 4; };
  const double start = is_near(0) ? 0 : is_near(-period / 2) ? -period / 2 : lower;
  return fmt::format(R"({{ range = ["{}", "{}"], cells = {:.0f}, periodic = true }})",
                     typed_number(start), typed_number(start + period),
                     std::max(std::round(period / step), 1.0));
}

std::string fault_and_remedy(const Description& model, std::size_t state) {
  const std::string& name = model.states[state];
  if (is_bounded_by_domain(model.system, state)) {
    return fmt::format("[domain] bounds {}, so it cannot go round: leave out one or the other",
                       name);
  }
  const StateAxis& axis = model.grid->states[state];
  const std::string fault = fmt::format("its length, {}, is no proven period of the dynamics",
                                        length_text(length_of(axis).value));
  if (const std::optional<double> period = nearest_period(model, state)) {
    const bool bare = name.find('[') == std::string::npos;
    return fmt::format("{}. {} is one, and was probably meant: write {} = {}", fault,
                       length_text(*period), bare ? name : '"' + name + '"',
                       entry_with_length(axis, *period));
  }
  return fmt::format(
      "{}, and no other was found. Read {} only through sin, cos or tan of a constant multiple of "
      "it, or leave out `periodic`",
      fault, name);
}

std::string place_of_axis(const Description& model, std::size_t state) {
  auto line = model.lines.find("grid." + model.states[state]);
  if (line == model.lines.end()) line = model.lines.find("grid");
  return line == model.lines.end() ? model.file : fmt::format("{}:{}", model.file, line->second);
}

}  // namespace

void warn_of_false_wraps(const Description& model, const Execution& execution) {
  const StateMask false_wraps = periodicity_of(model).false_wraps;
  for (std::size_t state = 0; state < model.states.size(); ++state) {
    if (!has_state(false_wraps, state)) continue;
    warn(execution,
         fmt::format("{}: the periodic axis {} does not wrap, and pairs that cross its seam are "
                     "disabled: {}",
                     place_of_axis(model, state), model.states[state],
                     fault_and_remedy(model, state)));
  }
}

}  // namespace tightreach::synthesis
