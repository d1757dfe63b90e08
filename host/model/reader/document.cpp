#include "host/model/reader/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <exception>
#include <map>
#include <sstream>

#include "host/model/reader/typography.hpp"
#include "host/support/spelling.hpp"
#include "host/support/stop.hpp"
#include "host/support/text.hpp"

namespace tightreach::reader {
namespace {

// The TOML parser gives only doubles. A short literal is its double's shortest decimal; the others
// are found in the text, by their doubles.
class Decimals {
 public:
  explicit Decimals(std::string_view text) : text_(text) {
    for (std::size_t at = 0; at < text.size(); ++at) {
      if (text[at] == '\n') line_starts_.push_back(at + 1);
    }
    constexpr std::size_t digits_that_round_trip = 15;
    for (std::size_t end = 0; end < text.size();) {
      const std::size_t start = std::min(text.find_first_of("0123456789", end), text.size());
      end = std::min(text.find_first_not_of(number_characters, start), text.size());
      std::string literal(text.substr(start, end - start));
      const bool may_underflow = literal.find('-') != std::string::npos;
      if (literal.size() <= digits_that_round_trip && !may_underflow) continue;
      std::erase(literal, '_');
      if (const auto number = Constant::decimal(literal)) {
        widen(long_ones_.try_emplace(number->value, *number).first->second, *number);
      }
    }
  }

  Constant enclose(double number) const {
    if (!std::isfinite(number)) return Constant::exact(number);
    Constant size = Constant::shortest_decimal(std::abs(number));
    if (const auto found = long_ones_.find(size.value); found != long_ones_.end()) {
      widen(size, found->second);
    }
    return number < 0 ? -size : size;
  }

  /// Empty if the text at `place` is not that number.
  std::string literal(double number, toml::source_position place) {
    if (!long_ones_.contains(std::abs(number))) {
      std::array<char, 32> text{};
      return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
    }
    const std::string_view rest = text_.substr(offset_of(place));
    std::string found(rest.substr(0, rest.find_first_not_of(number_characters)));
    std::erase(found, '_');
    if (found.starts_with('+')) found.erase(0, 1);
    const auto parsed = Constant::decimal(found);
    return parsed && parsed->value == number ? found : "";
  }

 private:
  static constexpr std::string_view number_characters = "0123456789._eE+-";

  // Columns count characters. Going on from the last place keeps a long line cheap.
  std::size_t offset_of(toml::source_position place) {
    if (place.line != cursor_.line || place.column < cursor_.column) {
      cursor_ = {place.line, 1};
      offset_ = line_starts_[std::min<std::size_t>(place.line - 1, line_starts_.size() - 1)];
    }
    const auto goes_on = [this] { return (text_[offset_] & 0xC0) == 0x80; };
    for (; cursor_.column < place.column && offset_ < text_.size(); ++cursor_.column) {
      ++offset_;
      while (offset_ < text_.size() && goes_on()) ++offset_;
    }
    return offset_;
  }

  static void widen(Constant& hull, Constant other) {
    hull.lower = std::min(hull.lower, other.lower);
    hull.upper = std::max(hull.upper, other.upper);
  }

  std::string_view text_;
  std::map<double, Constant> long_ones_;
  std::vector<std::size_t> line_starts_{0};
  toml::source_position cursor_{};
  std::size_t offset_ = 0;
};

// Polls as toml++ reads it. That turns a stop into a parse error, so the stop is kept here.
struct PolledText : std::stringbuf {
  using std::stringbuf::stringbuf;

  std::streamsize xsgetn(char* to, std::streamsize count) override {
    try {
      poll_stop(64 * count);
    } catch (...) {
      stop = std::current_exception();
      throw;
    }
    return std::stringbuf::xsgetn(to, count);
  }

