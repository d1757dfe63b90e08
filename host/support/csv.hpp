// Lines and fields of delimited text, however it was saved.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/support/file.hpp"
#include "host/support/text.hpp"
#include "tightreach/options.hpp"

namespace tightreach {

using CsvFields = std::vector<std::string_view>;

/// Fields come without their quotes and outer spaces, and empty ones at the end are dropped. A
/// space as the delimiter stands for any run of spaces and tabs. False if a quote stays open.
bool split_fields(std::string_view line, char delimiter, CsvFields& fields);

std::string_view without_spaces(std::string_view text);

/// A field that a spreadsheet shows as this text, and never runs as a formula.
std::string csv_text_field(std::string_view text);

/// Holds one record at a time, so a file of any length takes little memory.
class CsvReader {
 public:
  /// `start` is what was already read from `file`.
  CsvReader(File file, std::string_view start, const Execution& execution);

  /// False at the end of the file.
  bool next_line();
  std::string_view line() const { return std::string_view(text_).substr(begin_, end_ - begin_); }
  /// Splits the line, and with it those that a quoted field runs over. Valid until `next_line`.
  const CsvFields& fields(char delimiter);

  void limit_line_bytes(std::size_t bytes) { max_line_bytes_ = bytes; }
  const std::string& path() const { return file_.name(); }
  std::uint64_t line_number() const { return line_number_; }
  [[noreturn]] void refuse(std::string_view cause) const { refuse(line_number_, cause); }
  [[noreturn]] void refuse(std::uint64_t line, std::string_view cause) const;

 private:
  bool extend_line();
  void read_more();

  File file_;
  const Execution& execution_;
  TextDecoder decoder_;
  std::string piece_;
  std::string text_;
  CsvFields fields_;
  // Positions in `text_`: the current record, and the start of what follows it.
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t next_ = 0;
  bool exhausted_ = false;
  std::uint64_t bytes_read_ = 0;
  std::uint64_t lines_read_ = 0;
  std::uint64_t line_number_ = 0;
  std::size_t max_line_bytes_ = 1 << 20;
};

}  // namespace tightreach
