#include "host/plan/wide/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/plan/rates.hpp"
#include "tightreach/error.hpp"

namespace tightreach::wide {
namespace {

constexpr Offset cache_line = 8;
constexpr Offset page = 512;

Offset rounded_up(Offset count, Offset unit) { return (count + unit - 1) / unit * unit; }

}  // namespace

// A stride just off a whole page keeps the vectors of one pass in different cache sets.
Layout::Layout(const System& system, const Task& task)
    : states_(static_cast<Offset>(system.state_count)),
      stride_(rounded_up(states_, page) + 5 * cache_line),
      disturbance_count_(std::ssize(system.disturbances)),
      data_(2 * kernels::pass_margin),
      has_domain_(!system.domain.empty()) {
  std::iota(data_.begin(), data_.end(), 0.0);
  inputs_ = add_zeros(static_cast<Offset>(system.input_count));
  if (has_domain_) {
    const std::vector<double> edges = domain_edges(system, task, Format::of(Precision::F64));
    domain_ = {add(std::span(edges).first(states_)), add(std::span(edges).last(states_))};
  }
  std::vector<double> lower;
  std::vector<double> upper;
  for (const ConstantRange& range : system.disturbances) {
    lower.push_back(task.certified ? range.lower.lower : range.lower.value);
    upper.push_back(task.certified ? range.upper.upper : range.upper.value);
  }
  disturbances_ = {add(lower), add(upper)};
}

Offset Layout::add_zeros(Offset count) {
  const Offset start = std::ssize(data_);
  data_.resize(start + rounded_up(count, cache_line));
  return start;
}

Offset Layout::add(std::span<const double> values) {
  const Offset start = add_zeros(std::ssize(values));
  std::ranges::copy(values, data_.begin() + start);
  return start;
}

std::array<Offset, 2> Layout::columns_of(const Array& array, bool encloses) {
  if (const auto known = arrays_.find(&array); known != arrays_.end()) return known->second;
  if (array.size() > max_dense_entries) {
    throw InputError(fmt::format(
        "a sparse matrix of {} x {} is too large to be read entry by entry, as the limit "
        "for that is {} entries: write its product as A @ x",
        array.rows(), array.columns(), max_dense_entries));
  }
  const auto column = [&](double Constant::*end) {
    const Offset start = add_zeros(array.size());
    for (Offset k = 0; k < array.size(); ++k) data_[start + k] = array.at(k).*end;
    return start;
  };
  const Offset lower = column(encloses ? &Constant::lower : &Constant::value);
  return arrays_[&array] = {lower, encloses ? column(&Constant::upper) : lower};
}

Extent Layout::extent_of(std::span<const Offset> positions) {
  const Offset step = positions.size() > 1 ? positions[1] - positions[0] : 0;
  const auto is_uneven = [step](Offset a, Offset b) { return b - a != step; };
  if (std::ranges::adjacent_find(positions, is_uneven) == positions.end()) {
    const auto [least, greatest] = std::minmax(positions.front(), positions.back());
    return {{positions[0], step}, {least, greatest}};
  }
  return {{.list = add(std::vector<double>(positions.begin(), positions.end()))},
          {0, std::ssize(positions) - 1}};
}

Facts Layout::spread(Offset column, const Extent& extent) const {
  const auto& [places, reach] = extent;
  Facts facts = Facts::between(INFINITY, -INFINITY);
  for (Offset k = 0; k < reach.count(); ++k) {
    const Offset position =
        places.list ? static_cast<Offset>(data_[*places.list + k]) : reach.first + k;
    facts.lower = std::min(facts.lower, data_[column + position]);
    facts.upper = std::max(facts.upper, data_[column + position]);
  }
  return reach.empty() ? Facts::between(0, 0) : facts;
}

Value Layout::tabulated(PassBuilder& pass, Offset column, const Extent& extent) const {
  const Facts facts = spread(column, extent);
  if (facts.lower == facts.upper) return pass.tape.constant(facts.lower);
  return pass.read(whole_memory, extent.places + column, facts);
}

Value Layout::domain_edge(PassBuilder& pass, Side side, const Extent& extent) const {
  if (!has_domain_) return pass.tape.constant(side == Side::Lower ? -INFINITY : INFINITY);
  return tabulated(pass, domain(side), extent);
}

Value Layout::within_domain(PassBuilder& pass, Value value, const Extent& extent) const {
  const Value lower = domain_edge(pass, Side::Lower, extent);
  const Value upper = domain_edge(pass, Side::Upper, extent);
  if (!pass.tape.is(lower, -INFINITY)) value = pass.tape.max(value, lower);
  return pass.tape.is(upper, INFINITY) ? value : pass.tape.min(value, upper);
}

}  // namespace tightreach::wide
