#include "host/model/reader/lexer.hpp"

#include <algorithm>
#include <array>

#include "host/model/reader/limits.hpp"
#include "host/support/text.hpp"

namespace tightreach::reader {
namespace {

struct Spelling {
  std::string_view written;
  std::string_view plain;
};

// Where one spelling starts with another, the longer comes first.
constexpr auto symbol_spellings = std::to_array<Spelling>({
    {"(", "("},   {")", ")"},    {"+", "+"},   {"**", "^"},  {"*", "*"},   {"/", "/"},  {"[", "["},
    {"]", "]"},   {",", ","},    {"^", "^"},   {"..", ".."}, {".*", "*"},  {"./", "/"}, {".^", "^"},
    {"<=", "<="}, {">=", ">="},  {"==", "=="}, {"!=", "!="}, {"~=", "!="}, {"<", "<"},  {">", ">"},
    {"=", "="},   {"&&", "and"}, {"||", "or"}, {"!", "not"}, {"~", "not"}, {";", ";"},  {"×", "*"},
    {"·", "*"},   {"⋅", "*"},    {"∙", "*"},   {"∗", "*"},   {"÷", "/"},   {"∕", "/"},  {"⁄", "/"},
    {"≤", "<="},  {"⩽", "<="},   {"≥", ">="},  {"⩾", ">="},  {"≠", "!="},  {"…", ".."}, {"@", "@"},
});

constexpr auto character_advice = std::to_array<Spelling>({
    {"|", "write abs(x) for |x|, and 'or' between conditions"},
    {"&", "write 'and' between conditions"},
    {"√", "write sqrt(x)"},
    {"{", "group with round brackets"},
    {"\\", "write the expression without LaTeX commands"},
    {"'", "an expression cannot read a derivative; make it a state"},
    {":", "a range is written 1..n"},
    {"°", "angles are in radians, so multiply degrees by pi/180"},
    {"#", "a comment goes outside the quotes"},
});

bool is_digit(char32_t code) { return code >= '0' && code <= '9'; }

// Equation editors have their own code points for italic and bold letters, and for subscripts.
char32_t plain_character(char32_t code) {
  if (code < 0x80) return code;
  if (is_minus_character(code)) return '-';
  if (code >= 0x2080 && code <= 0x2089) return '0' + (code - 0x2080);
  if (code >= 0x1D400 && code < 0x1D400 + 3 * 52) {
    const char32_t letter = (code - 0x1D400) % 52;
    return letter < 26 ? 'A' + letter : 'a' + letter - 26;
  }
  if (code >= 0x1D6FC && code <= 0x1D714) return U'α' + (code - 0x1D6FC);
  switch (code) {
    // clang-format off
    case 0x00B5: return U'μ';  // The micro sign.
    case 0x210E: return 'h';   // The italic h, which its block leaves out.
    case 0x2126: return U'Ω';  // The ohm sign.
    case 0x2206: return U'Δ';  // The increment sign.
    case 0x1D719: return U'ϕ';
    default: return code;
      // clang-format on
  }
}

// Zero for a character that is no superscript.
char lowered(char32_t code) {
  constexpr std::u32string_view raised = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
  const std::size_t found = raised.find(code);
  return found == std::u32string_view::npos ? '\0' : "0123456789-"[found];
}

class Lexer {
 public:
  Lexer(std::string_view text, Place place) : text_(text), place_(place) {}

  std::vector<Token> run() {
    while (at_ < text_.size()) {
      start_ = at_;
      const char32_t next = peek();
      if (is_space_character(next)) {
        if (next == '\n' && place_.line != 0) ++place_.line;
        advance();
      } else if (is_digit(text_[at_]) || (next == '.' && is_digit(byte_at(at_ + 1)))) {
        number();
      } else if (is_letter(next)) {
        name();
      } else if (lowered(next) != 0) {
        superscript();
      } else {
        symbol();
      }
    }
    start_ = at_;
    push(Token::Kind::End, {});
    return std::move(tokens_);
  }

 private:
  char byte_at(std::size_t position) const {
    return position < text_.size() ? text_[position] : '\0';
  }
  char32_t peek() const { return plain_character(first_character(text_.substr(at_)).code); }
  void advance() { at_ += std::max<std::size_t>(first_character(text_.substr(at_)).bytes, 1); }

