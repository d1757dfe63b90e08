#include "host/support/csv.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/support/memory.hpp"
#include "host/support/monitor.hpp"

namespace tightreach {
namespace {

constexpr std::size_t csv_piece_bytes = 1 << 16;
constexpr int max_lines_in_quotes = 100;

bool is_plain_character(char c) { return c > ' ' && c < 0x7f; }

// Inside quotes, a doubled quote stands for one.
std::size_t closing_quote(std::string_view text) {
  for (std::size_t at = 1;; at += 2) {
    at = text.find('"', at);
    if (at == std::string_view::npos || at + 1 == text.size() || text[at + 1] != '"') return at;
  }
}

}  // namespace

std::string_view without_spaces(std::string_view text) {
  while (!text.empty() && !is_plain_character(text.front())) {
    const Character first = first_character(text);
    if (first.bytes == 0 || !is_space_character(first.code)) break;
    text.remove_prefix(first.bytes);
  }
  while (!text.empty() && !is_plain_character(text.back())) {
    std::size_t start = text.size() - 1;
    while (start > 0 && (text[start] & 0xc0) == 0x80) --start;
    const Character last = first_character(text.substr(start));
    if (last.bytes == 0 || !is_space_character(last.code)) break;
    text = text.substr(0, start);
  }
  return text;
}

bool split_fields(std::string_view line, char delimiter, CsvFields& fields) {
  fields.clear();
  for (std::size_t end = 0; end != std::string_view::npos;) {
    while (line.starts_with(' ') || (delimiter != '\t' && line.starts_with('\t'))) {
      line.remove_prefix(1);
    }
    const bool quoted = line.starts_with('"');
    const std::size_t close = quoted ? closing_quote(line) : 0;
    if (close == std::string_view::npos) return false;
    end = delimiter == ' ' ? line.find_first_of(" \t", close) : line.find(delimiter, close);
    const std::string_view field = without_spaces(line.substr(0, end));
    const bool only_quoted = quoted && field.size() == close + 1;
    fields.push_back(only_quoted ? without_spaces(field.substr(1, close - 1)) : field);
    line.remove_prefix(end == std::string_view::npos ? 0 : end + 1);
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return true;
}

std::string csv_text_field(std::string_view text) {
  const bool formula = text.find_first_of("=+-@\t\r") == 0;
  if (!formula && text.find_first_of(",;\"\t\r\n") == std::string_view::npos) {
    return std::string(text);
  }
  std::string field = formula ? "\"'" : "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

CsvReader::CsvReader(File file, std::string_view start, const Execution& execution)
    : file_(std::move(file)), execution_(execution), decoder_(file_.name()) {
  decoder_.decode(start, text_);
}

void CsvReader::refuse(std::uint64_t line, std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}", path(), std::max<std::uint64_t>(line, 1), cause));
}

bool CsvReader::next_line() {
  begin_ = next_;
  line_number_ = lines_read_ + 1;
  return extend_line();
}

const CsvFields& CsvReader::fields(char delimiter) {
  for (int lines = 1; !split_fields(line(), delimiter, fields_); ++lines) {
    if (lines == max_lines_in_quotes || !extend_line()) refuse("a quote is never closed");
  }
  return fields_;
}

bool CsvReader::extend_line() {
  for (std::size_t searched = 0;;) {
    const std::size_t end = text_.find('\n', next_ + searched);
    if (std::min(end, text_.size()) - begin_ > max_line_bytes_) {
      refuse("the line is longer than the limit of " +
             byte_count_text(static_cast<double>(max_line_bytes_)));
    }
    if (end != std::string::npos || exhausted_) {
      if (next_ == text_.size()) return false;
      end_ = std::min(end, text_.size());
      next_ = std::min(end_ + 1, text_.size());
      ++lines_read_;
      return true;
    }
    searched = text_.size() - next_;
    read_more();
  }
}

void CsvReader::read_more() {
  const auto size = static_cast<double>(file_.size());
  report_progress(execution_, size > 0 ? "reading boxes" : "",
                  static_cast<double>(bytes_read_) / std::max(size, 1.0));
  text_.erase(0, begin_);
  next_ -= begin_;
  begin_ = end_ = 0;
  piece_.resize(csv_piece_bytes);
  piece_.resize(file_.read(piece_));
  bytes_read_ += piece_.size();
  decoder_.decode(piece_, text_);
  exhausted_ = piece_.size() < csv_piece_bytes;
  if (exhausted_) decoder_.finish(text_);
}

}  // namespace tightreach
