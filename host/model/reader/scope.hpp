// Reads the keys and values of a model's tables in the light of the names that it declares.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/model/reader/builder.hpp"
#include "host/model/reader/document.hpp"
#include "host/model/reader/name_check.hpp"

namespace tightreach::reader {

/// The variables that a key names: "x", "x[3]", "x[2..5]" or "x[i = 2..5]".
struct Selection {
  enum class Extent : std::uint8_t { All, Range, One };

  const Symbol* symbol = nullptr;
  Extent extent = Extent::All;
  std::string index_name;
  IndexRange range;
  const Item* item = nullptr;

  std::size_t position(std::int64_t index) const {
    return symbol->position + static_cast<std::size_t>(index - symbol->first_index);
  }
  Binding at(std::int64_t index) const { return {index_name, {index, index}, range}; }
};

enum class Infinity : std::uint8_t { Refused, Allowed };

class Scope {
 public:
  explicit Scope(Graph& graph) : check(names), builder(graph, names) {}

  Names names;
  NameCheck check;
  Builder builder;

  /// Keeps a name for as long as places may refer to it.
  std::string_view keep(std::string source) { return sources_.emplace_back(std::move(source)); }

  /// A number, or a string with an expression, whose names are not yet checked.
  Syntax unchecked(const Item& item);
  Syntax expression(const Item& item, std::string_view index_name = {});

  Constant finite(const Item& item);
  Constant positive(const Item& item);
  Constant not_negative(const Item& item);
  std::uint64_t count(const Item& item, std::int64_t most);
  ConstantRange interval(const Item& item);

  /// The indices of a Range, or of a single index.
  IndexRange indices(const Syntax& subscript);
  Selection select(const Item& entry, std::initializer_list<Role> roles);
  /// In the order in which entries override one another: whole families, ranges, then members.
  /// Throws where two of the same extent overlap.
  std::vector<Selection> select_all(std::span<const Item* const> entries,
                                    std::initializer_list<Role> roles);
  std::vector<Selection> select_all(const Item& table, std::initializer_list<Role> roles);
  /// Throws, naming the first variable of the role that no selection holds.
  void require_all(std::span<const Selection> selections, Role role, std::size_t count,
                   const Item& table, std::string_view what) const;

  /// Writes the interval or value of each selected variable to its place in `ranges`.
  void fill(const Selection& selection, std::span<ConstantRange> ranges, Infinity infinity);

 private:
  std::function<Constant(std::int64_t)> tabulate(const Item& bound, const Selection& selection);

  std::deque<std::string> sources_;
};

/// Throws where a selection holds a variable of the one before. They are sorted by position.
void require_disjoint(std::span<const Selection> selections);

}  // namespace tightreach::reader