  void push(Token::Kind kind, std::string plain) {
    tokens_.push_back({kind, place_.line, std::move(plain), text_.substr(start_, at_ - start_)});
  }

  void take_digits(std::string& plain) {
    while (is_digit(byte_at(at_))) plain += text_[at_++];
  }

  void number() {
    std::string plain;
    take_digits(plain);
    if (plain == "0" && text_.substr(at_).starts_with("·") && is_digit(byte_at(at_ + 2))) {
      place_.fail("{} may be a decimal or a product; write '.' or '*'",
                  quoted_text(text_.substr(start_)));
    }
    if (byte_at(at_) == '.' && byte_at(at_ + 1) != '.') {
      plain += text_[at_++];
      take_digits(plain);
    }
    take_exponent(plain);
    push(Token::Kind::Number, std::move(plain));
  }

  void take_exponent(std::string& plain) {
    if (byte_at(at_) != 'e' && byte_at(at_) != 'E') return;
    const std::size_t before = at_++;
    const char32_t sign = peek();
    if (sign == '-' || sign == '+') advance();
    if (!is_digit(byte_at(at_))) {
      at_ = before;
      return;
    }
    plain += sign == '-' ? "e-" : "e";
    take_digits(plain);
  }

  void name() {
    const auto is_accent = [](char32_t code) { return code >= 0x300 && code < 0x370; };
    std::string plain;
    for (char32_t next = peek(); is_letter(next) || is_digit(next) || is_accent(next);
         next = peek()) {
      append_character(next, plain);
      advance();
    }
    if (plain.size() > max_name_bytes) {
      place_.fail("the name {} is longer than the limit of {} bytes", quoted_text(plain),
                  max_name_bytes);
    }
    push(Token::Kind::Name, std::move(plain));
  }

  void superscript() {
    const bool negative = lowered(peek()) == '-';
    if (negative) advance();
    std::string digits;
    for (; is_digit(lowered(peek())); advance()) digits += lowered(peek());
    if (digits.empty()) place_.fail("a raised minus needs raised digits after it; or write x^-a");
    push(Token::Kind::Symbol, "^");
    if (negative) push(Token::Kind::Symbol, "-");
    push(Token::Kind::Number, std::move(digits));
  }

  void symbol() {
    const std::string_view rest = text_.substr(at_);
    if (peek() == '-' || peek() == U'∞') {
      const bool minus = peek() == '-';
      advance();
      return push(minus ? Token::Kind::Symbol : Token::Kind::Name, minus ? "-" : "inf");
    }
    const auto starts_rest = [&](const Spelling& entry) { return rest.starts_with(entry.written); };
    if (const auto* found = std::ranges::find_if(symbol_spellings, starts_rest);
        found != symbol_spellings.end()) {
      at_ += found->written.size();
      return push(Token::Kind::Symbol, std::string(found->plain));
    }
    const auto* advice = std::ranges::find_if(character_advice, starts_rest);
    const bool advised = advice != character_advice.end();
    advance();
    place_.fail("unexpected character {} (U+{:04X}) in {}{}{}",
                quoted_text(rest.substr(0, at_ - start_)),
                static_cast<std::uint32_t>(first_character(rest).code), quoted_text(text_),
                advised ? "; " : "", advised ? advice->plain : "");
  }

  std::string_view text_;
  Place place_;
  std::size_t start_ = 0;
  std::size_t at_ = 0;
  std::vector<Token> tokens_;
};

}  // namespace

bool is_letter(char32_t code) {
  code = plain_character(code);
  const auto within = [code](char32_t first, char32_t last) {
    return code >= first && code <= last;
  };
  if (code < 0x80) return within('a', 'z') || within('A', 'Z') || code == '_';
  const bool latin =
      (within(0xC0, 0x24F) && code != U'×' && code != U'÷') || within(0x1E00, 0x1EFF);
  const bool greek_or_cyrillic = within(0x388, 0x52F);
  const bool east_asian = within(0x3041, 0x9FFF) || within(0xAC00, 0xD7A3);
  return latin || greek_or_cyrillic || east_asian || code == U'ℓ' || code == U'ℏ';
}

std::vector<Token> tokenize(std::string_view text, Place place) {
  if (text.size() > max_expression_bytes) {
    place.fail("the expression is longer than the limit of {} bytes", max_expression_bytes);
  }
  return Lexer(text, place).run();
}

}  // namespace tightreach::reader
