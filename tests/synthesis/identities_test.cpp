// Abstractions of models in which terms cancel.
#include "host/model/reader.hpp"
#include "host/synthesis/match.hpp"
#include "tests/synthesis/fixtures.hpp"
#include "tightreach/error.hpp"

namespace tightreach::testing {
namespace {

std::string line_with_rate(const std::string& rate) {
  return "states = ['x']\ninputs = ['u']\n[dynamics]\nx = '" + rate +
         "'\n[grid]\nx = { range = [-4, 4], cells = 8 }\nu = { values = [0] }\n"
         "[abstraction]\nperiod = 1\n";
}

TEST(CancelledTerms, DisableThePairsOnWhichTheyAreUndefined) {
  for (const char* rate : {"u*log(x + 0.5)", "log(x + 0.5) - log(x + 0.5)"}) {
    std::vector<std::string> warnings;
    const Abstraction abstraction =
        abstract(Model::parse(line_with_rate(rate)), interpreted(&warnings));
    EXPECT_EQ(warnings.size(), 1);
    for (std::uint64_t cell = 0; cell < 8; ++cell) {
      EXPECT_EQ(abstraction.successors(cell, 0), cell < 4 ? Cells{} : Cells{cell}) << rate;
    }
  }
}

TEST(CancelledTerms, DoNotMatchOnesThatOnlyLookAlike) {
  const auto match = [](const std::string& stored, const std::string& given) {
    synthesis::require_same_plant(parse_model(line_with_rate(stored)),
                                  parse_model(line_with_rate(given)), "abstraction");
  };
  const std::string close = "(0.10000000000000000001*x - 0.1*x)*1e20";
  EXPECT_NO_THROW(match(close, close));
  EXPECT_NO_THROW(match("pi*x + 0.1", "1/10 + x*3.141592653589793"));
  EXPECT_THROW(match("(0.1*x - 0.1*x)*1e20", close), InputError);
  EXPECT_THROW(match("x", "x + 0*log(x)"), InputError);
}

}  // namespace
}  // namespace tightreach::testing
