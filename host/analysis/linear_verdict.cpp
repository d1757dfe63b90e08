#include "host/analysis/linear_verdict.hpp"

#include <fmt/core.h>

#include <atomic>
#include <mutex>

#include "host/linear/replay.hpp"
#include "host/support/default_arithmetic.hpp"
#include "host/support/stop.hpp"

namespace tightreach {
namespace linear {
namespace {

// Up to this size, following all rows costs less than a rough bound on their growth is worth.
constexpr Index most_states_followed = 256;
constexpr int times_per_round = 256;
constexpr int rounds_of_times = 4;
constexpr std::size_t most_strays_tried = 8;

Contact contact_with(const Problem& problem, const Polyhedron& polyhedron,
                     const Choice* only = nullptr) {
  const auto search = [&](const Polyhedron& faces) {
    if (faces.empty()) return Contact{Mixture{}, {}};
    const Course course(problem, faces);
    return only != nullptr ? find_contact(course.held_at(*only)) : find_contact(course);
  };
  if (polyhedron.size() <= max_weighed_faces) return search(polyhedron);
  for (auto first = polyhedron.begin(); first != polyhedron.end();) {
    const auto last = first + std::min<std::ptrdiff_t>(max_weighed_faces, polyhedron.end() - first);
    const Contact contact = search({first, last});
    if (!contact.entry && contact.doubt.empty()) return {};
    first = last;
  }
  return {{},
          fmt::format("a part of the region has more than the limit of {} faces that are weighed "
                      "against each other",
                      max_weighed_faces)};
}

// That of the first polyhedron which is entered, or else of the first in doubt.
Contact first_contact(const Problem& problem, const Polyhedra& region,
                      const Choice* only = nullptr) {
  std::vector<Contact> contacts(region.size());
  std::atomic<std::size_t> entered = region.size();
  for_each_part(
      region.size(),
      [&](std::size_t k) {
        if (k > entered) return;
        const DefaultArithmetic arithmetic;
        contacts[k] = contact_with(problem, region[k], only);
        for (std::size_t known = entered; contacts[k].entry && k < known;)
          entered.compare_exchange_weak(known, k);
      },
      problem.threads);
  if (entered < region.size()) return std::move(contacts[entered]);
  const auto doubtful =
      std::ranges::find_if(contacts, [](const Contact& contact) { return !contact.doubt.empty(); });
  return doubtful == contacts.end() ? Contact{} : std::move(*doubtful);
}

// How far the whole set is inside a polyhedron at some time, and the face that limits that.
struct Depth {
  double time = 0;
  double depth = INFINITY;
  std::size_t face = 0;
};

std::vector<Depth> depths_between(const Problem& problem, const Polyhedron& polyhedron, double from,
                                  double to) {
  std::vector<Depth> depths;
  for (int k = 0; k <= times_per_round; ++k) {
    const double time = std::lerp(from, to, static_cast<double>(k) / times_per_round);
    depths.push_back({problem.system.discrete ? std::round(time) : time});
  }
  std::mutex merging;
  for_each_part(
      polyhedron.size(),
      [&](std::size_t face) {
        const DefaultArithmetic arithmetic;
        const Course course(problem, {polyhedron[face]});
        Support support(course, -Eigen::VectorXd::Ones(1));
        for (Depth& known : depths) {
          const double depth =
              course.reaches(known.time) ? support.least_at(course.moment_of(known.time)) : NAN;
          const std::pair own(std::isnan(depth) ? -INFINITY : depth, face);
          const std::scoped_lock lock(merging);
          std::tie(known.depth, known.face) = std::min(own, std::pair(known.depth, known.face));
        }
      },
      problem.threads);
  return depths;
}

// Each round looks more closely around the best time of the one before.
Depth deepest_moment(const Problem& problem, const Polyhedron& polyhedron) {
  double from = 0;
  double to = problem.bins.horizon;
  for (int round = 1;; ++round) {
    const std::vector<Depth> depths = depths_between(problem, polyhedron, from, to);
    const auto best = std::ranges::max_element(depths, {}, &Depth::depth);
    if (best->depth > 0 || round == rounds_of_times) return *best;
    const double spacing = (to - from) / times_per_round;
    from = std::max(best->time - spacing, 0.0);
    to = std::min(best->time + spacing, problem.bins.horizon);
  }
}

// The centre, and the corners that are farthest out at the best time, with disturbances held.
std::vector<Choice> likely_strays(const Problem& problem, const Polyhedron& polyhedron,
                                  const Depth& best) {
  std::vector<Choice> strays(1);
  for (std::size_t k = 0; k < std::min(polyhedron.size(), most_strays_tried); ++k) {
    const Course course(problem, {polyhedron[(best.face + k) % polyhedron.size()]});
    if (!course.is_complete()) continue;
    Choice choice = course.least_choice(-Eigen::VectorXd::Ones(1), course.moment_of(best.time));
    for (int side = 0; side < (choice.disturbances.empty() ? 1 : 2); ++side) {
      for (auto& [column, pushes] : choice.disturbances)
        pushes = {{0, side == 0 ? pushes[0].value : -pushes[0].value}};
      strays.push_back(choice);
    }
  }
  return strays;
}

Safety judge_arrival(const System& system, const Problem& problem, const Polyhedra& target) {
  std::vector<Depth> depths;
  for (const Polyhedron& polyhedron : target) {
    depths.push_back(deepest_moment(problem, polyhedron));
    if (depths.back().depth > 0) return {Safety::Verdict::Safe};
  }
  const auto best = std::ranges::max_element(depths, {}, &Depth::depth);
  for (const Choice& stray : target.empty()
                                 ? std::vector<Choice>(1)
                                 : likely_strays(problem, target[best - depths.begin()], *best)) {
    const Contact contact = first_contact(problem, target, &stray);
    if (contact.entry || !contact.doubt.empty()) continue;
    return {Safety::Verdict::Unsafe, replay(system, problem, {problem.bins.horizon, {stray}, {1}})};
  }
  return {Safety::Verdict::Unknown,
          {},
          "the set is never found inside the target all at once, and no trajectory was found to "
          "miss it"};
}

Safety judge(const System& system, const Problem& problem, const Polyhedra& forbidden,
             const std::optional<Polyhedra>& target) {
  const Contact contact = first_contact(problem, forbidden);
  if (contact.entry) return {Safety::Verdict::Unsafe, replay(system, problem, *contact.entry)};
  Safety arrival = target ? judge_arrival(system, problem, *target) : Safety{Safety::Verdict::Safe};
  if (contact.doubt.empty() || arrival.verdict == Safety::Verdict::Unsafe) return arrival;
  return {Safety::Verdict::Unknown, {}, contact.doubt};
}

// The system's clock counts the time gone by, and a backward run reads t as the horizon less that.
// So there its rate is -1, and t is the horizon more. Tells whether any face reads it.
bool prepare_clock(Polyhedra& region, const Variables& variables, const Task& task) {
  bool reads_time = false;
  for (Polyhedron& polyhedron : region) {
    for (Terms& face : polyhedron) {
      const auto timed = std::ranges::find(face, variables.time, &Term::variable);
      if (timed == face.end()) continue;
      reads_time = true;
      if (task.backward) face.push_back({variables.one, timed->factor * task.schedule.horizon});
    }
  }
  return reads_time;
}

}  // namespace
}  // namespace linear

std::optional<Safety> judge_linear_goal(const System& system,
                                        std::span<const ConstantRange> initial, const Goal& goal,
                                        const Task& task, const Execution& execution) {
  const StopScope scope(execution);
  const DefaultArithmetic arithmetic;
  if (goal.kind == GoalKind::ReachAndStay || goal.kind == GoalKind::Recur) return {};
  linear::Rates rates(system, task);
  if (!rates.refusal.empty()) return {};
  auto forbidden = linear::polyhedra_of(system, goal.avoid, true);
  // Without a target, to stay is only to keep out of `avoid`.
  const bool has_target = goal.kind == GoalKind::Reach || (goal.kind && !goal.target.empty());
  auto target = has_target ? linear::polyhedra_of(system, goal.target, goal.kind == GoalKind::Reach)
                           : linear::Polyhedra();
  if (!forbidden || !target) return {};
  const bool avoids_in_time = linear::prepare_clock(*forbidden, linear::Variables(system), task);
  const bool keeps_time =
      linear::prepare_clock(*target, linear::Variables(system), task) || avoids_in_time;
  if (goal.kind != GoalKind::Reach) {
    std::ranges::move(*target, std::back_inserter(*forbidden));
    target.reset();
  }

  const linear::LinearSystem affine(system, task, std::move(rates.rows), keeps_time);
  linear::GalerkinSteps galerkin(affine);
  linear::Problem problem{affine, galerkin, {task.schedule.horizon.value, system.discrete},
                          {},     initial,  execution.threads};
  if (affine.size() > linear::most_states_followed) {
    if (auto rough = linear::rough_growth(affine, galerkin, problem.bins, problem.threads)) {
      problem.growth = std::move(*rough);
      Safety safety = linear::judge(system, problem, *forbidden, target);
      if (safety.verdict != Safety::Verdict::Unknown) return safety;
    }
  }
  problem.growth = linear::AllRows(affine, galerkin, problem.bins, problem.threads).growth;
  return linear::judge(system, problem, *forbidden, target);
}

}  // namespace tightreach
