// CSV files of boxes, as people save them: each is read as the clean file, or refused with a cause.
#include "host/support/csv.hpp"

#include "tests/io/support.hpp"

namespace tightreach::testing {
namespace {

using Csv = BoxFiles;

const std::string csv_header = "x_lower,x_upper,y_lower,y_upper\n";
const std::string clean_csv = csv_header + "-1.5,2,0.25,3\n4,5,-6,0.001\n";
const std::vector<double> clean_batch{-1.5, 0.25, 2, 3, 4, -6, 5, 0.001};

TEST_F(Csv, SavedFormsGiveTheCleanResult) {
  const std::string forms[] = {
      clean_csv,
      "\xef\xbb\xbf" + clean_csv,
      "x_lower,x_upper,y_lower,y_upper\r\n-1.5,2,0.25,3\r\n4,5,-6,0.001",
      "x_lower,x_upper,y_lower,y_upper\r-1.5,2,0.25,3\r4,5,-6,0.001\r",
      "x_lower\tx_upper\ty_lower\ty_upper\n-1,5\t2\t0,25\t3\n4\t5\t-6\t0,001\n",
      "sep=;\nx_lower;x_upper;y_lower;y_upper\n-1,5;2;0,25;3\n4;5;-6;1,0E-03\n",
      "Bo\xeetes, essai 3\n\n,,,\n" + csv_header + "\n-1.5,2,0.25,3,,\n,,,\n4,5,-6,0.001\n\n",
      "Y_UPPER, note, X_Lower, y lower, x_upper\n3,\"a,\n\"\"b\"\"\",-1.5,.25,+2\n1e-3,,4,-6,5.\n",
      "\"x_lower\",\"x_upper\",\"y_lower\",\"y_upper\"\n\"-1,5\",2,\"0,25\",3\n4,5,-6,\"0,001\"\n",
      ",x_lower,x_upper,y_lower,y_upper,status\n0,-1.5,2,0.25,3,ok\n1,4,5,-6,0.001,ok\n",
      "# x_lower x_upper y_lower y_upper\n-1.5  2 0.25 3\n# a, b, c, d\n  4 5 -6 0.001\n",
      csv_header + "\u22121.5,\u00a02 ,0.25,3\n" + csv_header + "4,5,\u22126,1e\u22123\n",
  };
  for (const std::string& form : forms) EXPECT_EQ(boxes_in(form), clean_batch) << form;
  EXPECT_EQ(warnings_, "");
}

TEST_F(Csv, Utf16IsReadInBothByteOrders) {
  std::string little = "\xff\xfe";
  std::string big = "\xfe\xff";
  for (const char c : clean_csv) {
    little += {c, 0};
    big += {0, c};
  }
  EXPECT_EQ(boxes_in(little), clean_batch);
  EXPECT_EQ(boxes_in(big), clean_batch);
}

TEST_F(Csv, WithoutAHeaderTheOrderOfColumnsIsStated) {
  for (const char* form :
       {"-1.5,2,0.25,3\n4,5,-6,0.001\n", "Trial boxes\n-1,5;2;0,25;3\n4;5;-6;1e-3",
        "   -1.5e+00   2   0.25   3\n   4   5   -6   1e-3\n"}) {
    warnings_.clear();
    EXPECT_EQ(boxes_in(form), clean_batch) << form;
    EXPECT_TRUE(has_text(warnings_, "read as x_lower,x_upper,y_lower,y_upper"));
  }
}

TEST_F(Csv, StatesThatDifferOnlyInCaseKeepApart) {
  states_ = {"v", "V"};
  EXPECT_EQ(boxes_in("V_lower,V_upper,v_lower,v_upper\n1,2,3,4\n"),
            (std::vector<double>{3, 1, 4, 2}));
}

TEST_F(Csv, FaultsNameTheLineAndTheCause) {
  const std::pair<std::string, const char*> cases[] = {
      {"", "boxes:1: the file holds no box"},
      {csv_header, "holds no box"},
      {clean_csv + "1,0,0,1\n", "boxes:4: the interval [1, 0] of x is reversed"},
      {clean_csv + "0,1,nan,1\n", "boxes:4: the interval [nan, 1] of y is not finite"},
      {clean_csv + "0,1e999,0,1\n", "not finite"},
      {clean_csv + "\n0,1,,1\n", "boxes:5: y_lower has no value"},
      {clean_csv + "0,1,0\n", "y_upper has no value"},
      {clean_csv + "#N/A,1,0,1\n", "x_lower is '#N/A', which is not a number"},
      {clean_csv + "0,1,0,1 m\n", "'1 m', which is not a number"},
      {clean_csv + "0,5,1,0,1\n", "decimal commas need semicolons"},
      {clean_csv + "0,\"1,234,567\",0,1\n", "thousands"},
      {clean_csv + "0,\"1,23.5\",0,1\n", "not a number"},
      {clean_csv + "0,1 2,0,1\n", "not a number"},
      {clean_csv + "0,\"1,0,1\n", "boxes:4: a quote is never closed"},
      {"x_lower,x_upper,y_lower\n0,1,0\n", "'y_upper' is missing"},
      {"x_lower,x_upper,yy_lower,y_upper\n0,1,0,1\n", "did you mean 'y'"},
      {"x_lower,x_upper,y_lower,y_upper,X_lower\n0,1,0,1,0\n", "comes twice"},
      {"0,1,0\n", "or a row of 4 numbers, but found a row with 3"},
      {"PK\x03\x04....", "workbook"},
      {csv_header + std::string(2'000'000, '1'), "boxes:2: the line is longer"},
  };
  for (const auto& [bytes, cause] : cases) EXPECT_TRUE(is_refused(bytes, cause)) << cause;
}

TEST_F(Csv, NoRowOrStrangeHeaderIsTakenForATitle) {
  EXPECT_TRUE(is_refused("lo1,lo2,hi1,hi2\n0,1,2,3\n", "boxes:1: expected the header"));
  EXPECT_TRUE(is_refused("0,1,2,x\n0,1,2,3\n", "boxes:1: y_upper is 'x'"));
  EXPECT_TRUE(is_refused("0,1,2\n0,1,2,3\n", "boxes:1: expected the header"));
}

TEST_F(Csv, MarksThatMaySeparateThousandsAreNeverGuessedInSilence) {
  EXPECT_TRUE(is_refused("0\t1,234\t0\t1\n", "decimals or thousands"));
  EXPECT_TRUE(is_refused("0,5;1;0;1\n0;1.234;0;1\n", "one decimal mark"));
  EXPECT_EQ(boxes_in("0,5\t1,234\t0\t1\n")[2], 1.234);
  EXPECT_EQ(boxes_in("-1.234,5;0;0;12\u00a0345,25\n"), (std::vector{-1234.5, 0.0, 0.0, 12345.25}));
  EXPECT_EQ(boxes_in("0,\"1,234,567.5\",0,1\n")[2], 1234567.5);
  EXPECT_EQ(boxes_in("0;1.234;0;1\n")[2], 1.234);
  EXPECT_TRUE(has_text(warnings_, "'1.234' is read as a decimal point"));
}

// The double nearest to one tenth lies above it.
TEST_F(Csv, CertifiedDecimalsAreEnclosed) {
  const std::string tenth = csv_header + "0.1,0.1,0.5,1\n";
  const double below = std::nextafter(0.1, 0);
  EXPECT_EQ(boxes_in(tenth, BoxRounding::of(true)), (std::vector{below, 0.5, 0.1, 1.0}));
  EXPECT_EQ(boxes_in(tenth, BoxRounding::of(true, true)), (std::vector{0.1, 0.5, below, 1.0}));
}

TEST_F(Csv, AFileTooLargeForMemoryKeepsItsOrder) {
  constexpr int rows = 530'000;
  std::string bytes = csv_header;
  for (int row = 0; row < rows; ++row) bytes.append("0,1,0,").append(std::to_string(row)) += '\n';
  const std::vector<double> batch = boxes_in(bytes);
  ASSERT_EQ(batch.size(), 4 * rows);
  for (int row = 0; row < rows; row += 97) ASSERT_EQ(batch[4 * row + 3], row);
}

TEST(CsvText, NeverBecomesAFormulaOrAnotherField) {
  EXPECT_EQ(csv_text_field("x[1]_lower"), "x[1]_lower");
  EXPECT_EQ(csv_text_field("=A1"), "\"'=A1\"");
  EXPECT_EQ(csv_text_field("a,\"b\""), "\"a,\"\"b\"\"\"");
}

}  // namespace
}  // namespace tightreach::testing
