// The part of the StencilBounder that checks a numerical step for features that it may have missed.
#include "host/plan/wide/stencil.hpp"

namespace tightreach::wide {

Course<Value> StencilBounder::path(const Extent& extent, Side side) {
  const Layout& layout = rules_.layout;
  const double limit = tape_.format().state_limit;
  const Facts moderate = Facts::between(-limit, limit);
  const auto read = [&](int slot) {
    return pass_.read(slot, layout.side(extent.places, side), moderate);
  };
  const Value third =
      tape_.mul(pass_.number(step_length_number, moderate), tape_.constant(1.0 / 3));
  Course<Value> points =
      along_cubic(tape_, {read(source_slot),
                          tape_.add(read(source_slot), tape_.mul(third, read(first_slope_slot))),
                          tape_.sub(read(step_end_slot), tape_.mul(third, read(last_slope_slot))),
                          read(step_end_slot)});
  for (Value& point : points) point = layout.within_domain(pass_, point, extent);
  return points;
}

void StencilBounder::define_operand(FeatureCheck& check, NodeId id, const Leaf& leaf,
                                    const Source& source, Side face) {
  if (leaf.kind == Op::State) {
    const bool pinned = leaf.is_own && rules_.pinned;
    return check.define(id, path(source.extent, pinned ? face : Side::Lower),
                        path(source.extent, pinned ? face : Side::Upper));
  }
  if (leaf.kind == Op::Sum && rules_.watches_sums) {
    const auto ends = [&](Side side) {
      Course<Value> course{};
      for (int k = 0; k < moments; ++k) course[k] = sum_end(source, face, side, k);
      return course;
    };
    return check.define(id, ends(Side::Lower), ends(Side::Upper));
  }
  // No argument reads this sum, so its columns hold no value, and 1 stands for it.
  const Range range = leaf.kind == Op::Sum ? pass_.intervals.point(tape_.constant(1))
                                           : pass_.scope.natural(operand(leaf, source, face));
  if (leaf.kind != Op::Time) return check.define(id, range);
  const Course<Value> times =
      along_line(tape_, range.lower, pass_.number(time_upper_number, tape_.facts(range.lower)));
  check.define(id, times, times);
}

Value StencilBounder::check_features(Side face, Side wanted, int moment) {
  FeatureCheck check(pass_.graph, pass_.intervals);
  std::vector<NodeId> operands;
  const int column_of_signs = rules_.watches_sums ? moments : 0;
  Value signs = tape_.constant(0);
  for (std::size_t k = 0; k < stencil_.sources.size(); ++k) {
    const Leaf& leaf = stencil_.formula.leaves[k];
    const Source& source = stencil_.sources[k];
    if (leaf.kind == Op::Constant && !source.numbers) {
      operands.push_back(pass_.graph.constant(leaf.constant));
      continue;
    }
    if (leaf.kind == Op::Sum)
      signs = tape_.add(signs, sum_end(source, face, Side::Upper, column_of_signs));
    operands.push_back(pass_.graph.leaf(Op::State, static_cast<std::int64_t>(k)));
    define_operand(check, operands.back(), leaf, source, face);
  }
  const NodeId root = stencil_.formula.rebuild(pass_.graph, operands);
  const bool spikes = rules_.reading == Reading::Spikes;
  signs = spikes ? tape_.constant(0) : tape_.add(signs, check.signs(root));
  pass_.raise(kernels::ErrorPeak, pass_.flag(spikes ? check.may_hide_spike(root)
                                                    : tape_.less(tape_.constant(1), signs)));
  return moment == column_of_signs ? signs : check.end_of(root, wanted)[moment];
}

}  // namespace tightreach::wide
