// The table of functions: an incomplete one does not compile, and each row's claims hold on values.
#include <fstream>
#include <numbers>

#include "host/model/function_table.hpp"
#include "tests/model/support.hpp"
#include "tests/support/paths.hpp"

namespace tightreach::testing {
namespace {

using RowParts =
    std::tuple<Op, Function::Call, std::string_view, Function::Profile, Function::Parity,
               Function::Period, Function::Smoothness, Function::Growth, Function::Domain,
               Function::Interval, Function::Exactness&, Function::Scale&, kernels::Expansion,
               Function::Slope*>;
constexpr std::size_t part_count = std::tuple_size_v<RowParts>;

template <std::size_t missing, std::size_t... k>
constexpr bool builds_without(std::index_sequence<k...> /*kept*/) {
  return requires {
    Function{std::declval<std::tuple_element_t<k + (k >= missing), RowParts>>()...};
  };
}

template <std::size_t... missing>
constexpr bool needs_each_part(std::index_sequence<missing...> /*parts*/) {
  return (!builds_without<missing>(std::make_index_sequence<part_count - 1>()) && ...);
}

static_assert(builds_without<part_count>(std::make_index_sequence<part_count>()));
static_assert(needs_each_part(std::make_index_sequence<part_count>()));

// Whether the table would compile with this change to its first row, that of sqrt.
constexpr bool is_complete_after(void (*change)(Function&)) {
  auto rows = std::to_array(function_table::rows);
  change(rows[0]);
  return function_table::is_complete(rows);
}

static_assert(!function_table::is_complete(std::span(function_table::rows).subspan(1)));
static_assert(is_complete_after([](Function&) {}));
static_assert(!is_complete_after([](Function& row) { row.op = Op::Exp; }));
static_assert(!is_complete_after([](Function& row) { row.domain.fault = ""; }));
static_assert(!is_complete_after([](Function& row) { row.profile = Function::Profile::Wave; }));
static_assert(!is_complete_after([](Function& row) { row.call.arity = 2; }));

// The numbers that released checkpoints hold.
static_assert(static_cast<int>(Op::Div) == 15 && static_cast<int>(Op::Pow) == 18 &&
              static_cast<int>(Op::Atan2) == 28 && static_cast<int>(Op::Impulse) == 43);

double value_at(const Function& function, double a) { return evaluate(function.op, a, 0, 0, 0); }

// Visits each function of one argument at points all over its domain, none of them zero.
void for_each_sample(const std::function<void(const Function&, double a, double y)>& check) {
  for (const Function& function : functions()) {
    if (function.call.arity != 1) continue;
    int inside = 0;
    for (int k = -200; k < 200; ++k) {
      const double a = std::sinh((k + 0.5) / 50);
      if (!function.domain.holds(a)) continue;
      SCOPED_TRACE(std::string(function.call.name) + " at " + std::to_string(a));
      check(function, a, value_at(function, a));
      ++inside;
    }
    EXPECT_GT(inside, 20) << function.call.name;
  }
}

TEST(Functions, ValuesKeepTheLimitsParityAndPeriodOfTheirRow) {
  for_each_sample([](const Function& function, double a, double y) {
    EXPECT_TRUE(function.limits.lower <= y && y <= function.limits.upper);
    if (function.parity != Function::Parity::Asymmetric) {
      EXPECT_EQ(value_at(function, -a), function.parity == Function::Parity::Odd ? -y : y);
    }
    if (function.period != Function::Period::Aperiodic) {
      EXPECT_NEAR(value_at(function, a + std::numbers::pi),
                  function.period == Function::Period::Pi ? y : -y, 1e-12 * (1 + y * y));
    }
  });
}

TEST(Functions, SlopesMatchDifferenceQuotientsAndShapes) {
  for_each_sample([](const Function& function, double a, double) {
    Graph graph;
    const NodeId x = graph.leaf(Op::State);
    const NodeId rate = derivative(graph, graph.apply(function.op, x), x);
    double slope = 0;
    Evaluator(graph, {&rate, 1}).evaluate({.states = {&a, 1}}, {&slope, 1});
    constexpr double h = 1e-7;
    EXPECT_NEAR(slope, (value_at(function, a + h) - value_at(function, a - h)) / (2 * h),
                1e-6 * (1 + std::abs(slope)));
    using enum Function::Profile;
    const Function::Profile shape = function.profile;
    const double trend = shape == Falling                           ? -1
                         : shape == Valley || shape == Magnitude    ? a
                         : shape != Wave                            ? 1
                         : function.parity == Function::Parity::Odd ? std::cos(a)
                                                                    : -std::sin(a);
    EXPECT_GE(slope * trend, 0);
  });
}

TEST(Functions, ValuesGrowNoFasterThanTheirRowSays) {
  for_each_sample([](const Function& function, double a, double y) {
    using enum Function::Growth;
    if (function.growth == Fast || function.growth == Singular) return;
    const double degree = function.growth == Bounded ? 0 : function.growth == Root ? 0.5 : 1;
    EXPECT_LE(std::abs(y), 4 * std::pow(1 + std::abs(a), degree));
    const double far = value_at(function, 1e8 * a);
    EXPECT_FALSE(std::abs(far) > 4 * std::pow(1 + 1e8 * std::abs(a), degree));
  });
}

TEST(Functions, ADomainEndsWhereTheLibraryHasNoFiniteValue) {
  for (const Function& function : functions()) {
    if (function.call.arity != 1) continue;
    SCOPED_TRACE(function.call.name);
    const Function::Domain& domain = function.domain;
    for (const auto& [end, outward] : {std::pair(domain.lower, -1.0), {domain.upper, 1.0}}) {
      if (std::isinf(end)) {
        EXPECT_FALSE(std::isnan(function.call(1e6 * outward, 0.0)));
        continue;
      }
      EXPECT_TRUE(std::isnan(function.call(end + 1e-9 * outward, 0.0)));
      EXPECT_EQ(std::isfinite(function.call(end, 0.0)), !domain.open);
      EXPECT_EQ(may_be_undefined(function.op, std::array{Constant::exact(end)}), domain.open);
      if (domain.open) continue;
      const double slope =
          (value_at(function, end) - value_at(function, end - 1e-12 * outward)) / 1e-12;
      EXPECT_EQ(std::abs(slope) > 1e3, function.smoothness == Function::Smoothness::Steep);
    }
  }
}

TEST(Functions, OnlyWholeResultsAtWholeArgumentsClaimToBeExact) {
  for (const Function& function : functions()) {
    for (const double a : {-2.0, -1.0, 0.0, 1.0, 2.0, 4.0}) {
      const double y = evaluate(function.op, a, 1, 0, 0);
      if (std::isnan(y) || !function.is_exact(a, 1, y)) continue;
      EXPECT_EQ(y, std::round(y)) << function.call.name << " at " << a;
    }
  }
}

TEST(Functions, TheReaderAndTheManualKnowEveryName) {
  std::ifstream manual(source_path("docs/model.md"));
  std::string listed;
  while (std::getline(manual, listed) && !listed.starts_with("| Functions |")) {
  }
  std::ranges::replace(listed, '`', ' ');
  for (const Function& function : functions()) {
    const double a = function.domain.holds(0.5) ? 0.5 : function.domain.lower + 0.5;
    for (const std::string_view spelling : {function.call.name, function.alias}) {
      const std::string name(spelling);
      if (name.empty()) continue;
      const std::string call =
          name + "(x - 2 + " + std::to_string(a) + (function.call.arity == 2 ? ", y)" : ")");
      EXPECT_EQ(value_of(call), evaluate(function.op, a, 3, 0, 0)) << call;
      EXPECT_NE(listed.find(" " + name + " "), std::string::npos) << name;
    }
  }
}

}  // namespace
}  // namespace tightreach::testing
