// [arrays], the product @, and the files that hold arrays.
#include <fmt/core.h>

#include <cmath>

#include "host/model/reader/array_file.hpp"
#include "tests/model/support.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/scratch.hpp"

namespace tightreach::testing {
namespace {

// The equation is on line 3.
std::string with_arrays(const std::string& rate, const std::string& tables = "") {
  return "states = ['x[1..2]']\n[dynamics]\nx = '" + rate +
         "'\n[disturbances]\n'w[1..3]' = [0, 1]\n[parameters]\nk = 'b[2] - 16'\n[arrays]\nA = [[1, "
         "2], [3, 'k']]\n"
         "E = [[1, 0, 2], [0, 1, 0]]\nb = [10, 20]\nrow = [[1, -1]]\n" +
         tables;
}

using Numbers = std::vector<double>;

// At x = (5, 7) and w = (1, 2, 3).
Numbers entries_of(const std::string& rate, const std::string& tables = "") {
  return rates_at(parse_model(with_arrays(rate, tables)).system, {Numbers{5, 7}, Numbers{1, 2, 3}});
}

Numbers rows_in(const std::string& bytes, const std::string& name = "a.csv") {
  const Array array = reader::parse_array_file(bytes, name);
  Numbers numbers{static_cast<double>(array.rows())};
  for (std::int64_t k = 0; k < array.size(); ++k)
    numbers.push_back(array.at(k / array.columns() + k % array.columns() * array.rows()).value);
  return numbers;
}

TEST(Arrays, ProductsAndEntriesAreThoseOfNumPy) {
  EXPECT_EQ(entries_of("A @ x + E @ w - b"), (Numbers{16, 25}));
  EXPECT_EQ(entries_of("-2*A @ (x - 1)^2/4"), (Numbers{-44, -96}));
  EXPECT_EQ(entries_of("x @ A"), (Numbers{26, 38}));
  EXPECT_EQ(entries_of("x @ A @ x + b @ x * x"), (Numbers{396 + 950, 396 + 1330}));
  EXPECT_EQ(entries_of("(A - b @ row) @ x"), (Numbers{39, 83}));
  EXPECT_EQ(entries_of("A @ A @ x"), entries_of("A @ (A @ x)"));
  EXPECT_EQ(entries_of("max(x, 6) + A[2, 1] + A(1, 2)*row[2] + sum(j = 1..2, A[j, j])"),
            (Numbers{12, 13}));
  EXPECT_EQ(entries_of("f(y) + y[2]", "[define]\ny = 'A @ x'\n'f(a)' = 'a - row @ x'"),
            (Numbers{64, 88}));
}

TEST(Arrays, AVectorGivesBounds) {
  const Description model = parse_model(with_arrays("0", "[initial]\nx = ['-b', 'A @ b']"));
  EXPECT_EQ(model.initial[1].lower.value, -20);
  EXPECT_EQ(model.initial[1].upper.value, 110);
}

TEST(Arrays, AFaultNamesTheArrayTheLineAndBothShapes) {
  EXPECT_TRUE(refused(with_arrays("E @ x"), 3, "'E' is a 2 x 3 matrix, and 'x' is a vector of 2"));
  EXPECT_TRUE(refused(with_arrays("x @ E"), 3,
                      "a vector of 2 must stand here, but 'x @ E' is a vector of 3"));
  EXPECT_TRUE(refused(with_arrays("A*x"), 3, "a matrix product is written with @"));
  EXPECT_TRUE(refused(with_arrays("x + w"), 3, "'x' is a vector of 2, but 'w' is a vector of 3"));
  EXPECT_TRUE(refused(with_arrays("A[1]"), 3, "takes two indices"));
  EXPECT_TRUE(refused(with_arrays("A[0, 1]"), 3, "the index 0 is outside 1..2"));
  EXPECT_TRUE(refused(with_arrays("sum(j = 1..3, E[j, 1])"), 3, "the index 3 is outside 1..2"));
  EXPECT_TRUE(refused(with_arrays("sum(j = 1..2, b)"), 3, "a number must stand here"));
  EXPECT_TRUE(
      refused(with_arrays("0", "B = [[1, 2], [3]]"), 13, "row 2 of the array 'B' has 1 entries"));
  EXPECT_TRUE(refused(with_arrays("0", "B = [1, nan]"), 13, "'B' is NaN"));
  EXPECT_TRUE(refused(with_arrays("0", "B = [1, inf]"), 13, "'B' is not finite"));
  EXPECT_TRUE(refused(with_arrays("0", "B = []"), 13, "'B' is empty"));
  EXPECT_TRUE(refused(with_arrays("0", "B = [1, 'B[1]']"), 13, "in terms of itself"));
  EXPECT_TRUE(refused(with_arrays("0", "B = 'gone.csv'"), 13, "the array 'B': gone.csv"));
}

TEST(Arrays, LargeOnesAreDataAndSparseOnesCostTheirEntries) {
  const Scratch scratch;
  constexpr int n = 200;
  const auto entry = [](int i, int j) { return (i * 7 + j * j) % 11 - 5; };
  std::string dense;
  std::string sparse =
      fmt::format("%%MatrixMarket matrix coordinate integer general\n{0} {0} {0}\n", n);
  Numbers state(n);
  Numbers expected(n);
  for (int i = 0; i < n; ++i) {
    state[i] = i % 5;
    sparse += fmt::format("{} {} {}\n", i + 1, i * 3 % n + 1, i);
    for (int j = 0; j < n; ++j) {
      dense += fmt::format("{}{}", entry(i, j), j + 1 < n ? ',' : '\n');
      expected[i] += (entry(i, j) - (j == i * 3 % n ? 2 * i : 0)) * (j % 5);
    }
  }
  scratch.write("dense.csv", dense);
  scratch.write("sparse.mtx", sparse);
  const auto read = [&](const std::string& equation) {
    return read_model(scratch.write(
        "m.toml",
        "states = ['x[1..200]']\n[arrays]\nA = 'dense.csv'\nS = 'sparse.mtx'\n[dynamics]\n" +
            equation));
  };
  for (const std::string equation :
       {"x = 'A @ x - 2*S @ x'", "x = '(A - S - S) @ x'",
        "'x[i = 1..200]' = 'A @ x - sum(j = 1..200, 2*S[i, j]*x[j])'",
        "'x[i = 1..200]' = 'sum(j = 1..200, (A[i, j] - 2*S[i, j])*x[j])'"}) {
    const System system = read(equation).system;
    EXPECT_EQ(rates_at(system, {state}), expected) << equation;
    EXPECT_LT(system.graph.size(), 20 * n) << equation;
  }
  const Description model = read("x = 'A @ x + tanh(x)'");
  EXPECT_LT(model.system.graph.size(), 30);
  std::filesystem::remove(scratch.path("dense.csv"));
  EXPECT_EQ(rates_at(parse_model(model.text, "elsewhere", {}, &model.files).system, {state}),
            rates_at(model.system, {state}));
}

TEST(ArrayFiles, TextIsReadHoweverItWasSaved) {
  for (const std::string text :
       {"1.5,-2\n30,0.25", "\uFEFF1.5, -2,\r\n\r\n3e1, .25,\r\n,,\r\n", "1,5;-2\n30;0,25\n",
        "sep=|\n1.5|-2\n30|0.25",
        "   1.5000000e+00  -2.0000000e+00\n   3.0000000e+01   2.5000000e-01\n",
        "1.5\t\u22122\n30\t0.25", "Gains\nx1,x2\n-,m/s\n1.5,-2,checked\n30,0.25",
        "# from savetxt\n1.5 -2\n30 0.25", ",0,1\n0,1.5,-2\n1,30,0.25",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",30,0.25", "name,a,b\nfirst,1.5,-2\nsecond,30,0.25",
        ",1.5,-2\n,30,0.25", "\"1,5\",\"-2\"\n\"30\",\"0,25\""}) {
    EXPECT_EQ(rows_in(text), (Numbers{2, 1.5, -2, 30, 0.25})) << text;
  }
  const Array decimals = reader::parse_array_file("0.1,0.5,0.5000000000000000000001", "a.csv");
  EXPECT_TRUE(decimals.at(0).lower < 0.1 && decimals.at(0).upper >= 0.1);
  EXPECT_TRUE(decimals.at(1).is(0.5));
  EXPECT_GT(decimals.at(2).upper, 0.5);
}

TEST(ArrayFiles, MatrixMarketAndNumPy) {
  const auto seed = [](const std::string& name) {
    return rows_in(contents_of(source_path("tests/fuzz/array_seeds/" + name)), name);
  };
  EXPECT_EQ(seed("sparse.mtx"), (Numbers{3, -2.5, 0.1, 0, 0.1, 0, 0, 0, 0, 4}));
  EXPECT_EQ(seed("full.mtx"), (Numbers{3, 0, -1, -2, 1, 0, -3, 2, 3, 0}));
  EXPECT_EQ(seed("matrix.npy"), (Numbers{2, 1, 2, 3, 4, 5, 6.5}));
  std::string turned = contents_of(source_path("tests/fuzz/array_seeds/matrix.npy"));
  EXPECT_EQ(rows_in(turned.replace(turned.find("False"), 5, "True ")),
            (Numbers{2, 1, 3, 5, 2, 4, 6.5}));
  EXPECT_EQ(rows_in("%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4"),
            (Numbers{2, 1, 3, 2, 4}));
  EXPECT_EQ(rows_in("%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 2\n1 2"),
            (Numbers{1, 0, 2}));
}

TEST(ArrayFiles, WhatMayBeMisreadIsRefusedWithItsLine) {
  const std::string market = "%%MatrixMarket matrix coordinate real ";
  const std::string npy = contents_of(source_path("tests/fuzz/array_seeds/matrix.npy"));
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"1,2\n3,NaN", "a.csv:2: 'NaN' in column 2 is not finite"},
           {"1,abc\n3,4", "a.csv:1: 'abc' in column 2 is not a number"},
           {"#DIV/0!,#N/A\n3,4", "a.csv:1: '#DIV/0!' in column 1"},
           {",2\n3,4", "a.csv:1: column 1 is empty"},
           {"1,2\n3,4,5", "a.csv:2: this row has 3 entries, but that of line 1 has 2"},
           {"1.5;2,5", "one decimal mark"},
           {"\n", "holds no numbers"},
           {market + "general\n2 2 2\n1 1 1", "cut short"},
           {market + "general\n2 2 1\n1 1 1\n2 2 1", "a.csv:4: there are more entries"},
           {market + "general\n2 2 1\n0 1 1", "a.csv:3: '0' must be a whole number from 1 to 2"},
           {market + "symmetric\n2 2 2\n2 1 1\n1 2 1",
            "a.csv:4: a symmetric matrix must list one side"},
           {"%%MatrixMarket matrix array complex general\n1 1\n1 1", "a 'complex' matrix"},
           {"%%MatrixMarket matrix array real general\n9000 9000\n1", "the limit is"},
           {npy.substr(0, npy.size() - 1), "cut short"},
           {npy.substr(0, npy.size() - 2) + "\xff\x7f", "row 2 and column 3 is NaN"}}) {
    const std::string bytes = text;
    EXPECT_TRUE(refuses([&] { rows_in(bytes); }, cause));
  }
}

}  // namespace
}  // namespace tightreach::testing
