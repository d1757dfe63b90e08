#include "host/linear/course.hpp"

#include <algorithm>

#include "host/support/memory.hpp"
#include "host/support/stop.hpp"

namespace tightreach::linear {
namespace {

// As a share of the mean size of a piece's rates.
constexpr double slack_of_support = 0x1p-32;

double slack_among(const Eigen::VectorXd& all, Index terms, std::size_t rates) {
  const auto count = static_cast<Index>(rates);
  return slack_of_support * all.tail(count * terms).lpNorm<1>() /
         static_cast<double>(std::max<Index>(count, 1));
}

}  // namespace

class Course::Recorder {
 public:
  Recorder(const Problem& problem, const Polyhedron& forms) : problem_(problem) {
    const LinearSystem& system = problem.system;
    centres_ = radii_ = Lanes::Zero(system.size());
    for (Index i = 0; i < std::ssize(problem.initial); ++i) {
      const auto& [lower, upper] = problem.initial[i];
      const Constant half = Constant::exact(0.5 / system.scales[i]);
      const Constant centre = half * (lower + upper);
      const Constant radius = half * (upper - lower);
      centres_[i] = centre.value;
      radii_[i] = radius.value;
      start_error_ = std::max(start_error_, radius_of(centre) + radius_of(radius));
    }
    largest_ = raised * ((centres_.abs() + radii_.abs()).maxCoeff() + start_error_) + negligible;
    read_forms(forms);
  }

  void record(Course& course) {
    Flow flow(problem_.system, problem_.galerkin, problem_.bins, rows_);
    const Growth growth = problem_.growth.for_rows(rows_);
    const double horizon = problem_.bins.horizon;
    double bytes = 0;
    double allowed_bytes = 1e8;
    while (!course.is_complete_ && flow.advance()) {
      const Piece& piece = flow.piece();
      course.is_complete_ = course.is_discrete_ ? piece.end() > horizon : piece.end() >= horizon;
      Stretch& stretch = course.pieces_.emplace_back(stretch_of(flow));
      stretch.last_tau = course.is_discrete_ ? 0 : piece.tau(std::min(piece.end(), horizon));
      stretch.errors = errors_of(flow, growth, stretch, static_cast<double>(course.pieces_.size()));
      bytes +=
          static_cast<double>(2 * sizeof(Stretch) + sizeof(double) * stretch.coefficients.size());
      if (bytes < allowed_bytes) continue;
      require_memory(2 * bytes, "the course of the goal's conditions", "use a shorter horizon");
      allowed_bytes *= 2;
    }
  }

 private:
  // Each form is scaled to a norm near 1, which changes no sign.
  void read_forms(const Polyhedron& forms) {
    const LinearSystem& system = problem_.system;
    const auto one = static_cast<std::size_t>(system.size());
    std::map<std::size_t, Index> columns;
    for (const Terms& form : forms) {
      for (const Term& term : form) {
        if (term.variable != one && columns.try_emplace(term.variable, columns.size()).second) {
          rows_.columns.push_back(static_cast<int>(term.variable));
        }
      }
    }
    rows_.values.setZero(std::ssize(forms), std::ssize(columns));
    constants_ = constant_errors_ = form_errors_ = rate_sizes_ = Lanes::Zero(std::ssize(forms));
    for (Index lane = 0; lane < std::ssize(forms); ++lane) {
      const auto scale_of = [&](const Term& term) {
        return term.variable == one ? 1 : system.scales[static_cast<Index>(term.variable)];
      };
      double norm = 0;
      for (const Term& term : forms[lane]) {
        if (term.variable != one) norm += std::abs(term.factor.value) * scale_of(term);
      }
      const double unit = std::ldexp(1, norm > 0 ? -std::clamp(std::ilogb(norm), -500, 500) : 0);
      for (const Term& term : forms[lane]) {
        const Constant factor = term.factor * Constant::exact(unit * scale_of(term));
        if (term.variable == one) {
          constants_[lane] += factor.value;
          constant_errors_[lane] += radius_of(factor) + roundoff(2) * std::abs(factor.value);
          continue;
        }
        // An entry that is not zero makes the growth of its state count.
        rows_.values(lane, columns[term.variable]) = factor.value != 0 ? factor.value : negligible;
        form_errors_[lane] += radius_of(factor) + negligible;
      }
    }
  }

