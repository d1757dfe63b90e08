// The words for the public enumerations, as flags, model files and results spell them.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "tightreach/box.hpp"
#include "tightreach/options.hpp"
#include "tightreach/refinement.hpp"
#include "tightreach/safety.hpp"
#include "tightreach/verify.hpp"

namespace tightreach {

/// In the order of the enumeration's values.
template <class Enum>
inline constexpr auto names_of = nullptr;

template <class... Words>
constexpr auto word_list(Words... words) {
  return std::array<std::string_view, sizeof...(Words)>{words...};
}

template <>
inline constexpr auto names_of<Backend> = word_list("auto", "cuda", "cpu", "reference");
template <>
inline constexpr auto names_of<Precision> = word_list("f64", "f32");
template <>
inline constexpr auto names_of<Method> = word_list("tight", "natural", "jacobian", "box", "given");
template <>
inline constexpr auto names_of<Integrator> = word_list("euler", "rk4", "rk45");
template <>
inline constexpr auto names_of<Shape> = word_list("box", "zonotope", "polynomial", "auto");
template <>
inline constexpr auto names_of<Status> = word_list("ok", "empty", "diverged", "domain_error",
                                                   "left_domain", "step_too_small");
template <>
inline constexpr auto names_of<Refinement::Stop> = word_list("converged", "max_boxes",
                                                             "disturbances", "stalled", "timeout");
template <>
inline constexpr auto names_of<Safety::Verdict> = word_list("safe", "unsafe", "unknown");
template <>
inline constexpr auto names_of<VerifyResult::Verdict> = word_list("holds", "fails", "unknown");

template <class Enum>
constexpr std::string_view name_of(Enum value) {
  return names_of<Enum>[static_cast<std::size_t>(value)];
}

constexpr std::string_view guarantee_name(bool certified) {
  return certified ? "certified" : "numerical";
}

}  // namespace tightreach