  std::exception_ptr stop;
};

void copy_node(const toml::node& node, Decimals& decimals, Item& item);

void copy_table(const toml::table& table, Decimals& decimals, Item& item) {
  std::vector<std::pair<const toml::key*, const toml::node*>> entries;
  for (const auto& [key, node] : table) entries.emplace_back(&key, &node);
  std::ranges::sort(entries, [](const auto& a, const auto& b) {
    return a.first->source().begin < b.first->source().begin;
  });
  item.items.reserve(entries.size());
  for (const auto& [key, node] : entries) {
    item.items.push_back(
        {.place = {item.place.file, key->source().begin.line}, .key = std::string(key->str())});
    copy_node(*node, decimals, item.items.back());
  }
}

void copy_node(const toml::node& node, Decimals& decimals, Item& item) {
  poll_stop(1024);
  if (const auto* table = node.as_table()) {
    copy_table(*table, decimals, item);
  } else if (const auto* list = node.as_array()) {
    item.kind = Item::Kind::List;
    item.items.reserve(list->size());
    for (const toml::node& entry : *list) {
      item.items.push_back(
          {.place = {item.place.file, entry.source().begin.line}, .key = item.key.substr(0, 64)});
      copy_node(entry, decimals, item.items.back());
    }
  } else if (const auto* text = node.as_string()) {
    item.kind = Item::Kind::Text;
    item.text = text->get();
    const std::int64_t start = node.source().end.line - std::ranges::count(item.text, '\n');
    item.text_line = static_cast<std::uint32_t>(
        std::clamp<std::int64_t>(start, item.place.line, item.place.line + 1));
  } else if (const auto* whole = node.as_integer()) {
    item.kind = Item::Kind::Number;
    item.literal = std::to_string(whole->get());
    item.number = Constant::decimal(item.literal).value_or(Constant{});
  } else if (const auto* real = node.as_floating_point()) {
    item.kind = Item::Kind::Number;
    item.number = decimals.enclose(real->get());
    if (!item.number.is_exact()) item.literal = decimals.literal(real->get(), node.source().begin);
  } else if (const auto* flag = node.as_boolean()) {
    item.kind = Item::Kind::Flag;
    item.flag = flag->get();
  } else {
    item.kind = Item::Kind::Date;
  }
}

std::string_view line_of(std::string_view text, std::uint32_t line) {
  for (; line > 1 && !text.empty(); --line) {
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  return text.substr(0, text.find('\n'));
}

std::string_view advice_for_line(std::string_view line, std::string_view complaint) {
  const auto has = [](std::string_view text, std::string_view marks) {
    return text.find_first_of(marks) != std::string_view::npos;
  };
  if (complaint.find("redefine") != std::string_view::npos) return {};
  if (line.starts_with('%') || line.starts_with("//")) return "; a comment starts with '#'";
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) return {};
  const std::string_view value = line.substr(equals + 1, line.find('#', equals) - equals - 1);
  if (has(value, ";")) return "; separate the entries of a list by commas, and end no line in ';'";
  if (has(value, "\"'")) return {};
  if (has(value, ",") && !has(value, "[{(")) return "; decimals take a point, not a comma";
  return "; put an expression in quotes, write numbers as 0.5 or 2.0, and intervals as [0, 1]";
}

}  // namespace

const Item* Item::find(std::string_view name) const {
  const auto found = std::ranges::find(table(), name, &Item::key);
  return found == items.end() ? nullptr : &*found;
}

const Item& Item::at(std::string_view name) const {
  const Item* found = find(name);
  if (found == nullptr) {
    place.fail("{} has no '{}'", key.empty() ? "the model" : quoted_text(key), name);
  }
  return *found;
}

const std::vector<Item>& Item::table() const {
  if (kind != Kind::Table) expected("a table");
  return items;
}

const std::vector<Item>& Item::list() const {
  if (kind != Kind::List) expected("a list");
  return items;
}

const std::vector<Item>& Item::one_per_state(std::size_t states) const {
  if (list().size() != states) {
    place.fail("{} needs one entry for each of the {} states, but has {}", quoted_text(key), states,
               items.size());
  }
  return items;
}

const std::string& Item::string() const {
  if (kind != Kind::Text) expected("a string");
  return text;
}

bool Item::boolean() const {
  if (kind != Kind::Flag) expected("true or false");
  return flag;
}

void Item::allow_keys(std::initializer_list<std::string_view> names) const {
  for (const Item& entry : table()) {
    if (std::ranges::find(names, entry.key) != names.end()) continue;
    entry.place.fail("unknown key {}{}{}", quoted_text(entry.key),
                     key.empty() ? "" : " in " + quoted_text(key), suggestion(entry.key, names));
  }
}

std::size_t Item::choice(std::initializer_list<std::string_view> names) const {
  const auto* found = std::ranges::find(names, string());
  if (found == names.end()) {
    place.fail("unknown {} {}{}", key, quoted_text(text), suggestion(text, names));
  }
  return found - names.begin();
}

void Item::expected(std::string_view what) const {
  constexpr std::array kinds = {"a number", "a string", "true or false",
                                "a list",   "a table",  "a date or time"};
  place.fail("{} must be {}, but is {}", quoted_text(key), what,
             kinds[static_cast<std::size_t>(kind)]);
}

Item parse_document(std::string_view text, std::string_view file) {
  const std::string plain = plain_toml(text, file);
  Item root{.place = {file, 1}};
  PolledText polled(plain);
  try {
    std::istream stream(&polled);
    const toml::table table = toml::parse(stream);
    if (polled.stop) std::rethrow_exception(polled.stop);
    Decimals decimals(plain);
    copy_table(table, decimals, root);
  } catch (const toml::parse_error& error) {
    if (polled.stop) std::rethrow_exception(polled.stop);
    const Place place{file, std::max<std::uint32_t>(error.source().begin.line, 1)};
    const std::string_view line = line_of(plain, place.line);
    std::string complaint(error.description());
    std::ranges::replace_if(
        complaint, [](unsigned char byte) { return byte < ' '; }, ' ');
    place.fail("{} is not valid TOML ({}){}", quoted_text(line),
               decode_text(complaint, std::string(file)), advice_for_line(line, complaint));
  }
  return root;
}

}  // namespace tightreach::reader
