#include "host/model/reader/scope.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/model/reader/limits.hpp"
#include "host/support/text.hpp"

namespace tightreach::reader {
namespace {

// For up to this many members, a bound that reads its index is built anew for each.
constexpr std::int64_t most_members_built = 64;

std::pair<const Item&, const Item&> ends_of(const Item& item) {
  if (item.kind != Item::Kind::List) return {item, item};
  if (item.items.size() != 2) {
    item.place.fail("{} must be [lower, upper], but has {} entries{}", quoted_text(item.key),
                    item.items.size(),
                    item.items.size() > 2 ? "; decimals take a point, not a comma" : "");
  }
  return {item.items[0], item.items[1]};
}

ConstantRange checked_range(Constant lower, Constant upper, const Item& item, Infinity infinity) {
  if (std::isnan(lower.value) || std::isnan(upper.value)) {
    item.place.fail("a bound of {} is undefined", quoted_text(item.key));
  }
  if (lower.lower > upper.upper) {
    item.place.fail(
        "the interval of {} is reversed: its lower bound {} is above its upper bound {}",
        quoted_text(item.key), lower.value, upper.value);
  }
  const bool bounded = std::isfinite(lower.lower) && std::isfinite(upper.upper);
  if (infinity == Infinity::Refused ? !bounded
                                    : lower.value == INFINITY || upper.value == -INFINITY) {
    item.place.fail("{} must be finite, but is [{}, {}]", quoted_text(item.key), lower.value,
                    upper.value);
  }
  // Two spellings of one number may round apart.
  if (lower.value > upper.value) lower.value = upper.value = std::max(lower.lower, upper.value);
  return {lower, upper};
}

}  // namespace

Syntax Scope::unchecked(const Item& item) {
  builder.allow_for(item.text);
  if (item.kind == Item::Kind::Text) {
    return parse_expression(item.text, {item.place.file, item.text_line});
  }
  if (item.kind != Item::Kind::Number) item.expected("a number or an expression in quotes");
  if (std::isnan(item.number.value))
    item.place.fail("{} is NaN, not a number", quoted_text(item.key));
  return {.place = item.place, .name = item.literal, .number = item.number};
}

Syntax Scope::expression(const Item& item, std::string_view index_name) {
  Syntax syntax = unchecked(item);
  check.check(syntax, index_name);
  return syntax;
}

Constant Scope::finite(const Item& item) {
  const Constant value = builder.constant(expression(item));
  if (!std::isfinite(value.lower) || !std::isfinite(value.upper)) {
    item.place.fail(
        "{} must be finite, but is {}", quoted_text(item.key),
        std::isfinite(value.value) ? "too near a pole" : fmt::format("{}", value.value));
  }
  return value;
}

Constant Scope::positive(const Item& item) {
  const Constant value = finite(item);
  if (value.lower <= 0) {
    item.place.fail("{} must be positive, but is {}", quoted_text(item.key), value.value);
  }
  return value;
}

Constant Scope::not_negative(const Item& item) {
  const Constant value = finite(item);
  if (value.value < 0) {
    item.place.fail("{} must not be negative, but is {}", quoted_text(item.key), value.value);
  }
  return value;
}

std::uint64_t Scope::count(const Item& item, std::int64_t most) {
  const Constant value = finite(item);
  const auto whole = whole_number(value);
  if (!whole || *whole < 1 || *whole > most) {
    item.place.fail("{} must be a whole number from 1 to the limit of {}, but is {}",
                    quoted_text(item.key), most, value.value);
  }
  return static_cast<std::uint64_t>(*whole);
}

ConstantRange Scope::interval(const Item& item) {
  item.list();
  const auto [lower, upper] = ends_of(item);
  const Constant first = finite(lower);
  return checked_range(first, finite(upper), item, Infinity::Refused);
}

IndexRange Scope::indices(const Syntax& subscript) {
  const auto index = [this](const Syntax& syntax) {
    check.check(syntax);
    const Constant value = builder.constant(syntax);
    const auto whole = whole_number(value);
    if (std::abs(value.value) > max_index) {
      syntax.place.fail("the index {} is beyond the limit of {}", value.value, max_index);
    }
    if (!whole) syntax.place.fail("an index must be a whole number, but this is {}", value.value);
    return *whole;
  };
  if (subscript.kind == Syntax::Kind::Range) {
    return {index(subscript.parts[0]), index(subscript.parts[1])};
  }
  if (subscript.kind == Syntax::Kind::Name && names.find(subscript.name) == nullptr) {
    subscript.place.fail("unknown name {}{} (a loop index needs a range, as in x[{} = 1..n])",
                         quoted_text(subscript.name),
                         names.nearest(subscript.name, {Role::Parameter}), subscript.name);
  }
  const std::int64_t only = index(subscript);
  return {only, only};
}

Selection Scope::select(const Item& entry, std::initializer_list<Role> roles) {
  const std::string stem = entry.key.substr(0, entry.key.find_first_of("[("));
  const auto unknown = [&] {
    const std::string other =
        roles.size() > 1 ? fmt::format(" or {}", role_name(roles.end()[-1])) : "";
    entry.place.fail("unknown {}{} {}{}", role_name(*roles.begin()), other, quoted_text(stem),
                     names.nearest(stem, roles));
  };
  if (stem.empty() || stem.find_first_of("'/.") != std::string::npos) unknown();
  builder.allow_for(entry.key);
  const Syntax key = parse_expression(entry.key, entry.place);
  const Symbol* symbol = names.find(key.name);
  if (symbol == nullptr || std::ranges::find(roles, symbol->role) == roles.end()) unknown();

  Selection selection{
      .symbol = symbol, .range = {symbol->first_index, symbol->last_index()}, .item = &entry};
  if (key.kind == Syntax::Kind::Name) return selection;
  if (!symbol->family || key.parts.size() != 1) {
    entry.place.fail("{} takes {} index", quoted_text(stem), symbol->family ? "one" : "no");
  }
  const Syntax& subscript = key.parts[0];
  const bool is_range = subscript.kind == Syntax::Kind::Range;
  selection.extent = is_range ? Selection::Extent::Range : Selection::Extent::One;
  if (is_range) selection.index_name = subscript.name;
  selection.range = indices(subscript);
  if (selection.range.empty()) {
    selection.range = {symbol->first_index, symbol->first_index - 1};
  } else {
    symbol->require_member(selection.range.first, entry.place);
    symbol->require_member(selection.range.last, entry.place);
  }
  return selection;
}

std::vector<Selection> Scope::select_all(std::span<const Item* const> entries,
                                         std::initializer_list<Role> roles) {
  std::vector<Selection> selections;
  selections.reserve(entries.size());
  for (const Item* entry : entries) selections.push_back(select(*entry, roles));
  std::ranges::stable_sort(selections, {}, [](const Selection& selection) {
    return std::tuple(selection.extent, selection.symbol->role,
                      selection.position(selection.range.first));
  });
  for (auto first = selections.begin(); first != selections.end();) {
    const auto last = std::find_if(first, selections.end(), [&](const Selection& selection) {
      return selection.extent != first->extent;
    });
    require_disjoint({first, last});
    first = last;
  }
  return selections;
}

std::vector<Selection> Scope::select_all(const Item& table, std::initializer_list<Role> roles) {
  std::vector<const Item*> entries;
  for (const Item& entry : table.table()) entries.push_back(&entry);
  return select_all(entries, roles);
}

void Scope::require_all(std::span<const Selection> selections, Role role, std::size_t count,
                        const Item& table, std::string_view what) const {
  std::vector<bool> given(count);
  for (const Selection& selection : selections) {
    if (selection.symbol->role != role) continue;
    std::fill_n(
        given.begin() + static_cast<std::ptrdiff_t>(selection.position(selection.range.first)),
        selection.range.count(), true);
  }
  if (const auto missing = std::find(given.begin(), given.end(), false); missing != given.end()) {
    table.place.fail("[{}] is missing {} for the {} {}", table.key, what, role_name(role),
                     quoted_text(names.variable(role, missing - given.begin())));
  }
}

std::function<Constant(std::int64_t)> Scope::tabulate(const Item& bound,
                                                      const Selection& selection) {
  Syntax syntax = expression(bound, selection.index_name);
  if (bound.kind == Item::Kind::Number ||
      (selection.index_name.empty() && builder.is_number(syntax))) {
    return [value = builder.constant(syntax)](std::int64_t) { return value; };
  }
  if (selection.range.count() <= most_members_built) {
    return [this, &selection, syntax = std::move(syntax)](std::int64_t index) {
      return builder.constant(syntax, selection.at(index));
    };
  }
  const NodeId root =
      builder.number(syntax, {selection.index_name, selection.range, selection.range});
  const std::vector<NodeId> ids = builder.graph().reachable({&root, 1});
  if (ids.size() * selection.range.count() > max_tabulated_work) {
    bound.place.fail("the bounds of {} take more than the limit of {} operations",
                     quoted_text(bound.key), max_tabulated_work);
  }
  std::vector<Node> nodes;
  for (const NodeId id : ids) {
    Node& node = nodes.emplace_back(builder.graph()[id]);
    if (node.op != Op::Constant && node.op != Op::LoopIndex && node.op <= Op::Sum) {
      bound.place.fail("a bound of {} may read only its index and constants",
                       quoted_text(bound.key));
    }
    for (NodeId& argument : node.args)
      argument = std::ranges::lower_bound(ids, argument) - ids.begin();
  }
  return [this, nodes = std::move(nodes)](std::int64_t index) mutable {
    for (Node& node : nodes) {
      if (node.op == Op::Constant) continue;
      const auto [a, b, c] = node.args;
      if (node.op == Op::Entry) {
        node.constant = builder.graph().array(node.index).at(std::llround(nodes[a].constant.value));
        continue;
      }
      const std::array values{nodes[a].constant, nodes[b].constant, nodes[c].constant};
      node.constant = node.op == Op::LoopIndex
                          ? Constant::exact(static_cast<double>(index))
                          : fold(node.op, std::span(values).first(info(node.op).arity), node.index);
    }
    return nodes.back().constant;
  };
}

void Scope::fill(const Selection& selection, std::span<ConstantRange> ranges, Infinity infinity) {
  const auto [lower_item, upper_item] = ends_of(*selection.item);
  const auto lower = tabulate(lower_item, selection);
  const auto upper = tabulate(upper_item, selection);
  for (std::int64_t index = selection.range.first; index <= selection.range.last; ++index) {
    const Constant first = lower(index);
    ranges[selection.position(index)] =
        checked_range(first, upper(index), *selection.item, infinity);
  }
}

void require_disjoint(std::span<const Selection> selections) {
  const Selection* before = nullptr;
  for (const Selection& selection : selections) {
    if (selection.range.empty()) continue;
    if (before != nullptr && before->symbol == selection.symbol &&
        selection.range.first <= before->range.last) {
      const auto [earlier, later] =
          std::minmax(before->item->place.line, selection.item->place.line);
      Place{selection.item->place.file, later}.fail(
          "{} is given twice, here and on line {}",
          quoted_text(selection.symbol->member_name(selection.range.first)), earlier);
    }
    before = &selection;
  }
}

}  // namespace tightreach::reader
