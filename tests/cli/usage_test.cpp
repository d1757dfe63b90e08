// Help, refusals and the terminal.
#include <gtest/gtest.h>

#include "tests/cli/program.hpp"
#include "tests/support/refusal.hpp"

namespace tightreach::testing {
namespace {

void expect_bad_input(const Arguments& arguments, const std::string& cause) {
  const Ended ended = run_program(arguments);
  EXPECT_EQ(ended.status, 2) << cause;
  EXPECT_EQ(ended.out, "");
  EXPECT_TRUE(has_text(ended.errors, cause));
}

TEST(Usage, EveryCommandHasHelp) {
  const Ended overview = run_program({"--help"});
  EXPECT_EQ(overview.status, 0);
  for (const std::string command : {"reach", "decompose", "check", "simulate", "invariant",
                                    "abstract", "synthesize", "verify", "info"}) {
    EXPECT_TRUE(has_text(overview.out, "\n  " + command + " "));
    const Ended help = run_program({command, "--help"});
    EXPECT_EQ(help.status, 0);
    EXPECT_TRUE(has_text(help.out, "--json"));
  }
}

TEST(Usage, MisspeltWordsGetTheNearestValidOne) {
  expect_bad_input({}, "Usage");
  expect_bad_input({"raech"}, "did you mean 'reach'");
  expect_bad_input({"reach", case_path("abs2"), "--horizn", "1"}, "did you mean '--horizon'");
  expect_bad_input({"reach", case_path("abs2"), "--method", "tihgt"}, "did you mean 'tight'");
}

TEST(Usage, BadFlagsAreRefusedWithTheCause) {
  const std::pair<Arguments, const char*> cases[] = {
      {{"--horizon"}, "--horizon needs a value"},
      {{"--horizon", "nan"}, "not a finite number"},
      {{"--horizon", "1e999"}, "not a finite number"},
      {{"--horizon", "0,5"}, "decimals with a point"},
      {{"--horizon", "-1"}, "not negative"},
      {{"--step", "0"}, "positive"},
      {{"--step", "1e-300"}, "the limit is"},
      {{"--tolerance", "0"}, "positive"},
      {{"--partition", "0"}, "at least one piece"},
      {{"--partition", "2.5"}, "not a whole number"},
      {{"--partition", "-2"}, "not a whole number"},
      {{"--partition", "2,2"}, "each of the 3 states"},
      {{"--partition", "18446744073709551616"}, "too large"},
      {{"--partition", "4294967296,4294967296,1"}, "the limit is 1e+11"},
      {{"--partition", "10000"}, "has 1e+12 boxes"},
      {{"--partition", "2", "--boxes", "b.csv"}, "--boxes or --partition"},
      {{"--threads", "100000"}, "limit"},
      {{"--set", "k"}, "NAME=VALUE"},
      {{"--boxes", "/no/such.csv"}, "/no/such.csv: cannot read"},
      {{"--out", "/no/such.csv"}, "/no/such.csv: cannot write"},
      {{"--out", "results.txt"}, ".csv or .npy"},
      {{"--out", "--json"}, "file name is missing"},
      {{"--tube", "tube.png"}, ".csv"},
      {{"--resume"}, "--out"},
      {{"stray"}, "unexpected argument 'stray'"},
  };
  for (const auto& [flags, cause] : cases) {
    expect_bad_input(Arguments{"reach", case_path("poly3")} + flags, cause);
  }
  expect_bad_input({"reach"}, "MODEL is required");
}

TEST(Usage, AFaultInTheModelNamesFileLineAndCause) {
  const Scratch scratch;
  const std::string model =
      scratch.write("m.toml", "states = ['speed']\n[dynamics]\nspeed = '-sped'");
  expect_bad_input({"reach", model}, model + ":3: ");
  expect_bad_input({"reach", model}, "did you mean 'speed'");
}

TEST(Usage, OnlyATerminalShowsProgress) {
  const Arguments run{"reach",     case_path("poly3"), "--partition", "24",
                      "--backend", "reference",        "--threads",   "1"};
  const Ended shown = run_program(run, {.terminal = true});
  EXPECT_EQ(shown.status, 0);
  EXPECT_TRUE(has_text(shown.errors, "\rreach [#"));
  EXPECT_TRUE(has_text(shown.errors, " left"));
  EXPECT_TRUE(shown.errors.ends_with("\r\033[K"));
  EXPECT_EQ(run_program(run).errors, "");
}

}  // namespace
}  // namespace tightreach::testing
