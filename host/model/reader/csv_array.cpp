// Reads a matrix from delimited text. Titles, the names of columns and the labels of rows are left
// out, but only where they cannot be a row or column of numbers with a fault in it.
#include <algorithm>

#include "host/model/csv_number.hpp"
#include "host/model/reader/array_file.hpp"
#include "host/support/stop.hpp"

namespace tightreach::reader {
namespace {

bool is_number(std::string_view field) { return parse_csv_number(field).has_value(); }

// Unlike "1.2.3" or a spreadsheet's "#N/A", which are meant as numbers.
bool is_label(std::string_view field) {
  return field.empty() || (!is_number(field) && field.find_first_of("0123456789+-.#") != 0);
}

struct CsvLine {
  std::string_view text;
  Place place;
};

// By the last line, which is the surest to hold numbers.
char delimiter_of(std::string_view line) {
  CsvFields fields;
  for (const char delimiter : {';', '\t', ',', ' '}) {
    if (split_fields(line, delimiter, fields) && fields.size() > 1 &&
        (is_number(fields[0]) || is_label(fields[0])) &&
        std::all_of(fields.begin() + 1, fields.end(), is_number)) {
      return delimiter;
    }
  }
  for (const char delimiter : {';', '\t', ',', ' '}) {
    if (without_spaces(line).find(delimiter) != std::string_view::npos) return delimiter;
  }
  return ',';
}

class CsvArray {
 public:
  CsvArray(std::string_view text, const std::string& path) : path_(path) {
    DataLines reader(text, path);
    while (const auto line = reader.next()) lines_.push_back({*line, reader.place()});
    if (lines_.empty()) Place{path}.raise("the file holds no numbers");
    const std::string_view first = without_spaces(lines_[0].text);
    delimiter_ = first.size() == 5 && first.starts_with("sep=") ? first[4]
                                                                : delimiter_of(lines_.back().text);
  }

  Array read() {
    while (top_ < lines_.size() && is_heading(lines_[top_])) ++top_;
    if (top_ == lines_.size())
      lines_.back().place.fail("{} holds no numbers", quoted_text(lines_.back().text));
    const bool is_indexed = has_index();
    if (is_indexed) ++top_;
    const std::size_t left = is_indexed ? 1 : label_columns();
    const std::size_t width = std::max(end_of_numbers(), left);
    const std::size_t rows = lines_.size() - top_;
    try {
      Array::require_dense_shape(rows, width - left);
    } catch (const InputError& error) {
      lines_[top_].place.raise(error.what());
    }
    std::vector<Constant> values;
    DecimalMarks marks;
    for (const CsvLine& line : std::span(lines_).subspan(top_)) {
      const CsvFields& fields = fields_of(line);
      for (std::size_t k = left; k < std::min(fields.size(), width); ++k) {
        values.push_back(parse_entry(fields[k], line.place, k + 1));
        marks.note(fields[k], line.place.line);
      }
      if (fields.size() >= width && std::ranges::all_of(std::span(fields).subspan(width), is_label))
        continue;
      line.place.fail("this row has {} entries, but that of line {} has {}",
                      std::max(fields.size(), left) - left, lines_[top_].place.line, width - left);
    }
    marks.judge(path_, delimiter_, StopScope::execution());
    return Array::by_rows(static_cast<std::int64_t>(rows), static_cast<std::int64_t>(width - left),
                          values);
  }

 private:
  const CsvFields& fields_of(const CsvLine& line) {
    poll_stop(32 * line.text.size());
    if (!split_fields(line.text, delimiter_, fields_)) line.place.raise("a quote is never closed");
    return fields_;
  }

  // The first field of a line above the numbers may also be a comment.
  bool is_heading(const CsvLine& line) {
    const CsvFields& fields = fields_of(line);
    const auto is_unit = [this](std::string_view field) {
      return is_label(field) || (top_ > 0 && field == "-");
    };
    return std::ranges::all_of(fields, is_unit) ||
           (fields[0].starts_with('#') && std::ranges::none_of(fields, is_number) &&
            fields[0].find_first_of("/!?") == std::string_view::npos);
  }

  // As pandas writes it: an empty corner, and the rows and columns counted from zero.
  bool has_index() {
    const CsvFields& head = fields_of(lines_[top_]);
    for (std::size_t k = 0; k < head.size(); ++k) {
      if (head[k] != (k == 0 ? "" : std::to_string(k - 1))) return false;
    }
    return top_ + 1 < lines_.size() && counts_rows(top_ + 1, 0);
  }

  bool counts_rows(std::size_t top, std::size_t from) {
    for (std::size_t k = top; k < lines_.size(); ++k) {
      const CsvFields& fields = fields_of(lines_[k]);
      if (fields.empty() || fields[0] != std::to_string(from + k - top)) return false;
    }
    return true;
  }

  // What follows is a remark only if no row has a number there.
  std::size_t end_of_numbers() {
    const std::size_t width = fields_of(lines_[top_]).size();
    std::size_t end = 0;
    for (std::size_t k = top_; k < lines_.size() && end < width; ++k) {
      const CsvFields& fields = fields_of(lines_[k]);
      end = std::max<std::size_t>(
          end, fields.rend() - std::find_if_not(fields.rbegin(), fields.rend(), is_label));
    }
    return std::min(end, width);
  }

  std::size_t label_columns() {
    // Counted rows under names with an empty corner, as pandas and R write them.
    if (top_ > 0) {
      const std::size_t width = fields_of(lines_[top_]).size();
      const CsvFields& names = fields_of(lines_[top_ - 1]);
      if (names.size() == width && width > 1 && names[0].empty() &&
          (counts_rows(top_, 0) || counts_rows(top_, 1)))
        return 1;
    }
    std::size_t columns = max_array_side;
    for (std::size_t k = top_; k < lines_.size() && columns > 0; ++k) {
      const CsvFields& fields = fields_of(lines_[k]);
      columns = std::min<std::size_t>(columns,
                                      std::ranges::find_if_not(fields, is_label) - fields.begin());
    }
    return columns;
  }

  const std::string& path_;
  std::vector<CsvLine> lines_;
  std::size_t top_ = 0;
  char delimiter_ = ',';
  CsvFields fields_;
};

}  // namespace

Array parse_csv_array(std::string_view text, const std::string& path) {
  return CsvArray(text, path).read();
}

}  // namespace tightreach::reader
