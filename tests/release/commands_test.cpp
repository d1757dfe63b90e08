// Command lines that were written against the release: their exit statuses, JSON and files.
#include <gtest/gtest.h>

#include <csignal>
#include <iterator>
#include <map>
#include <nlohmann/json.hpp>

#include "tests/cli/program.hpp"
#include "tests/support/paths.hpp"

namespace tightreach::testing {
namespace {

using Json = nlohmann::json;

// A pattern is JSON in which "" stands for any string, 0 for any integer, 0.5 for any number,
// "flag" for true or false, and a list's one entry for all entries. Other values stand for
// themselves. A result may add keys.
void expect_match(const Json& found, const Json& pattern, const std::string& place) {
  if (pattern.is_object()) {
    for (const auto& [key, part] : pattern.items()) {
      const std::string path = std::string(place).append("/").append(key);
      ASSERT_TRUE(found.contains(key)) << path << " is missing";
      expect_match(found[key], part, path);
    }
  } else if (pattern.is_array()) {
    ASSERT_TRUE(found.is_array() && (pattern.empty() || !found.empty())) << place;
    if (pattern.empty()) return;
    for (const Json& entry : found) expect_match(entry, pattern[0], place);
  } else {
    const bool matches = pattern == ""       ? found.is_string()
                         : pattern == 0      ? found.is_number_integer()
                         : pattern == 0.5    ? found.is_number()
                         : pattern == "flag" ? found.is_boolean()
                                             : found == pattern;
    EXPECT_TRUE(matches) << place << " is " << found << ", and was like " << pattern;
  }
}

// Members of patterns. Where a key stands twice, the later one counts.
const std::string box = R"("lower": [0.5], "upper": [0.5],)";
const std::string no_box = R"("lower": null, "upper": null,)";
const std::string ran = R"("guarantee": "numerical", "backend": "reference",)";
const std::string certified = R"("guarantee": "certified",)";
const std::string timed = R"("seconds": {"compile": 0.5, "run": 0.5},)";
const std::string ends = box + R"("states": [""], "time": 0.5, "status": {"ok": 0},)";
const std::string boxes = ends + ran + timed + R"("boxes": 0, "gap": 0.5,)";
const std::string parallelotope =
    R"("parallelotope": {"matrix": [[0.5]], "lower": [0.5], "upper": [0.5]},)";
const std::string checked = R"("states": [""], "special_case_2": false,
    "equations": [{"states": "", "bound": "exact"}],)";
const std::string invariant = box + ran + R"("states": [""], "invariant": true,
    "rates": {"lower": [0.5], "upper": [0.5]}, "holds_initial": true,)";
const std::string cells = ran + timed + R"("cells": 0, "inputs": 0, "transitions": 0,)";
const std::string wins = cells + R"("winning": 0, "max_steps": 0, "initial_winning": true,
    "seconds": {"compile": 0.5, "run": 0.5, "synthesis": 0.5},)";

std::string without_bounds(const std::string& status) {
  return boxes + no_box + R"("status": {")" + status + R"(": 1},)";
}

// Parts of command lines.
const std::string spring = " spring.toml --set u=0";
const std::string where = " --backend reference --threads 1 --precision f64 --devices 0";
const std::string how = where + " --method tight --tolerance 1e-5";
const std::string drawn = " --axes x,y --trajectories 2 --plot ";

const std::string columns = "x_lower,x_upper,y_lower,y_upper";
const std::string swept = "x_lower_swept,x_upper_swept,y_lower_swept,y_upper_swept";
const std::string svg = "<svg";

struct Row {
  std::string line;
  int status = 0;
  std::string pattern;
  std::map<std::string, std::string> files;  // How each one starts.
};

class ReleasedCommands : public ::testing::Test {
 protected:
  void SetUp() override {
    const std::string model = contents_of(source_path("tests/release/spring.toml"));
    scratch_.write("spring.toml", model);
    scratch_.write("matrix.toml", model + "[transform]\nmatrix = [[1, 1], [0, 1]]\n");
    scratch_.write("every_key.toml", contents_of(source_path("tests/release/every_key.toml")));
    std::filesystem::current_path(scratch_.path(""));
  }
  void TearDown() override { std::filesystem::current_path(home_); }

