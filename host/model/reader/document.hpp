// A TOML file as a tree in the file's order, with its lines and its decimals enclosed.
#pragma once

#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/model/constant.hpp"
#include "host/model/reader/place.hpp"

namespace tightreach::reader {

struct Item {
  enum class Kind : std::uint8_t { Number, Text, Flag, List, Table, Date };

  Kind kind = Kind::Table;
  bool flag = false;
  std::uint32_t text_line = 0;  // Where a string's text starts.
  Place place;
  std::string key;  // A list's entries have the list's key.
  std::string text;
  Constant number;
  std::vector<Item> items;
  std::string literal;  // Of a number; it may be empty.

  const Item* find(std::string_view name) const;

  // Each of these throws InputError where the item is something else.
  const Item& at(std::string_view name) const;
  const std::vector<Item>& table() const;
  const std::vector<Item>& list() const;
  const std::vector<Item>& one_per_state(std::size_t states) const;
  const std::string& string() const;
  bool boolean() const;
  void allow_keys(std::initializer_list<std::string_view> names) const;
  /// The position of this string among `names`.
  std::size_t choice(std::initializer_list<std::string_view> names) const;
  [[noreturn]] void expected(std::string_view what) const;
};

/// `text` is UTF-8. The places refer to `file`, which must outlive them.
Item parse_document(std::string_view text, std::string_view file);

}  // namespace tightreach::reader
