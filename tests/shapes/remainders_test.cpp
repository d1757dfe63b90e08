// Closed forms at low degrees and at steps from fine to very coarse. In each model one term of the
// proof carries nearly all of the error, so that no other term can stand in for it.
#include <fmt/core.h>

#include <cmath>
#include <functional>

#include "tests/support/shapes.hpp"

namespace tightreach::testing {
namespace {

using Long = long double;
using State = std::array<Long, 3>;

/// Where a trajectory starts, the time, and a number in [-1, 1] that picks the disturbance.
struct At {
  Long x, y, z, t, w;
};

struct Solved {
  std::string name;
  std::vector<std::string> rates;
  std::function<State(At)> solution;
  std::array<double, 3> centre{};
  std::array<double, 3> spread{1, 0, 0};  // Of the widest box.
  int generators = 0;
  double looseness = 1.1;  // Of a narrow box's widths, at degree 3 and the usual steps.
};

constexpr const char* disturbances = "[disturbances]\nw = [-1, 1]\nv = [-1, 1]\n";

/// y' = rate(x + t), where x rests.
Solved integral(const std::string& name, const std::string& rate, Long (*primitive)(Long),
                double centre, double spread) {
  return {name,
          {"0", fmt::format(fmt::runtime(rate), "(x + t)")},
          [=](At a) {
            return State{a.x, a.y + primitive(a.x + a.t) - primitive(a.x)};
          },
          {centre},
          {spread}};
}

// clang-format off
std::vector<Solved> flows() {
  using std::abs, std::cos, std::exp, std::log, std::pow, std::sin, std::sqrt;
  const auto ramp = [](Long x) { return x > 0 ? x * x / 2 : 0; };
  return {
    // The series in time, of the centre and of the transition matrix.
    {"Growth", {"x"}, [](At a) { return State{a.x * exp(a.t)}; }},
    {"GrowthOffCentre", {"x"}, [](At a) { return State{a.x * exp(a.t)}; }, {3}},
    {"Decay", {"-x"}, [](At a) { return State{a.x * exp(-a.t)}; }, {1}},
    {"Rotation", {"y", "-x"},
     [](At a) { return State{a.x * cos(a.t) + a.y * sin(a.t), a.y * cos(a.t) - a.x * sin(a.t)}; }},
    {"RotationWithFewGenerators", {"4*y", "-4*x"},
     [](At a) { return State{a.x * cos(4 * a.t) + a.y * sin(4 * a.t), a.y * cos(4 * a.t) - a.x * sin(4 * a.t)}; },
     {1, 1}, {1, 1}, 2},
    {"GrowthInTime", {"2*t*x"}, [](At a) { return State{a.x * exp(a.t * a.t)}; }},
    {"SixthPowerOfTime", {"t^6"}, [](At a) { return State{a.x + pow(a.t, 7) / 7}; }},
    {"ScaledPowerOfTime", {"(1 + t/64)*(2*t^6 + 1)"},
     [](At a) { return State{a.x + a.t + a.t * a.t / 128 + pow(a.t, 7) * 2 / 7 + pow(a.t, 8) / 256}; }},
    {"PowerOfTimeTimesState", {"0", "x*t^6", "t^6*(x + 1)"},
     [](At a) { return State{a.x, a.y + a.x * pow(a.t, 7) / 7, a.z + (a.x + 1) * pow(a.t, 7) / 7}; }, {2}, {1, 1, 1}},
    {"ProductOfTails", {"(t^6 + 1)*(t^6 + 2)"},
     [](At a) { return State{a.x + pow(a.t, 13) / 13 + pow(a.t, 7) * 3 / 7 + 2 * a.t}; }},
    {"RemainderTimesATail", {"0", "0", "(x*y)*t^6"},
     [](At a) { return State{a.x, a.y, a.z + a.x * a.y * pow(a.t, 7) / 7}; }, {}, {1, 1, 1e3}},
    {"CurvatureOfATail", {"6*t^5*(cos(t^6) - 1)"},
     [](At a) { return State{a.x + sin(pow(a.t, 6)) - pow(a.t, 6)}; }, {}, {1e3}},
    {"LastCoefficientOfAState", {"6*t^5", "x"},
     [](At a) { return State{a.x + pow(a.t, 6), a.y + a.x * a.t + pow(a.t, 7) / 7}; }, {}, {1, 1}},
    {"LastCoefficientOfAnAxis", {"0", "6*t^5*x", "y"},
     [](At a) { return State{a.x, a.y + a.x * pow(a.t, 6), a.z + a.y * a.t + a.x * pow(a.t, 7) / 7}; }, {}, {1, 0, 1}},
    {"FunctionOfAFastArgument", {"2*t*exp(t^2)"}, [](At a) { return State{a.x + exp(a.t * a.t) - 1}; }},
    {"FunctionOfATail", {"t^2*exp(t^3)"}, [](At a) { return State{a.x + (exp(pow(a.t, 3)) - 1) / 3}; }},
    {"Arch", {"1 - 2*t", "2*t - 1"},
     [](At a) { return State{a.x + a.t - a.t * a.t, a.y - a.t + a.t * a.t}; }},
    {"ArchOfAWidth", {"0", "x*(1 - 2*t)"}, [](At a) { return State{a.x, a.y + a.x * (a.t - a.t * a.t)}; }},
    // Degrees that a product leaves out, and how the errors of a step spread.
    {"Riccati", {"x^2"}, [](At a) { return State{a.x / (1 - a.x * a.t)}; }, {0.1}, {0.2}},
    {"FallingRiccati", {"-x^2"}, [](At a) { return State{a.x / (1 + a.x * a.t)}; }, {1}, {0.5}},
    {"Cubic", {"-x^3"}, [](At a) { return State{a.x / sqrt(1 + 2 * a.x * a.x * a.t)}; }, {1}, {0.5}},
    {"ErrorThatGrows", {"0", "y + x^4"},
     [](At a) { return State{a.x, (a.y + pow(a.x, 4)) * exp(a.t) - pow(a.x, 4)}; }},
    {"ErrorThatIsPassedOn", {"0", "x^4", "y"},
     [](At a) { return State{a.x, a.y + pow(a.x, 4) * a.t, a.z + (a.y + pow(a.x, 4) * a.t / 2) * a.t}; }},
    {"ErrorThatIsPassedOnLater", {"0", "x^3", "t*y"},
     [](At a) { return State{a.x, a.y + pow(a.x, 3) * a.t, a.z + (a.y / 2 + pow(a.x, 3) * a.t / 3) * a.t * a.t}; }},
    {"ErrorThatGrowsLater", {"0", "2*t*(y + x^3)"},
     [](At a) { return State{a.x, (a.y + pow(a.x, 3)) * exp(a.t * a.t) - pow(a.x, 3)}; }},
    {"SquareOfAnError", {"0", "x^3", "y^2"},
     [](At a) { return State{a.x, pow(a.x, 3) * a.t, pow(a.x, 6) * pow(a.t, 3) / 3}; }, {}, {1}, 0, 1e3},
    {"SquareOfAGrowingWidth", {"x", "x^2"},
     [](At a) { return State{a.x * exp(a.t), a.y + a.x * a.x * (exp(2 * a.t) - 1) / 2}; }},
    {"ProductOfShrinkingWidths", {"-x/4", "-y/4", "x*y"},
     [](At a) { return State{a.x * exp(-a.t / 4), a.y * exp(-a.t / 4), a.z + 2 * a.x * a.y * (1 - exp(-a.t / 2))}; }, {}, {1, 1, 1e3}},
    {"SquareOfAnArch", {"0", "x*(1 - 2*t)", "y^2"},
     [](At a) { return State{a.x, a.x * (a.t - a.t * a.t), a.z + a.x * a.x * pow(a.t, 3) * (1 / 3.0L - a.t / 2 + a.t * a.t / 5)}; }, {}, {1, 0, 1e3}},
    {"SquareOfADifference", {"y", "0", "(x - y/64)^2"},
     [](At a) { return State{a.y * a.t, a.y, a.y * a.y * (pow(a.t - 0x1p-6L, 3) + 0x1p-18L) / 3}; }, {}, {0, 1}},
    {"SquareOfATurningDifference", {"0", "0", "(t*x - t*y)^2"},
     [](At a) { return State{a.x, a.y, pow(a.x - a.y, 2) * pow(a.t, 3) / 3}; }, {}, {1, 1}, 0, 3},
    {"SquareOfADisturbedDifference", {"w", "v", "(x - y)^2"},
     [](At a) { return State{a.w * a.t, -a.w * a.t, 4 * a.w * a.w * pow(a.t, 3) / 3}; }, {}, {}, 0, 3},
    {"SquareOfAnErringDifference", {"w^3", "-w^3", "(x - y)^2"},
     [](At a) { return State{pow(a.w, 3) * a.t, -pow(a.w, 3) * a.t, 4 * pow(a.w, 6) * pow(a.t, 3) / 3}; }, {}, {}, 0, 3},
    // Disturbances.
    {"DoubleIntegrator", {"y", "w"},
     [](At a) { return State{a.x + a.y * a.t + a.w * a.t * a.t / 2, a.y + a.w * a.t}; }},
    {"DisturbedDecay", {"-x + w"}, [](At a) { return State{(a.x - a.w) * exp(-a.t) + a.w}; }},
    {"DisturbancesWithoutGenerators", {"x + w + v"},
     [](At a) { return State{(a.x + 2 * a.w) * exp(a.t) - 2 * a.w}; }, {}, {1}, 1},
    {"GainThatRises", {"t*w"}, [](At a) { return State{a.x + a.w * a.t * a.t / 2}; }},
    {"GainThatTurns", {"(1 - 2*t)*w"},
     [=](At a) { return State{a.x + a.w * (0.25L + (a.t - 0.5L) * abs(a.t - 0.5L))}; }},
    {"DisturbanceThatIsUndone", {"w", "-t*x"},
     [](At a) { return State{a.x + a.w * a.t, a.y - (a.x / 2 + a.w * a.t / 3) * a.t * a.t}; }},
    {"DisturbedArch", {"w - 1", "2*t - 1 + x"},
     [](At a) { return State{a.x + (a.w - 1) * a.t, a.y + a.t * a.t - a.t + (a.x + (a.w - 1) * a.t / 2) * a.t}; }},
    {"DisturbanceBeyondTheSeries", {"w", "t^4*x + t^5*w/5", "t*y"},
     [](At a) { return State{a.w * a.t, a.w * pow(a.t, 6) / 5, a.z + a.w * pow(a.t, 8) / 40}; }, {}, {0, 0, 1e3}},
    {"ArchOfADisturbance", {"w", "(1 - t)*w - x"},
     [](At a) { return State{a.w * a.t, a.y + a.w * a.t * (1 - a.t)}; }, {}, {0, 1e3}},
    {"DisturbedRate", {"x*w/4"}, [](At a) { return State{a.x * exp(a.w * a.t / 4)}; }, {2}, {1}, 0, 1.5},
    {"SquareOfADisturbedState", {"w", "x^2"},
     [](At a) { return State{a.w * a.t, a.w * a.w * pow(a.t, 3) / 3}; }, {}, {}, 0, 3},
    // Kinks and switches.
    {"RestOnAKink", {"0", "abs(x)", "min(x, 0)"},
     [](At a) { return State{a.x, abs(a.x) * a.t, std::min(a.x, 0.0L) * a.t}; }, {}, {1}, 0, 2},
    {"CrossAKink", {"0", "max(x + t, 0)", "min(-x - t, 0)"},
     [=](At a) { return State{a.x, ramp(a.x + a.t) - ramp(a.x), ramp(a.x) - ramp(a.x + a.t)}; }, {-0.125}},
    {"KinkOfATail", {"max(t^6, -1)"}, [](At a) { return State{a.x + pow(a.t, 7) / 7}; }},
    {"KinkReachedByATail", {"max(t^6 - 1/64, 0)", "min(1/64 - t^6, 0)"},
     [](At a) { const Long rise = a.t < 0.5 ? 0 : (pow(a.t, 7) - 0x1p-7L) / 7 - (a.t - 0.5L) / 64;
                return State{a.x + rise, a.y - rise}; }, {}, {1e3, 1e3}},
    {"KinkWithinAStep", {"max((t - 0.25)*(0.75 - t), 0)"},
     [](At a) { const Long s = std::clamp(a.t - 0.25L, 0.0L, 0.5L); return State{a.x + s * s / 4 - s * s * s / 3}; }, {}, {1e3}},
    {"Switch", {"if(t < 0.125, 1, -2)"},
     [](At a) { return State{a.x + a.t - 3 * std::max(a.t - 0.125L, 0.0L)}; }},
    {"SwitchToAHugeRate", {"if(t < 0.125, 0, 1e9*(t - 0.125) + 1e12)*exp(0*x)"},
     [=](At a) { return State{a.x + 1e9L * ramp(a.t - 0.125L) + 1e12L * std::max(a.t - 0.125L, 0.0L)}; }, {}, {1}, 0, 1e9},
    // Functions.
    {"Exponential", {"exp(-x)"}, [](At a) { return State{log(exp(a.x) + a.t)}; }},
    {"Sine", {"sin(x)"}, [](At a) { return State{2 * std::atan(std::tan(a.x / 2) * exp(a.t))}; }, {1}},
    {"Root", {"sqrt(x)"}, [](At a) { return State{pow(sqrt(a.x) + a.t / 2, 2)}; }, {1}, {0.5}},
    {"RootNearItsBranchPoints", {"0", "sqrt(1/64 + (x + t)^2)"},
     [](At a) { const auto primitive = [](Long u) { return (u * sqrt(0x1p-6L + u * u) + std::asinh(8 * u) / 64) / 2; };
                return State{a.x, a.y + primitive(a.x + a.t) - primitive(a.x)}; }, {-0.125}, {0.02, 1e6}},
    integral("OfExp", "exp({})", [](Long u) { return exp(u); }, 0, 2),
    integral("OfCos", "cos(3*{})", [](Long u) { return sin(3 * u) / 3; }, 1, 2),
    integral("OfReciprocal", "1/{}", [](Long u) { return log(-u); }, -3, 0.5),
    integral("OfLog", "log({})", [](Long u) { return u * log(u) - u; }, 1, 0.9),
    integral("OfTanh", "tanh(4*{})", [](Long u) { return log(std::cosh(4 * u)) / 4; }, -0.25, 2),
    integral("OfAtan", "atan({})", [](Long u) { return u * std::atan(u) - log(1 + u * u) / 2; }, 0.5, 3),
  };
}

Solved image(const std::string& name, const std::string& formula, Long (*f)(Long), double centre,
             double spread) {
  return {name, {formula}, [=](At a) { return State{f(a.x)}; }, {centre}, {spread}};
}

// One step each.
std::vector<Solved> maps() {
  using std::abs, std::exp, std::pow;
  return {
    {"Products", {"x*y", "x*y*z", "(x*y)*(x*z)"},
     [](At a) { return State{a.x * a.y, a.x * a.y * a.z, a.x * a.x * a.y * a.z}; }, {1, 2, 3}, {1, 1, 1}},
    {"ProductsAroundZero", {"x*(y*z)", "(x*y)*z", "(x*y)*(x*z)"},
     [](At a) { return State{a.x * a.y * a.z, a.x * a.y * a.z, a.x * a.x * a.y * a.z}; }, {}, {1, 1, 1}, 0, 3},
    {"ProductsWithSums", {"(x + 2*y)*(y*z)", "(y*z)*(x + z)", "(x*y + 1)*(z + 2)"},
     [](At a) { return State{(a.x + 2 * a.y) * a.y * a.z, a.y * a.z * (a.x + a.z), (a.x * a.y + 1) * (a.z + 2)}; }, {}, {1, 1, 1}, 0, 3},
    {"Powers", {"x^2", "x^3", "x^5"}, [](At a) { return State{a.x * a.x, pow(a.x, 3), pow(a.x, 5)}; }, {}, {1}, 0, 3},
    {"EvenPowers", {"x^4", "-(x*y)^2"}, [](At a) { return State{pow(a.x, 4), -pow(a.x * a.y, 2)}; }, {}, {1, 1}, 0, 3},
    {"Peaks", {"x - 2*x^2 + y^3", "y^2 - y - x*y", "z - z^3"},
     [](At a) { return State{a.x - 2 * a.x * a.x + pow(a.y, 3), a.y * a.y - a.y - a.x * a.y, a.z - pow(a.z, 3)}; }, {}, {1, 1, 1}},
    {"SquareOfASum", {"(x + y + w)^2", "(x - y)^2"},
     [](At a) { return State{pow(a.x + a.y + a.w, 2), pow(a.x - a.y, 2)}; }, {}, {1, 1}, 0, 3},
    {"Kinks", {"abs(x)", "max(x, y*y*y)", "min(x, 2*y)"},
     [](At a) { return State{abs(a.x), std::max(a.x, pow(a.y, 3)), std::min(a.x, 2 * a.y)}; }, {0.25, 0.125}, {1, 1}, 0, 2},
    {"KinkOfARemainder", {"max(x*y, -9)", "max(-9, x*y)"}, [](At a) { return State{a.x * a.y, a.x * a.y}; }, {}, {1, 1}},
    {"Jumps", {"if(x < 0.25, 1, 3)", "if(x > 0.25 and not y >= 0.5, x, -2)", "if(x == 0 or y <= -1, 5, 0)"},
     [](At a) { return State{a.x < 0.25 ? 1.0L : 3, a.x > 0.25 && a.y < 0.5 ? a.x : -2, a.x == 0 || a.y <= -1 ? 5.0L : 0}; }, {}, {1, 1}, 0, 1e9},
    {"WideConstant", {"x*(1 + 1e15*sin(pi))", "1e15*sin(pi)"}, [](At a) { return State{a.x, 0}; }, {1}, {1}, 0, 1e9},
    {"Angle", {"atan2(y, x)", "atan2(x, y)", "atan2(-x, -y - 1)"},
     [](At a) { return State{std::atan2(a.y, a.x), std::atan2(a.x, a.y), std::atan2(-a.x, -a.y - 1)}; }, {-2, 0.5}, {1, 1}},
    {"PowerOfTwoStates", {"x^y", "y"}, [](At a) { return State{pow(a.x, a.y), a.y}; }, {2, 1}, {1, 1}},
    {"FunctionOfARemainder", {"exp(x*y)", "y"}, [](At a) { return State{exp(a.x * a.y), a.y}; }, {}, {1, 1}},
    image("Sqrt", "sqrt(x)", [](Long x) { return std::sqrt(x); }, 1.01, 1),
    image("Exp", "exp(x)", [](Long x) { return exp(x); }, 0.5, 3),
    image("Log", "log(x)", [](Long x) { return std::log(x); }, 2, 1.9),
    image("Pow", "x^-1.5", [](Long x) { return pow(x, -1.5L); }, 2, 1.5),
    image("Reciprocal", "1/x", [](Long x) { return 1 / x; }, -2, 1.5),
    image("Sin", "sin(x)", [](Long x) { return std::sin(x); }, 0, 4),
    image("Cos", "cos(x)", [](Long x) { return std::cos(x); }, 1, 4),
    image("Tan", "tan(x)", [](Long x) { return std::tan(x); }, 0.25, 1.25),
    image("Asin", "asin(x)", [](Long x) { return std::asin(x); }, 0.125, 0.75),
    image("Acos", "acos(x)", [](Long x) { return std::acos(x); }, -0.125, 0.75),
    image("Atan", "atan(x)", [](Long x) { return std::atan(x); }, 1, 5),
    image("Sinh", "sinh(x)", [](Long x) { return std::sinh(x); }, 0, 3),
    image("Cosh", "cosh(x)", [](Long x) { return std::cosh(x); }, -1, 3),
    image("Tanh", "tanh(x)", [](Long x) { return std::tanh(x); }, 0.5, 5),
    image("Logistic", "3/(2 + 5*exp(-x))", [](Long x) { return 3 / (2 + 5 * exp(-x)); }, 0.5, 5),
    image("RisingLogistic", "(x - 3*exp(x))/(-2 - exp(x))", [](Long x) { return (x - 3 * exp(x)) / (-2 - exp(x)); }, 0.5, 5),
    image("Softplus", "log(2 + 3*exp(x))", [](Long x) { return std::log(2 + 3 * exp(x)); }, -1, 5),
    image("Hill", "2*x^6/(3 + 4*x^6)", [](Long x) { return 2 * pow(x, 6) / (3 + 4 * pow(x, 6)); }, 1, 1),
  };
}
// clang-format on

struct Attained {
  State lower{INFINITY, INFINITY, INFINITY};
  State upper{-INFINITY, -INFINITY, -INFINITY};

