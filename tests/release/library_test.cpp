// A program that was written against the release's public headers, and sees no other part of the
// library. Each aggregate is spelled out once with all its members, which holds their names, their
// order and their types; a later member may stand anywhere among them.
#include <gtest/gtest.h>

#include <concepts>

#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tightreach/abstraction.hpp"
#include "tightreach/box.hpp"
#include "tightreach/check.hpp"
#include "tightreach/controller.hpp"
#include "tightreach/error.hpp"
#include "tightreach/figure.hpp"
#include "tightreach/grid.hpp"
#include "tightreach/info.hpp"
#include "tightreach/invariant.hpp"
#include "tightreach/model.hpp"
#include "tightreach/options.hpp"
#include "tightreach/parallelotope.hpp"
#include "tightreach/plot.hpp"
#include "tightreach/reach.hpp"
#include "tightreach/refinement.hpp"
#include "tightreach/safety.hpp"
#include "tightreach/simulate.hpp"
#include "tightreach/trajectory.hpp"

namespace {

using namespace tightreach;
using std::optional, std::string, std::uint64_t, std::vector;
using tightreach::testing::Scratch, tightreach::testing::source_path;
using Numbers = vector<double>;
using Table = vector<Numbers>;
using Counts = std::map<Status, uint64_t>;

/// Initialises a member of exactly this type, and no other.
template <class Type>
struct Exactly {
  template <std::same_as<Type> Member>
  operator Member() const {
    return {};
  }
};
template <class Type>
constexpr Exactly<Type> a;

// Programs store these numbers, and index tables with them.
template <class Enum>
constexpr bool count_from_zero(std::initializer_list<Enum> values) {
  int next = 0;
  for (const Enum value : values) {
    if (static_cast<int>(value) != next++) return false;
  }
  return true;
}

using Stop = Refinement::Stop;
using Verdict = Safety::Verdict;
using Kind = Figure::Layer::Kind;
static_assert(count_from_zero({Status::Ok, Status::Empty, Status::Diverged, Status::DomainError,
                               Status::LeftDomain, Status::StepTooSmall}));
static_assert(count_from_zero({Backend::Auto, Backend::Cuda, Backend::Cpu, Backend::Reference}));
static_assert(count_from_zero({Precision::F64, Precision::F32}));
static_assert(count_from_zero({Method::Tight, Method::Natural, Method::Jacobian, Method::Box,
                               Method::Given}));
static_assert(count_from_zero({Integrator::Euler, Integrator::Rk4, Integrator::Rk45}));
static_assert(count_from_zero({Stop::Converged, Stop::MaxBoxes, Stop::Disturbances,
                               Stop::Stalled}));
static_assert(count_from_zero({Verdict::Safe, Verdict::Unsafe, Verdict::Unknown}));
static_assert(count_from_zero({Kind::Area, Kind::Outlined, Kind::Line, Kind::Dots}));
static_assert(count_from_zero({StoredKind::Abstraction, StoredKind::Controller,
                               StoredKind::Other}));
static_assert(std::derived_from<Error, std::runtime_error> &&
              std::derived_from<InputError, Error> && std::derived_from<Interrupted, Error>);

using Evaluation = DecompositionCheck::Evaluation;
using Counterexample = DecompositionCheck::Counterexample;
static_assert(requires {
  Box{.lower = a<Numbers>, .upper = a<Numbers>};
  Parallelotope{.matrix = a<Table>, .inverse = a<Table>, .box = a<Box>};
  Trajectory{.times = a<Numbers>,
             .states = a<Table>,
             .inputs = a<Table>,
             .disturbances = a<Table>,
             .status = a<Status>};
  Tube{.times = a<Numbers>, .bounds = a<Numbers>, .swept = a<Numbers>};
  Refinement{.stop = a<Stop>,
             .simulated = optional<Box>(),
             .distance = a<double>,
             .integrations = a<uint64_t>};
  Safety{.verdict = a<Verdict>, .witness = optional<Trajectory>(), .reason = a<string>};
  ReachResult::Failure{.box = a<uint64_t>, .status = a<Status>, .cause = a<string>};
  ReachResult{.box = optional<Box>(),
              .time = a<double>,
              .boxes = a<uint64_t>,
              .statuses = a<Counts>,
              .failure = optional<ReachResult::Failure>(),
              .gap = a<double>,
              .under = a<bool>,
              .backward = a<bool>,
              .certified = a<bool>,
              .backend = a<Backend>,
              .compile_seconds = a<double>,
              .run_seconds = a<double>,
              .bounds = a<Numbers>,
              .box_statuses = a<vector<Status>>,
              .tube = a<Tube>,
              .parallelotope = optional<Parallelotope>(),
              .refinement = optional<Refinement>(),
              .safety = optional<Safety>()};
});
static_assert(requires {
  Evaluation{.x = a<Numbers>,
             .w = a<Numbers>,
             .x_hat = a<Numbers>,
             .w_hat = a<Numbers>,
             .inputs = a<Numbers>,
             .time = a<double>,
             .value = a<double>};
  Counterexample{.state = a<string>,
                 .condition = a<int>,
                 .explanation = a<string>,
                 .evaluations = a<vector<Evaluation>>};
  DecompositionCheck{
      .samples = a<uint64_t>, .counterexample = optional<Counterexample>(), .slack = a<Numbers>};
  CheckResult::Equation{.states = a<string>, .bound = a<string>};
  CheckResult{.equations = a<vector<CheckResult::Equation>>,
              .special_case_2 = a<bool>,
              .decomposition = optional<DecompositionCheck>()};
  SimulateResult::Miss{.run = a<uint64_t>, .reason = a<string>};
  SimulateResult{.runs = a<uint64_t>,
                 .time = a<double>,
                 .statuses = a<Counts>,
                 .hull = optional<Box>(),
                 .trajectories = a<vector<Trajectory>>,
                 .met_goal = optional<uint64_t>(),
                 .first_miss = optional<SimulateResult::Miss>()};
  InvariantResult{.box = optional<Box>(),
                  .parallelotope = optional<Parallelotope>(),
                  .reason = a<string>,
                  .rates = a<Box>,
                  .holds_initial = a<bool>,
                  .certified = a<bool>,
                  .backend = a<Backend>};
});
static_assert(requires {
  Effort{.backend = a<Backend>,
         .compile_seconds = a<double>,
         .abstraction_seconds = a<double>,
         .synthesis_seconds = a<double>};
  Grid::Axis{.lower = a<double>, .step = a<double>, .cells = a<uint64_t>, .periodic = a<bool>};
  Figure::Layer{.label = a<string>,
                .kind = a<Kind>,
                .color = a<string>,
                .opacity = a<double>,
                .paths = a<vector<Figure::Path>>};
  Figure::Axis{.label = a<string>, .lower = a<double>, .upper = a<double>};
  Figure::Panel{.x = a<Figure::Axis>, .y = a<Figure::Axis>, .layers = a<vector<Figure::Layer>>};
  Figure{.title = a<string>, .panels = a<vector<Figure::Panel>>};
  Info::BackendState{.backend = a<Backend>, .available = a<bool>, .detail = a<string>};
  Info::Device{.ordinal = a<int>,
               .name = a<string>,
               .compute_capability = a<int>,
               .memory_bytes = a<uint64_t>};
  Info{.version = a<string>,
       .backends = a<vector<Info::BackendState>>,
       .devices = a<vector<Info::Device>>,
       .threads = a<int>,
       .mpi = a<bool>,
       .cache = a<string>};
});
static_assert(std::same_as<Figure::Path, vector<std::array<double, 2>>>);

// Options may be left out. To run so would compile a kernel.
static_assert(requires(Model model, Abstraction cells, Controller wins, ReachResult boxes,
                       SimulateResult runs, InvariantResult set) {
  reach(model), decompose(model), check(model), simulate(model), simulate(model, wins);
  invariant(model), abstract(model), synthesize(model), synthesize(model, cells);
  plot(model, ReachOptions(), boxes), plot(model, runs), plot(model, set), plot(cells), plot(wins);
});

class ReleasedLibrary : public ::testing::Test {
 protected:
  const Scratch scratch_;
  const string path_ = source_path("tests/release/spring.toml");
  const Model model_ = Model::load(path_, Model::Settings{{"u", "0"}});
  const Execution execution_{.backend = Backend::Reference,
                             .precision = Precision::F64,
                             .threads = 1,
                             .devices = {0},
                             .on_progress = [](std::string_view, double) { return true; },
                             .on_warning = [](std::string_view) {}};
  const PlotOptions view_{.axes = {"x", "y"}, .trajectories = 2, .execution = execution_};
};

TEST_F(ReleasedLibrary, ModelsErrorsAndInfo) {
  EXPECT_EQ(model_.states(), (vector<string>{"x", "y"}));
  EXPECT_EQ(model_.inputs(), vector<string>{"u"});
  EXPECT_EQ(model_.disturbances(), vector<string>{"w"});
  EXPECT_EQ(model_.initial().value().upper, (Numbers{1, 0}));
  EXPECT_FALSE(
      Model::parse("states = ['x']\nparameters.k = 1\ndynamics.x = 'k'", {{"k", "2"}}).initial());
  EXPECT_THROW(Model::parse("states = 1"), InputError);
  Execution stopping = execution_;
  stopping.on_progress = [](std::string_view, double) { return false; };
  EXPECT_THROW(reach(model_, {.partition = {1000}, .execution = stopping}), Interrupted);
  EXPECT_EQ(info().version, version());
}

TEST_F(ReleasedLibrary, ReachAndDecompose) {
  const Numbers batch{0.5, 0, 1, 0, 0, 0, 0, 0};
  std::size_t seen = 0;
  const ReachOptions options{
      .horizon = 0.5,
      .step = 0.125,
      .integrator = Integrator::Rk4,
      .method = Method::Tight,
      .tolerance = 1e-5,
      .precision = Precision::F64,
      .under = false,
      .backward = false,
      .certified = false,
      .partition = {},
      .boxes = batch,
      .boxes_file = "",
      .refine_to = std::nullopt,
      .max_boxes = std::nullopt,
      .keep_boxes = true,
      .keep_tube = true,
      .on_boxes = [&](std::span<const double>,
                      std::span<const Status> statuses) { seen += statuses.size(); },
      .out = scratch_.path("boxes.npy"),
      .tube_file = scratch_.path("tube.csv"),
      .resume = false,
      .execution = execution_};
  const ReachResult result = reach(model_, options);
  EXPECT_EQ(seen, 2);
  EXPECT_EQ(result.statuses, (Counts{{Status::Ok, 2}}));
  EXPECT_EQ(result.tube.times, (Numbers{0, 0.125, 0.25, 0.375, 0.5}));
  EXPECT_EQ(result.bounds.at(2), result.box.value().upper.at(0));
  EXPECT_EQ(result.safety.value().verdict, Verdict::Safe);
  EXPECT_TRUE(scratch_.has("tube.csv"));
  EXPECT_EQ(
      reach(model_,
            {.boxes_file = options.out, .refine_to = 0.1, .max_boxes = 8, .execution = execution_})
          .refinement.value()
          .stop,
      Stop::Converged);
  EXPECT_EQ(decompose(model_, {.execution = execution_}).box.value().upper.at(0), -2);

  const Figure figure = plot(model_, options, result, view_);
  figure.save(scratch_.path("boxes.svg"));
  EXPECT_EQ(scratch_.read("boxes.svg"), figure.svg());
}

TEST_F(ReleasedLibrary, CheckSimulateAndInvariant) {
  EXPECT_EQ(check(model_, {.samples = 100, .seed = 1, .execution = execution_})
                .decomposition.value()
                .samples,
            100);

  const Box start{{0, 0}, {0.5, 0.5}};
  const SimulateResult runs = simulate(model_, {.runs = 3,
                                                .seed = 1,
                                                .horizon = 0.5,
                                                .step = 0.1,
                                                .backward = true,
                                                .initial = start,
                                                .from_winning_cells = false,
                                                .keep = 2,
                                                .out = scratch_.path("runs.csv"),
                                                .execution = execution_});
  EXPECT_EQ(runs.statuses, (Counts{{Status::Ok, 3}}));
  EXPECT_EQ(runs.trajectories.size(), 2);
  EXPECT_EQ(plot(model_, runs, view_).panels.at(0).x.label, "x");

  const InvariantResult set = invariant(model_, {.initial = start,
                                                 .hold_initial = true,
                                                 .method = Method::Tight,
                                                 .tolerance = 1e-5,
                                                 .certified = true,
                                                 .execution = execution_});
  EXPECT_TRUE(set.found() && set.holds_initial && set.certified);
  EXPECT_EQ(plot(model_, set, view_).panels.size(), 1);
}

TEST_F(ReleasedLibrary, GridsAbstractionsAndControllers) {
  const Model model = Model::load(path_);
  const Grid grid(model);
  const Numbers state{1, 0};
  const uint64_t cell = 15 + 21 * 5;
  EXPECT_EQ(grid.axes().at(1).cells, 11);
  EXPECT_EQ(grid.cells(), 21 * 11);
  EXPECT_EQ(grid.inputs(), 3);
  EXPECT_EQ(grid.cell_of(state), optional(cell));
  EXPECT_NEAR(grid.box(cell).lower.at(0), 0.9, 1e-12);
  EXPECT_NEAR(grid.centre(cell).at(0), 1, 1e-12);
  EXPECT_EQ(grid.input(0), Numbers{-1});

  const AbstractionOptions options{.method = Method::Tight,
                                   .integrator = Integrator::Rk4,
                                   .tolerance = 1e-5,
                                   .certified = false,
                                   .symmetry = true,
                                   .out = scratch_.path("out"),
                                   .resume = false,
                                   .execution = execution_};
  const Abstraction cells = abstract(model, options);
  cells.save(scratch_.path("cells"));
  EXPECT_EQ(stored_kind(scratch_.path("cells")), StoredKind::Abstraction);
  EXPECT_EQ(Abstraction::load(scratch_.path("cells")).transitions(), cells.transitions());
  EXPECT_EQ(cells.model().states(), model.states());
  EXPECT_EQ(cells.effort().backend, Backend::Reference);
  EXPECT_FALSE(cells.certified() || cells.successors(cell, 0).empty());
  EXPECT_EQ(plot(cells, view_).panels.size(), 1);

  const Controller wins = synthesize(model, options);
  wins.save(scratch_.path("wins"));
  wins.require_match(cells.model());
  EXPECT_EQ(Controller::load(scratch_.path("wins")).winning(),
            synthesize(model, cells, options).winning());
  EXPECT_EQ(wins.model().states(), model.states());
  EXPECT_EQ(wins.grid().cells(), cells.grid().cells());
  EXPECT_EQ(wins.transitions(), cells.transitions());
  EXPECT_EQ(wins.effort().backend, Backend::Reference);
  EXPECT_TRUE(wins.is_winning(cell) && wins.initial_is_winning().value() && !wins.certified());
  EXPECT_EQ(wins.inputs_at(state), Table{grid.input(wins.inputs(cell).at(0))});
  EXPECT_EQ(wins.steps(cell), optional<uint64_t>(1));
  EXPECT_EQ(wins.max_steps(), 2);

  const SimulateResult runs = simulate(model, wins, {.runs = 2, .from_winning_cells = true});
  EXPECT_EQ(runs.met_goal, optional<uint64_t>(2));
  EXPECT_EQ(plot(wins, view_, &runs).panels.size(), 1);
}

}  // namespace