  Stretch stretch_of(const Flow& flow) const {
    const Piece& piece = flow.piece();
    const RowPolynomials& forcing = flow.forcing();
    const std::vector<int>& columns = piece.rows.columns;
    // The centre holds an integral, so it has one term more.
    Stretch stretch{.start = piece.start,
                    .length = piece.length,
                    .terms = std::ssize(piece.rows.terms) + 1,
                    .disturbances = {forcing.columns.begin() + 1, forcing.columns.end()}};
    std::ranges::copy_if(columns, std::back_inserter(stretch.states),
                         [&](int state) { return radii_[state] != 0; });
    Matrix& all = stretch.coefficients;
    all.setZero(
        stretch.terms * static_cast<Index>(stretch.first_rate() + stretch.disturbances.size()),
        constants_.size());
    all.row(0) = (constants_ + flow.offsets()).transpose();
    for (Index j = 0; j + 1 < stretch.terms; ++j) {
      const Matrix& term = piece.rows.terms[j];
      for (Index k = 0, number = 1; k < term.cols(); ++k) {
        all.row(j) += centres_[columns[k]] * term.col(k).transpose();
        if (radii_[columns[k]] != 0)
          all.row(number++ * stretch.terms + j) = radii_[columns[k]] * term.col(k).transpose();
      }
      const Matrix& rates = forcing.terms[j];
      all.row(j + 1) = piece.length / static_cast<double>(j + 1) * rates.col(0).transpose();
      for (Index k = 1; k < rates.cols(); ++k) {
        all.row((std::ssize(stretch.states) + k) * stretch.terms + j) =
            piece.length * rates.col(k).transpose();
      }
    }
    return stretch;
  }

  // The flow's, those of the forms' and the box's own enclosures, and the rounding of all that is
  // done with the coefficients.
  Eigen::VectorXd errors_of(const Flow& flow, const Growth& growth, const Stretch& stretch,
                            double pieces) {
    const Piece& piece = flow.piece();
    const Bounds own = flow.log().errors(growth);
    Lanes states = Lanes::Zero(constants_.size());
    for (Index bin = problem_.bins.of(piece.start); bin <= problem_.bins.of(piece.end()); ++bin) {
      states = states.max(largest_ * growth.free.col(bin) + growth.forced.col(bin));
    }
    const Lanes row_sizes = norms_of(piece.rows.derivative_bounds(0, 1));
    const Lanes sizes = stretch.coefficients.cwiseAbs().colwise().sum().transpose().array();
    rate_sizes_ += piece.length * norms_of(flow.forcing().derivative_bounds(0, 1));
    const double roundings =
        4096 + pieces +
        static_cast<double>(problem_.system.size() + problem_.system.forcing.columns);
    const Lanes rounding =
        roundoff(2 * roundings) * (sizes + rate_sizes_ + constants_.abs() + largest_ * row_sizes);
    return raised * (largest_ * own.free + own.forced + start_error_ * row_sizes +
                     form_errors_ * states + constant_errors_ + rounding + negligible);
  }