  static Arguments words_of(const std::string& line) {
    std::istringstream words(line);
    return {std::istream_iterator<std::string>(words), {}};
  }

  /// A model of the one state x.
  void write_model(const std::string& name, const std::string& rate, const std::string& rest) {
    scratch_.write(name, "states = ['x']\ndynamics.x = '" + rate + "'\n" + rest);
  }

  /// In order, since a row may read what an earlier one wrote.
  void expect_rows(const std::vector<Row>& rows) const {
    for (const auto& [line, status, pattern, files] : rows) {
      SCOPED_TRACE(line);
      const Ended ended = run_program(words_of(line + " --json"));
      ASSERT_EQ(ended.status, status) << ended.errors;
      const std::string members = pattern.substr(0, pattern.find_last_not_of(',') + 1);
      if (status != 2) expect_match(Json::parse(ended.out), Json::parse("{" + members + "}"), "");
      for (const auto& [name, start] : files) {
        EXPECT_EQ(scratch_.read(name).substr(0, start.size()), start) << name;
      }
    }
  }

  Scratch scratch_;
  std::filesystem::path home_ = std::filesystem::current_path();
};

TEST_F(ReleasedCommands, ReachDecomposeAndPlot) {
  expect_rows({
      {"reach" + spring + how + drawn + "reach.svg --horizon 0.5 --step 0.125 --integrator rk4" +
           " --partition 2,1 --out outer.csv --resume --tube tube.csv",
       0,
       boxes + R"("boxes": 2, "safety": {"verdict": "safe"})",
       {{"outer.csv", columns + ",status\n"},
        {"tube.csv", "t," + columns + "\n"},
        {"reach.svg", svg}}},
      {"reach" + spring + where + " --certified --boxes outer.csv --out b.npy --tube swept.csv",
       0,
       boxes + certified,
       {{"b.npy", "\x93NUMPY"}, {"swept.csv", "t," + columns + "," + swept + "\n"}}},
      {"reach" + spring + where + " --under --backward", 0, without_bounds("empty")},
      {"reach" + spring + where + " --under=false --refine-to 0.1 --max-boxes 8", 0,
       boxes + R"("refinement": {"stop": "converged", "distance": 0.5, "integrations": 0,
                  "simulated": {"lower": [0.5], "upper": [0.5]}})"},
      {"reach" + spring + where + " --set wall=0.9", 3, boxes + R"("safety": {"verdict": "unsafe",
                  "witness": {"times": [0.5], "states": [[0.5]], "disturbances": [[0.5]]}})"},
      {"reach" + spring + where + " --set k=-1 --set wall=2.5 --method box", 3,
       boxes + R"("safety": {"verdict": "unknown", "reason": ""})"},
      {"reach matrix.toml --set u=0" + where, 0, boxes + parallelotope},
      {"decompose" + spring + how + " --under --backward --partition 2 --out rates.csv --resume",
       0,
       boxes,
       {{"rates.csv", columns + ",status\n"}}},
      {"decompose" + spring + where + " --certified --boxes b.npy", 0, boxes + certified},
      {"plot outer.csv --inner outer.csv --model" + spring + drawn + "boxes.svg",
       0,
       R"("plot": "boxes.svg")",
       {{"boxes.svg", svg}}},
      {"plot tube.csv --axes t,x --out time.svg", 0, R"("plot": "time.svg")", {{"time.svg", svg}}},
      {"plot b.npy", 0, R"("plot": "b.svg")", {{"b.svg", svg}}},
  });
}

