// Reads the Matrix Market format: real, integer and pattern matrices, by coordinates or in full.
#include <algorithm>
#include <cctype>
#include <charconv>

#include "host/model/csv_number.hpp"
#include "host/model/reader/array_file.hpp"

namespace tightreach::reader {
namespace {

class MatrixMarket {
 public:
  MatrixMarket(std::string_view text, const std::string& path) : lines_(text, path) {
    text = without_spaces(text);
    read_banner(std::string(text.substr(0, std::min<std::size_t>(text.find('\n'), 200))),
                {path, 1});
    if (!next(by_coordinates_ ? 3 : 2)) lines_.place().fail("the line with the sizes is missing");
    rows_ = whole(0, 1, max_array_side);
    columns_ = whole(1, 1, max_array_side);
    if (mirror_ != 0 && rows_ != columns_) {
      lines_.place().fail("a symmetric matrix must be square, but this is {} x {}", rows_,
                          columns_);
    }
  }

  Array read() {
    Array array =
        by_coordinates_ ? read_coordinates(whole(2, 0, max_dense_entries)) : read_in_full();
    if (lines_.next()) lines_.place().fail("there are more entries than the sizes announce");
    return array;
  }

 private:
  void read_banner(std::string banner, Place place) {
    std::ranges::transform(banner, banner.begin(), [](unsigned char c) { return std::tolower(c); });
    CsvFields words;
    if (!split_fields(banner, ' ', words) || words.size() != 5 || words[0] != "%%matrixmarket" ||
        words[1] != "matrix") {
      place.raise("the first line must be like '%%MatrixMarket matrix coordinate real general'");
    }
    const auto choice = [&](std::size_t word, std::initializer_list<std::string_view> known) {
      const auto* found = std::ranges::find(known, words[word]);
      if (found == known.end()) place.fail("a {} matrix cannot be read", quoted_text(words[word]));
      return found - known.begin();
    };
    by_coordinates_ = choice(2, {"coordinate", "array"}) == 0;
    is_pattern_ = choice(3, {"pattern", "real", "double", "integer", "unsigned-integer"}) == 0;
    const auto symmetry = choice(4, {"general", "skew-symmetric", "symmetric", "hermitian"});
    mirror_ = symmetry == 0 ? 0 : symmetry == 1 ? -1 : 1;
    if (is_pattern_ && !by_coordinates_) place.raise("a pattern needs coordinates");
  }

  bool next(std::size_t fields) {
    const auto line = lines_.next();
    if (!line) return false;
    if (!split_fields(without_spaces(*line), ' ', fields_) || fields_.size() != fields) {
      lines_.place().fail("expected {} number{}, but found {}", fields, fields == 1 ? "" : "s",
                          quoted_text(*line));
    }
    return true;
  }

  void next_entry(std::size_t fields, std::int64_t done) {
    if (!next(fields)) lines_.place().fail("the file is cut short after {} entries", done);
  }

  std::int64_t whole(std::size_t field, std::int64_t least, std::int64_t most) const {
    const std::string_view text = fields_[field];
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size() || number < least ||
        number > most) {
      lines_.place().fail("{} must be a whole number from {} to {}", quoted_text(text), least,
                          most);
    }
    return number;
  }

  Constant value() const {
    if (fields_.back().find(',') != std::string_view::npos) {
      lines_.place().fail("{} has a comma, but decimals take a point", quoted_text(fields_.back()));
    }
    return parse_entry(fields_.back(), lines_.place(), fields_.size());
  }

  Array read_coordinates(std::int64_t count) {
    const Place sizes = lines_.place();
    std::vector<Array::Entry> entries;
    std::optional<bool> is_below;
    for (std::int64_t done = 0; done < count; ++done) {
      next_entry(is_pattern_ ? 2 : 3, done);
      const Array::Entry entry{whole(0, 1, rows_) - 1, whole(1, 1, columns_) - 1,
                               is_pattern_ ? Constant::exact(1) : value()};
      entries.push_back(entry);
      if (mirror_ == 0 || entry.row == entry.column) continue;
      if (is_below == (entry.row < entry.column)) {
        lines_.place().fail(
            "a symmetric matrix must list one side of its diagonal; call this one general");
      }
      is_below = entry.row > entry.column;
      entries.push_back({entry.column, entry.row, mirror_ < 0 ? -entry.value : entry.value});
    }
    try {
      return Array::by_entries(rows_, columns_, std::move(entries));
    } catch (const InputError& error) {
      sizes.raise(error.what());
    }
  }

  Array read_in_full() {
    try {
      Array::require_dense_shape(rows_, columns_);
    } catch (const InputError& error) {
      lines_.place().raise(error.what());
    }
    std::vector<Constant> values;
    std::int64_t done = 0;
    for (std::int64_t column = 0; column < columns_; ++column) {
      for (std::int64_t row = 0; row < rows_; ++row) {
        if (mirror_ != 0 && row < column) {
          const Constant other = values[column + row * rows_];
          values.push_back(mirror_ < 0 ? -other : other);
        } else if (mirror_ < 0 && row == column) {
          values.emplace_back();
        } else {
          next_entry(1, done++);
          values.push_back(value());
        }
      }
    }
    return Array::by_positions(rows_, columns_, std::move(values));
  }

  DataLines lines_;
  CsvFields fields_;
  bool by_coordinates_ = false;
  bool is_pattern_ = false;
  int mirror_ = 0;  // The sign that an entry has across the diagonal, where that is implied.
  std::int64_t rows_ = 0;
  std::int64_t columns_ = 0;
};

}  // namespace

Array parse_matrix_market(std::string_view text, const std::string& path) {
  return MatrixMarket(text, path).read();
}

}  // namespace tightreach::reader