  const Problem& problem_;
  Lanes centres_;
  Lanes radii_;
  double start_error_ = 0;
  double largest_ = 0;
  Rows rows_;
  Lanes constants_;
  Lanes constant_errors_;
  Lanes form_errors_;  // Per unit of the largest state.
  Lanes rate_sizes_;
};

Course::Course(const Problem& problem, const Polyhedron& forms)
    : forms_(std::ssize(forms)), is_discrete_(problem.system.discrete) {
  Recorder(problem, forms).record(*this);
}

double Course::time_of(Moment moment) const {
  return pieces_[moment.piece].start + moment.tau * pieces_[moment.piece].length;
}

Moment Course::moment_of(double time) const {
  const auto holder = std::prev(std::ranges::upper_bound(pieces_, time, {}, &Stretch::start));
  return {static_cast<std::size_t>(holder - pieces_.begin()),
          std::min((time - holder->start) / holder->length, holder->last_tau)};
}

Eigen::VectorXd Course::Stretch::values(std::size_t number, double tau,
                                        double (*take)(Polynomial, double)) const {
  Eigen::VectorXd found(coefficients.cols());
  for (Index k = 0; k < found.size(); ++k)
    found[k] = take(in(coefficients.col(k).data(), number), tau);
  poll_stop(4 * terms * found.size());
  return found;
}

Choice Course::least_choice(const Eigen::VectorXd& weights, Moment moment) const {
  const Stretch& last = pieces_[moment.piece];
  Choice choice{.values = last.values(0, moment.tau, value_at)};
  for (std::size_t k = 0; k < last.states.size(); ++k) {
    const Eigen::VectorXd generator = last.values(1 + k, moment.tau, value_at);
    const double side = choice.start[last.states[k]] = weights.dot(generator) > 0 ? -1 : 1;
    choice.values += side * generator;
  }
  std::vector<double> cuts;
  for (std::size_t number = 0; number <= moment.piece; ++number) {
    const Stretch& piece = pieces_[number];
    const double end = number == moment.piece ? moment.tau : 1;
    if (piece.disturbances.empty() || end == 0) continue;
    const Eigen::VectorXd combined = piece.coefficients * weights;
    const double slack = slack_among(combined, piece.terms, piece.disturbances.size());
    for (std::size_t k = 0; k < piece.disturbances.size(); ++k) {
      cuts.clear();
      absolute_integral(piece.in(combined.data(), piece.first_rate() + k), end, slack, &cuts);
      cuts.push_back(end);
      std::vector<Choice::Push>& pushes = choice.disturbances[piece.disturbances[k]];
      Eigen::VectorXd before = Eigen::VectorXd::Zero(forms_);
      double from = 0;
      for (const double cut : cuts) {
        if (cut <= from) continue;
        const Eigen::VectorXd integral = piece.values(piece.first_rate() + k, cut, integral_to);
        const double effect = weights.dot(integral - before);
        // What has no effect is no reason to switch.
        const bool keeps_on = !pushes.empty() && std::abs(effect) <= slack;
        const double side = keeps_on ? pushes.back().value : effect > 0 ? -1 : 1;
        if (pushes.empty() || side != pushes.back().value)
          pushes.push_back({time_of({number, from}), side});
        choice.values += side * (integral - before);
        before = integral;
        from = cut;
      }
    }
  }
  return choice;
}

Course Course::held_at(const Choice& choice) const {
  Course single = *this;
  Eigen::RowVectorXd forced = Eigen::RowVectorXd::Zero(forms_);
  for (Stretch& piece : single.pieces_) {
    poll_stop(piece.coefficients.size());
    const auto polynomial = [&](std::size_t number) {
      return piece.coefficients.middleRows(static_cast<Index>(number) * piece.terms, piece.terms);
    };
    Matrix centre = polynomial(0);
    centre.row(0) += forced;
    for (std::size_t k = 0; k < piece.states.size(); ++k) {
      const auto side = choice.start.find(piece.states[k]);
      if (side != choice.start.end()) centre += side->second * polynomial(1 + k);
    }
    for (std::size_t k = 0; k < piece.disturbances.size(); ++k) {
      const auto pushes = choice.disturbances.find(piece.disturbances[k]);
      if (pushes == choice.disturbances.end()) continue;
      for (Index j = 1; j < piece.terms; ++j) {
        const Eigen::RowVectorXd part = pushes->second[0].value / static_cast<double>(j) *
                                        polynomial(piece.first_rate() + k).row(j - 1);
        centre.row(j) += part;
        forced += part;
      }
    }
    piece.coefficients = std::move(centre);
    piece.states.clear();
    piece.disturbances.clear();
    // The sums above round no more than the course's own.
    piece.errors *= 2;
  }
  return single;
}

void Support::combine(std::size_t piece) {
  const auto load = [this](std::size_t number) {
    if (piece_ == number) return;
    piece_ = number;
    combined_ = course_->pieces_[number].coefficients * weights_;
    poll_stop(combined_.size() * weights_.size());
  };
  while (spreads_.size() <= piece) {
    load(spreads_.size() - 1);
    spreads_.push_back(spreads_.back() + spread_to(1));
  }
  load(piece);
}

double Support::spread_to(double tau) const {
  const Course::Stretch& piece = course_->pieces_[piece_.value_or(0)];
  const double slack = slack_among(combined_, piece.terms, piece.disturbances.size());
  double spread = 0;
  for (std::size_t k = 0; k < piece.disturbances.size(); ++k) {
    spread += absolute_integral(piece.in(combined_.data(), piece.first_rate() + k), tau, slack);
  }
  return spread;
}

double Support::least_at(Moment moment) {
  combine(moment.piece);
  const Course::Stretch& piece = course_->pieces_[moment.piece];
  double radius =
      spreads_[moment.piece] + spread_to(moment.tau) + weights_.cwiseAbs().dot(piece.errors);
  for (std::size_t k = 1; k < piece.first_rate(); ++k)
    radius += std::abs(value_at(piece.in(combined_.data(), k), moment.tau));
  poll_stop(2 * combined_.size());
  return value_at(piece.in(combined_.data(), 0), moment.tau) - radius;
}

double Support::least_between(std::size_t piece, double from, double to) {
  const double at_from = least_at({piece, from});
  if (from == to || !(at_from > 0)) return at_from;
  const Course::Stretch& stretch = course_->pieces_[piece];
  double curvature = 0;
  for (std::size_t k = 0; k < stretch.first_rate() + stretch.disturbances.size(); ++k) {
    curvature +=
        derivative_bound(stretch.in(combined_.data(), k), k < stretch.first_rate() ? 2 : 1, to);
  }
  return std::min(at_from, least_at({piece, to})) -
         raised * curvature * (to - from) * (to - from) / 8;
}

}  // namespace tightreach::linear