TEST_F(ReleasedCommands, CheckSimulateInvariantAndInfo) {
  expect_rows({
      {"check" + spring + " --samples 100 --seed 1", 0,
       checked + R"("decomposition": {"samples": 100, "counterexample": null, "slack": [0.5]})"},
      {"check" + spring + " --set sign=-1", 3,
       checked + R"("decomposition": {"samples": 0, "slack": null, "counterexample": {
           "state": "y", "condition": 1, "explanation": "", "evaluations": [{"x": [0.5],
           "w": [0.5], "x_hat": [0.5], "w_hat": [0.5], "inputs": [0.5], "time": 0.5,
           "value": 0.5}]}})"},
      {"simulate" + spring + drawn + "runs.svg --runs 3 --seed 1 --horizon 0.5 --step 0.1" +
           " --backward --out runs.csv --threads 1",
       0,
       ends + R"("runs": 3)",
       {{"runs.csv", "run,time,x,y,w\n"}, {"runs.svg", svg}}},
      {"plot runs.csv", 0, R"("plot": "runs.svg")"},
      {"invariant" + spring + how + drawn + "set.svg --hold-initial --certified",
       0,
       invariant + certified,
       {{"set.svg", svg}}},
      {"invariant matrix.toml --set u=0" + where, 0,
       invariant + no_box + parallelotope + R"("holds_initial": false)"},
      {"invariant" + spring + where + " --set k=-1", 3,
       no_box + ran + R"("states": [""], "invariant": false, "reason": "")"},
      {"info", 0, R"("version": "", "devices": [], "threads": 0, "mpi": "flag", "cache": "",
           "backends": {"cuda": {"available": "flag", "detail": ""},
                        "cpu": {"available": "flag", "detail": ""},
                        "reference": {"available": true, "detail": ""}})"},
  });
}

TEST_F(ReleasedCommands, AbstractSynthesizeAndCloseTheLoop) {
  const std::string flags = how + " --integrator rk4 --no-symmetry --certified --resume" + drawn;
  expect_rows({
      {"abstract spring.toml --set k=2" + flags + "cells.svg --out cells",
       0,
       cells + certified,
       {{"cells", "tightreach abstraction "}, {"cells.svg", svg}}},
      {"synthesize spring.toml --set k=2" + flags + "wins.svg --out wins",
       0,
       wins + certified,
       {{"wins", "tightreach controller "}, {"wins.svg", svg}}},
      {"synthesize spring.toml --abstraction cells --out wins.csv" + where,
       0,
       wins + certified + R"("backend": "")",
       {{"wins.csv", "cell,x,y,u,steps\n"}}},
      {"synthesize spring.toml --out wins.scs" + where, 0, wins, {{"wins.scs", "#SCOTS"}}},
      {"synthesize spring.toml --out wins.h" + where, 0, wins},
      {"synthesize spring.toml --set wall=-2" + where, 3, wins + R"("initial_winning": false)"},
      {"simulate spring.toml --controller wins --from-winning --runs 2 --out loop.csv",
       0,
       ends + R"("runs": 2, "met_goal": 2, "first_miss": null)",
       {{"loop.csv", "run,time,x,y,u,w\n"}}},
      {"simulate spring.toml --controller wins --set wall=0.4", 3,
       ends + R"("met_goal": 0, "first_miss": {"run": 0, "reason": ""})"},
      {"plot cells", 0, R"("plot": "cells.svg")"},
      {"plot wins", 0, R"("plot": "wins.svg")"},
  });
  const std::string header = scratch_.read("wins.h");
  for (const char* name :
       {"int tightreach_control(const double* state, double* input)",
        "int64_t tightreach_cell(const double* state)", "TIGHTREACH_APPLY", "TIGHTREACH_ARRIVED",
        "TIGHTREACH_LOSING", "TIGHTREACH_STATES", "TIGHTREACH_INPUTS", "TIGHTREACH_PERIOD"}) {
    EXPECT_NE(header.find(name), std::string::npos) << name;
  }
}

