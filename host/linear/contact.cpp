#include "host/linear/contact.hpp"

#include <fmt/core.h>

#include "host/linear/matrix_game.hpp"
#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

constexpr int max_choices = 100;
constexpr std::uint64_t max_halvings = 200'000;
constexpr std::uint64_t max_halvings_in_doubt = 1000;
// Shares of a piece. Once the answer is in doubt, only an entry is of interest.
constexpr double shortest_stretch = 0x1p-36;
constexpr double shortest_stretch_in_doubt = 0x1p-8;

class ContactSearch {
 public:
  explicit ContactSearch(const Course& course) : course_(course) {
    for (Index k = 0; k < course.forms(); ++k)
      supports_.emplace_back(course, Eigen::VectorXd::Unit(course.forms(), k));
  }

  Contact run() {
    for (std::size_t piece = 0; piece < course_.pieces() && !contact_.entry; ++piece) {
      if (course_.errors(piece).allFinite()) {
        search(piece, 0, course_.last_tau(piece));
      } else {
        doubt("the states grow too fast to be bounded by time {:.6g}", {piece, 0});
      }
    }
    if (!course_.is_complete() && contact_.doubt.empty()) {
      contact_.doubt =
          "the states grow too large, or change too fast, to be followed to the horizon";
    }
    return std::move(contact_);
  }

 private:
  // The best that is known at one moment. The least of the greatest form lies between the bounds.
  struct Probe {
    double lower = -INFINITY;
    Eigen::VectorXd weights;
    double upper = INFINITY;  // With errors, so below zero it proves an entry.
    Mixture mixture;
  };

  void doubt(fmt::format_string<double> reason, Moment moment) {
    if (contact_.doubt.empty()) contact_.doubt = fmt::format(reason, course_.time_of(moment));
  }

  // The weights that worked last come first.
  bool keeps_out(std::size_t piece, double from, double to) {
    for (std::size_t tried = 0; tried < supports_.size();
         ++tried, last_ = (last_ + 1) % supports_.size()) {
      if (supports_[last_].least_between(piece, from, to) > 0) return true;
    }
    return false;
  }

  void search(std::size_t piece, double from, double to) {
    if (contact_.entry || keeps_out(piece, from, to)) return;
    const Moment middle{piece, from + (to - from) / 2};
    bool is_clear = keeps_out(piece, middle.tau, middle.tau);
    if (!is_clear) {
      Probe found = probe(middle);
      if (found.upper < 0) return deepen(middle, std::move(found), to - from);
      supports_.resize(course_.forms(), supports_[0]);
      last_ = supports_.size();
      supports_.emplace_back(course_, found.weights);
      if (supports_.back().least_between(piece, from, to) > 0) return;
      is_clear = supports_.back().least_at(middle) > 0;
    }
    const bool has_room =
        to - from > (contact_.doubt.empty() ? shortest_stretch : shortest_stretch_in_doubt);
    if (!is_clear || !has_room)
      doubt("the set is within rounding of the region's edge at time {:.6g}", middle);
    if (++halvings_ > max_halvings + 64 * course_.pieces()) {
      return doubt("the set stays so near the region's edge that the search ended at time {:.6g}",
                   middle);
    }
    if (!has_room || (!contact_.doubt.empty() && ++halvings_in_doubt_ > max_halvings_in_doubt))
      return;
    search(piece, from, middle.tau);
    search(piece, middle.tau, to);
  }

  // Column generation: each round adds the choice that is best against the weights of the last.
  Probe probe(Moment moment) const {
    const Index forms = course_.forms();
    const Eigen::VectorXd& errors = course_.errors(moment.piece);
    Eigen::VectorXd weights = Eigen::VectorXd::Constant(forms, 1 / static_cast<double>(forms));
    Probe best{.weights = weights, .mixture = {course_.time_of(moment)}};
    Matrix values(forms, 0);
    for (int round = 0; round < max_choices; ++round) {
      const Choice& choice =
          best.mixture.choices.emplace_back(course_.least_choice(weights, moment));
      if (!choice.values.allFinite()) break;
      if (const double least = weights.dot(choice.values); least > best.lower) {
        best.lower = least;
        best.weights = weights;
      }
      values.conservativeResize(Eigen::NoChange, round + 1);
      values.col(round) = choice.values;
      const GameSolution game = solve_matrix_game(values);
      const Eigen::VectorXd mixed = values * game.columns;
      const Eigen::VectorXd rounding =
          roundoff(4 * max_choices) * values.cwiseAbs().rowwise().maxCoeff();
      if (const double most = (mixed + errors + rounding).maxCoeff(); most < best.upper) {
        best.upper = most;
        best.mixture.shares.assign(game.columns.begin(), game.columns.end());
      }
      const double gap = mixed.maxCoeff() - best.lower;
      if (gap <= std::max(0.1 * std::abs(best.lower), errors.maxCoeff())) break;
      weights = game.rows;
    }
    best.mixture.choices.resize(best.mixture.shares.size());
    return best;
  }

  // An entry that is clear of the edge is easier for others to confirm.
  void deepen(Moment moment, Probe found, double share) {
    constexpr int most_moves = 24;
    const double horizon =
        course_.time_of({course_.pieces() - 1, course_.last_tau(course_.pieces() - 1)});
    double move = course_.is_discrete() ? 1
                                        : course_.time_of({moment.piece, share / 4}) -
                                              course_.time_of({moment.piece, 0});
    for (int k = 0; k < most_moves && found.mixture.time < horizon; ++k, move *= 2) {
      Probe later = probe(course_.moment_of(std::min(found.mixture.time + move, horizon)));
      if (!(later.upper < found.upper)) break;
      found = std::move(later);
    }
    contact_ = {std::move(found.mixture), {}};
  }

  const Course& course_;
  std::vector<Support> supports_;  // One per form, and then the last that a probe has found.
  std::size_t last_ = 0;
  std::uint64_t halvings_ = 0;
  std::uint64_t halvings_in_doubt_ = 0;
  Contact contact_;
};

}  // namespace

Contact find_contact(const Course& course) {
  if (course.forms() == 0) return {Mixture{}, {}};
  return ContactSearch(course).run();
}

}  // namespace tightreach::linear
