// The part of the StencilBounder that checks a numerical step for features that it may have missed.
#include "host/plan/wide/stencil.hpp"

namespace tightreach::wide {

BoundPath StencilBounder::path(const Extent& extent, Side side) {
  const Layout& layout = rules_.layout;
  const double limit = tape_.format().state_limit;
  const Facts moderate = Facts::between(-limit, limit);
  const auto read = [&](int slot) {
    return pass_.read(slot, layout.side(extent.places, side), moderate);
  };
  const Value third =
      tape_.mul(pass_.number(step_length_number, moderate), tape_.constant(1.0 / 3));
  BoundPath points{
      read(source_slot), tape_.add(read(source_slot), tape_.mul(third, read(first_slope_slot))),
      tape_.sub(read(step_end_slot), tape_.mul(third, read(last_slope_slot))), read(step_end_slot)};
  for (Value& point : points) point = layout.within_domain(pass_, point, extent);
  return points;
}

SweptRange StencilBounder::swept_operand(const Leaf& leaf, const Source& source, Side face) {
  const Intervals& intervals = pass_.intervals;
  if (leaf.kind == Op::State) {
    const bool pinned = leaf.is_own && rules_.pinned;
    return swept_between(intervals, path(source.extent, pinned ? face : Side::Lower),
                         path(source.extent, pinned ? face : Side::Upper));
  }
  const Range range = pass_.scope.natural(operand(leaf, source, face));
  if (leaf.kind == Op::Time) {
    const Value late = pass_.number(time_upper_number, tape_.facts(range.lower));
    return {range, intervals.point(late), intervals.between(range.lower, late)};
  }
  if (leaf.kind != Op::Sum) return SweptRange::still(range);
  // Only the range and the travel of a sum are known, so it is taken to move one way across them.
  const Value travel = sum_gap(source);
  return {intervals.between(range.lower, tape_.max(range.lower, tape_.sub(range.upper, travel))),
          intervals.between(tape_.min(range.upper, tape_.add(range.lower, travel)), range.upper),
          range};
}

FaceBound StencilBounder::check_features(Side face, Side wanted) {
  FeatureCheck check(pass_.graph, pass_.intervals);
  std::vector<NodeId> operands;
  for (std::size_t k = 0; k < stencil_.sources.size(); ++k) {
    const Leaf& leaf = stencil_.formula.leaves[k];
    const Source& source = stencil_.sources[k];
    if (leaf.kind == Op::Constant && !source.numbers) {
      operands.push_back(pass_.graph.constant(leaf.constant));
      continue;
    }
    operands.push_back(pass_.graph.leaf(Op::State, static_cast<std::int64_t>(k)));
    check.define(operands.back(), swept_operand(leaf, source, face));
  }
  const NodeId root = stencil_.formula.rebuild(pass_.graph, operands);
  pass_.raise(kernels::ErrorPeak, pass_.flag(check.may_hide(root)));

  const Value zero = tape_.constant(0);
  if (!rules_.watches_sums) return {zero, zero, zero, BoundKind::Exact};
  const auto [first, last, whole] = check.of(root);
  const Value travel = tape_.max(tape_.sub(tape_.max(first.lower, last.lower), whole.lower),
                                 tape_.sub(whole.upper, tape_.min(first.upper, last.upper)));
  return {whole.end(wanted), travel, zero, BoundKind::Exact};
}

}  // namespace tightreach::wide
