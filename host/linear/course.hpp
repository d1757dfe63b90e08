// The values that some linear forms take on the reachable set, through time. They fill a zonotope:
// a centre, a generator for each initial state, and a segment for each disturbance and instant.
#pragma once

#include <map>

#include "host/linear/flow.hpp"
#include "host/linear/polyhedra.hpp"
#include "host/linear/polynomial.hpp"

namespace tightreach::linear {

/// All that the courses of one system share.
struct Problem {
  const LinearSystem& system;
  GalerkinSteps& galerkin;
  Bins bins;
  Growth growth;
  std::span<const ConstantRange> initial;
  int threads;
};

/// A time, by its place in a piece.
struct Moment {
  std::size_t piece = 0;
  double tau = 0;
};

/// Decides a trajectory up to some moment. Each number is in [-1, 1], from a lower end to an upper.
struct Choice {
  /// From this lag on, which counts back from that moment.
  struct Push {
    double lag;
    double value;
  };

  std::map<int, double> start;                    // By state; zero for the others.
  std::map<int, std::vector<Push>> disturbances;  // By column of F; zero before the first.
  Eigen::VectorXd values;                         // Of the forms at that moment, but for errors.
};

class Course {
 public:
  /// It ends early if the flow fails.
  Course(const Problem& problem, const Polyhedron& forms);

  bool is_complete() const { return is_complete_; }
  bool is_discrete() const { return is_discrete_; }
  Index forms() const { return forms_; }
  std::size_t pieces() const { return pieces_.size(); }
  /// Where the horizon cuts the piece; zero in discrete time.
  double last_tau(std::size_t piece) const { return pieces_[piece].last_tau; }
  double time_of(Moment moment) const;
  bool reaches(double time) const {
    return !pieces_.empty() && time <= time_of({pieces() - 1, pieces_.back().last_tau});
  }
  /// Of a time that the course reaches.
  Moment moment_of(double time) const;
  /// The true values under any choice are no farther than this from those that are given here.
  const Eigen::VectorXd& errors(std::size_t piece) const { return pieces_[piece].errors; }

  /// The corner and the bang-bang disturbances that make weights . values least.
  Choice least_choice(const Eigen::VectorXd& weights, Moment moment) const;
  /// That of the one trajectory from the choice's start, with each disturbance held at its first
  /// push.
  Course held_at(const Choice& choice) const;

 private:
  friend class Support;

  // Polynomials in tau: the centre, then the generators, then the disturbances' rates. Each column
  // of `coefficients` has all of them for one form.
  struct Stretch {
    double start;
    double length;
    double last_tau;
    Index terms;
    std::vector<int> states;
    std::vector<int> disturbances;
    Matrix coefficients;
    Eigen::VectorXd errors;

    /// The number 0 is the centre.
    Polynomial in(const double* all, std::size_t number) const {
      return {all + number * terms, static_cast<std::size_t>(terms)};
    }
    std::size_t first_rate() const { return 1 + states.size(); }
    Eigen::VectorXd values(std::size_t number, double tau,
                           double (*take)(Polynomial, double)) const;
  };
  class Recorder;

  Index forms_;
  bool is_discrete_;
  bool is_complete_ = false;
  std::vector<Stretch> pieces_;
};

/// Proven lower bounds of a weighted sum of a course's forms. The weights' sizes add up to about 1.
class Support {
 public:
  Support(const Course& course, Eigen::VectorXd weights)
      : course_(&course), weights_(std::move(weights)) {}

  double least_at(Moment moment);
  /// Over a part of one piece.
  double least_between(std::size_t piece, double from, double to);

 private:
  void combine(std::size_t piece);
  double spread_to(double tau) const;

  const Course* course_;
  Eigen::VectorXd weights_;
  std::vector<double> spreads_{0};  // At the start of each piece.
  std::optional<std::size_t> piece_;
  Eigen::VectorXd combined_;
};

}  // namespace tightreach::linear
