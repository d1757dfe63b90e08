// The part of the EquationPlanner that plans sums. Terms are bounded one by one, and added up.
#include <algorithm>
#include <bit>
#include <cmath>

#include "host/plan/wide/equations.hpp"
#include "tightreach/error.hpp"

namespace tightreach::wide {
namespace {

Affine end_of_sum(const Graph& graph, const Node& sum, int which) {
  return affine_form(graph, sum.args[which]).value_or(Affine{});
}

int column_count(const SumColumns& columns) {
  return columns.gap_column() + (columns.has_gap ? 1 : 0);
}

void accumulate(PassBuilder& pass, const SumColumns& columns, int column, Value term, Offset to) {
  const Side side = column % 2 == 1 || column == columns.gap_column() ? Side::Upper : Side::Lower;
  pass.write(whole_memory, each_item + to,
             pass.intervals.rounding().arithmetic(side, Code::Add, pass.total(), term));
}

}  // namespace

bool EquationPlanner::reads_own(NodeId sum, const std::optional<Affine>& own) const {
  if (!own || !rules_.pinned) return false;
  return std::ranges::any_of(surface_of(graph_, graph_[sum].args[2]), [&](NodeId id) {
    return operand_of(graph_, id) == Operand{Op::State, *own};
  });
}

Source EquationPlanner::sum_source(NodeId sum, const Frame& frame,
                                   const std::vector<Affine>& skipped) {
  find_free_indices(graph_, free_);
  const IndexSet outer_indices = free_[sum];
  const Node node = graph_[sum];
  Frame inner{.state = frame.state};
  if (reads_own(sum, frame.own)) inner.own = frame.own;
  if (outer_indices == 0) {
    if (!inner.own && !shared_sums_.contains(sum)) shared_sums_[sum] = plan_shared_sum(node, inner);
    Source source{.sum = inner.own ? plan_shared_sum(node, inner) : shared_sums_[sum]};
    for (const Affine& index : skipped) {
      source.skipped.push_back(frame.extent(index).places + -end_of_sum(graph_, node, 0).offset);
    }
    return source;
  }
  if (!std::has_single_bit(outer_indices)) {
    throw InputError("in a model this large, a sum may read only one index from outside itself");
  }
  inner.item_level = std::countr_zero(outer_indices);
  const bool by_term = !frame.terms.empty() && inner.item_level == frame.term_level;
  inner.items = by_term ? frame.terms : frame.items;
  Affine item{-inner.items.first};
  item.slopes[inner.item_level] = 1;
  return {.extent = frame.extent(item), .sum = plan_sum_per_item(node, inner, skipped)};
}

std::vector<Value> EquationPlanner::bound_term(PassBuilder& pass, const Node& sum,
                                               const Frame& frame, Offset terms,
                                               SumColumns& columns) {
  const Formula formula(graph_, sum.args[2], frame.own);
  const Stencil stencil = locate(formula, frame, nullptr);
  StencilBounder bounder(pass, stencil, rules_);
  columns.per_face = frame.own.has_value();
  std::vector<Value> values;
  Value gap = pass.tape.constant(0);
  columns.moment_count = rules_.watches_sums ? moments + 1 : 1;
  const double share = 1 / static_cast<double>(std::max<Offset>(terms, 1));
  for (int moment = 0; moment < columns.moment_count; ++moment) {
    for (const Side face : std::span(both_sides).first(columns.per_face ? 2 : 1)) {
      for (const Side side : both_sides) {
        const FaceBound found = bounder.bound(face, side, share, moment);
        bounder.report_fault(found.fault, static_cast<Offset>(frame.state));
        values.push_back(found.bound);
        gap = pass.tape.max(gap, found.gap);
        columns.kind = std::max(columns.kind, found.kind);
      }
    }
  }
  const auto all = [&](auto holds) {
    return std::ranges::all_of(values, [&](Value value) { return holds(pass.tape.facts(value)); });
  };
  columns.sign = all([](const Facts& facts) { return facts.lower >= 0; })   ? 1
                 : all([](const Facts& facts) { return facts.upper <= 0; }) ? -1
                                                                            : 0;
  columns.has_gap = !pass.tape.is(gap, 0);
  if (columns.has_gap) values.push_back(gap);
  return values;
}

// Item k adds the entries k, k + items, k + 2 * items and so on of each column.
Offset EquationPlanner::add_up(const SumColumns& columns, Offset from, Offset stride, Offset items,
                               Offset terms) {
  const Offset to = layout_.add_zeros(column_count(columns) * items);
  PassBuilder pass(items, rules_.task.certified);
  pass.sum_over({0}, {terms - 1}, {}, terms);
  for (int k = 0; k < column_count(columns); ++k) {
    accumulate(pass, columns, k, pass.read(whole_memory, {from + k * stride, 1, items}),
               to + k * items);
  }
  passes_.push_back(pass.finish());
  return to;
}

// In two rounds of about the square root of its length each, so that many lanes share the work.
SumColumns EquationPlanner::plan_shared_sum(const Node& sum, const Frame& outer) {
  Frame frame = outer;
  frame.item_level = sum.index;
  frame.items = {end_of_sum(graph_, sum, 0).offset, end_of_sum(graph_, sum, 1).offset};
  const Offset terms = frame.items.count();
  const Offset partials =
      kernels::pass_margin * (1 + std::llround(std::sqrt(terms)) / kernels::pass_margin);
  const Offset rounds = (terms + partials - 1) / partials;

  SumColumns columns{.total_stride = 1, .term_stride = partials * rounds};
  PassBuilder pass(terms, rules_.task.certified);
  const std::vector<Value> values = bound_term(pass, sum, frame, terms, columns);
  columns.terms = layout_.add_zeros(std::ssize(values) * columns.term_stride);
  for (Offset k = 0; k < std::ssize(values); ++k) {
    pass.write(whole_memory, each_item + (columns.terms + k * columns.term_stride), values[k]);
  }
  passes_.push_back(pass.finish());
  const Offset parts = add_up(columns, columns.terms, columns.term_stride, partials, rounds);
  columns.totals = add_up(columns, parts, partials, 1, partials);
  return columns;
}

SumColumns EquationPlanner::plan_sum_per_item(const Node& sum, const Frame& outer,
                                              const std::vector<Affine>& skipped) {
  const Extent first = outer.extent(end_of_sum(graph_, sum, 0));
  const Extent last = outer.extent(end_of_sum(graph_, sum, 1));
  Frame frame = outer;
  frame.term_level = sum.index;
  frame.terms = {first.reach.first, std::max(first.reach.first, last.reach.last)};
  std::vector<Places> skipped_places(skipped.size());
  std::ranges::transform(skipped, skipped_places.begin(),
                         [&](const Affine& index) { return outer.extent(index).places; });

  const Offset items = frame.items.count();
  const Offset most =
      1 +
      std::max<Offset>(
          0, last.places.start - first.places.start +
                 std::max<Offset>(0, (last.places.per_item - first.places.per_item) * (items - 1)));
  SumColumns columns{.total_stride = items};
  PassBuilder pass(items, rules_.task.certified);
  pass.sum_over(first.places, last.places, skipped_places, most);
  const std::vector<Value> values = bound_term(pass, sum, frame, most, columns);
  columns.totals = layout_.add_zeros(std::ssize(values) * items);
  for (int k = 0; k < std::ssize(values); ++k)
    accumulate(pass, columns, k, values[k], columns.totals + k * items);
  passes_.push_back(pass.finish());
  return columns;
}

}  // namespace tightreach::wide