TEST_F(ReleasedCommands, StatusesOfBoxes) {
  const std::string start = "initial.x = 1\nreach.horizon = 2\n";
  write_model("escapes.toml", "x^2", start);
  write_model("undefined.toml", "sqrt(-x)", start);
  write_model("leaves.toml", "1", start + "domain.x = [0, 2]");
  write_model("stalls.toml", "-1/x", start);
  expect_rows({
      {"reach escapes.toml" + where, 3, without_bounds("diverged")},
      {"reach undefined.toml" + where, 3, without_bounds("domain_error")},
      {"reach leaves.toml" + where, 3, without_bounds("left_domain")},
      {"reach stalls.toml" + where, 3, without_bounds("step_too_small")},
  });
}

TEST_F(ReleasedCommands, KeysOfTheModelFile) {
  const Ended every =
      run_program(words_of("reach every_key.toml --json --set u[1]=0 --set u[2]=0" + where));
  ASSERT_EQ(every.status, 0) << every.errors;
  const Json result = Json::parse(every.out);
  expect_match(result, Json::parse("{" + boxes + certified + R"("refinement": {"stop": ""}})"), "");
  EXPECT_NEAR(result.at("lower").at(0).get<double>(), 27, 1e-9);
  EXPECT_NEAR(result.at("upper").at(1).get<double>(), 28, 1e-9);

  write_model("plain.toml", "-x", "");
  expect_rows({{"check plain.toml", 0, checked + R"("decomposition": null)"}});
  for (const char* keys : {
           "reach = { step = 0.1, integrator = 'euler', refine_to = 0.1, max_boxes = 4 }",
           "reach = { integrator = 'rk4', method = 'tight', precision = 'f32', partition = 2 }",
           "reach = { integrator = 'rk45', method = 'jacobian', partition = '2' }",
           "reach.method = 'box'",
           "reach.method = 'given'\ndecomposition.x = '-x'",
           "transform = { from = 'eigenvectors', at = [0] }",
           "transform = { from = 'eigenvectors', at = { x = 0 } }",
           "abstraction = { period = 1, measurement_error = 0.1 }",
           "abstraction = { period = 1, measurement_error = [0.1] }",
           "goal.kind = 'stay'",
           "goal = { kind = 'reach-and-stay', target = [{ x = [0, 1] }] }",
           "goal = { kind = 'recur', target = [{ x = [0, 1] }] }",
       }) {
    SCOPED_TRACE(keys);
    write_model("keys.toml", "-x", keys);
    expect_rows({{"check keys.toml", 0, R"("states": ["x"])"}});
  }
}

TEST_F(ReleasedCommands, ValuesOfFlags) {
  for (const char* flag :
       {"--method natural", "--method jacobian", "--method box", "--method given",
        "--integrator euler --step 0.01", "--integrator rk45", "--precision f32"}) {
    expect_rows({{"reach" + spring + " --backend reference --set wall=9 " + flag, 0, boxes}});
  }
  // These would compile a kernel. Flags are read first, so the model's error shows that they pass.
  for (const char* backend : {"auto", "cuda", "cpu"}) {
    const Ended ended = run_program({"reach", "missing.toml", "--backend", backend});
    EXPECT_NE(ended.errors.find("missing.toml"), std::string::npos) << ended.errors;
  }
  for (const char* line : {"--version", "--help", "-h", "reach --help", "reach -h"}) {
    const Ended ended = run_program(words_of(line));
    EXPECT_EQ(ended.status, 0) << line;
    EXPECT_NE(ended.out.find("tightreach "), std::string::npos) << line;
  }
}

TEST_F(ReleasedCommands, ExitStatusesOfErrorsAndStops) {
  expect_rows({{"reach missing.toml", 2}, {"reach" + spring + " --horizon soon", 2}});

  const Arguments endless = words_of("simulate" + spring + " --runs 1000000000 --out runs.csv");
  EXPECT_EQ(run_program(endless, {.max_file_bytes = 1000}).status, 1);
  for (const auto& [signal, status] : {std::pair{SIGINT, 130}, {SIGTERM, 143}}) {
    Process process(endless);
    ASSERT_TRUE(process.wait_until([&] { return scratch_.has("runs.csv.partial"); }));
    process.send(signal);
    EXPECT_EQ(process.wait().status, status);
  }
}

}  // namespace
}  // namespace tightreach::testing