  void add(const State& state) {
    for (std::size_t i = 0; i < state.size(); ++i) {
      lower[i] = std::min(lower[i], state[i]);
      upper[i] = std::max(upper[i], state[i]);
    }
  }
};

/// At `times` even moments up to the horizon.
Attained attained(const Solved& model, const Box& box, Long horizon, int times) {
  const std::size_t states = box.lower.size();
  const auto count = [&](std::size_t i) {
    return i >= states || box.lower[i] == box.upper[i] ? 1 : states == 1 ? 17 : 5;
  };
  Attained all;
  for (int point = 0; point < count(0) * count(1) * count(2); ++point) {
    State x{};
    for (int i = 0, rest = point; i < static_cast<int>(states); rest /= count(i++)) {
      const Long share = count(i) == 1 ? 0 : rest % count(i) / (count(i) - 1.0L);
      x[i] = box.lower[i] * (1 - share) + box.upper[i] * share;
    }
    for (int k = 0; k < 3 * times; ++k) {
      const int moment = k / 3 + 1;
      all.add(model.solution({x[0], x[1], x[2], horizon * moment / times, k % 3 - 1.0L}));
    }
  }
  return all;
}

/// The closed forms themselves are rounded.
bool holds(const Box& box, const Attained& all) {
  for (std::size_t i = 0; i < box.lower.size(); ++i) {
    const Long slack = 1e-18L * (1 + std::max(-all.lower[i], all.upper[i]));
    if (!(box.lower[i] - slack <= all.lower[i] && all.upper[i] <= box.upper[i] + slack)) {
      return false;
    }
  }
  return true;
}

std::vector<Box> boxes_of(const Solved& model) {
  std::vector<Box> boxes;
  for (const double scale : {0x1p-7, 0.0, 0x1p-20, 0x1p-4, 0x1p-2, 0x1p-1, 1.0}) {
    Box& box = boxes.emplace_back();
    for (std::size_t i = 0; i < model.rates.size(); ++i) {
      box.lower.push_back(model.centre[i] - scale * model.spread[i]);
      box.upper.push_back(model.centre[i] + scale * model.spread[i]);
    }
  }
  return boxes;
}

void check(const Solved& model, const System& system, double horizon,
           const std::vector<double>& losses) {
  const std::vector<Box> boxes = boxes_of(model);
  std::vector<Attained> ends;
  std::vector<Attained> tubes;
  for (const Box& box : boxes) {
    ends.push_back(attained(model, box, horizon, 1));
    tubes.push_back(attained(model, box, horizon, system.discrete ? 1 : 8));
  }
  for (int degree = 1; degree <= (system.discrete ? 4 : 3); ++degree) {
    for (const double loss : losses) {
      SCOPED_TRACE(fmt::format("degree {}, horizon {}, loss {}", degree, horizon, loss));
      Task task = shape_task(degree, horizon);
      task.step_loss = loss;
      task.generators = model.generators;
      task.sweep = true;
      const Backend backend = degree == 2 ? Backend::Cpu : Backend::Reference;
      const Batch batch = run_shapes(system, task, backend, boxes);
      for (std::size_t k = 0; k < boxes.size(); ++k) {
        if (batch.status(k) != kernels::ok) continue;
        ASSERT_TRUE(holds(batch.results[k], ends[k])) << "box " << k;
        ASSERT_TRUE(holds(batch.swept[k], tubes[k])) << "swept box " << k;
      }
      if (loss != losses[0]) continue;
      ASSERT_EQ(batch.status(0), kernels::ok);
      for (std::size_t i = 0; degree == 3 && i < system.state_count; ++i) {
        EXPECT_LE(batch.results[0].upper[i] - batch.results[0].lower[i],
                  model.looseness * (ends[0].upper[i] - ends[0].lower[i] + 1e-8));
      }
    }
  }
}

class FlowRemainders : public ::testing::TestWithParam<Solved> {};
class MapRemainders : public ::testing::TestWithParam<Solved> {};

TEST_P(FlowRemainders, HoldTheClosedForm) {
  const System system = system_of(GetParam().rates, disturbances);
  for (const double horizon : {0.25, 1.0}) {
    check(GetParam(), system, horizon, {1e-3, 0.05, 1, 10, 100});
  }
}

TEST_P(MapRemainders, HoldTheClosedForm) {
  check(GetParam(), map_of(GetParam().rates, disturbances), 1, {1e-3});
}

std::ostream& operator<<(std::ostream& out, const Solved& model) { return out << model.name; }

INSTANTIATE_TEST_SUITE_P(, FlowRemainders, ::testing::ValuesIn(flows()),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, MapRemainders, ::testing::ValuesIn(maps()),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace tightreach::testing
