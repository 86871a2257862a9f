#include "runtime/data/fitted.h"

namespace rel::test {

TEST_CASE("records are read as spreadsheets save them", "[data]") {
  const Folder folder;
  const auto utf16 = [](const std::string& text) {
    std::string wide = "\xFF\xFE";
    for (const char letter : text) wide.append({letter, '\0'});
    return wide;
  };
  const std::vector<std::pair<std::string, std::string>> files{
      {"time,failed\n1200.5,1\n1199.5,0\n", "in h"},
      {"\xEF\xBB\xBFTIME,Failed\r\n\r\n1200.5,YES\r\n,\r\n1199.5,no", "in h"},
      {utf16("Time (h)\tStatus\n1200.5\tF\n1199.5\tS\n"), "in h"},
      {"Pumps, 2024\n\nserial;time;failed\n\"a;\"\"1\"\"\";1 200,5;true\nb;1.199,5;FALSE\n", "in h"},
      {"\xCD\xE0\xF0\xE0\xE1\xEE\xF2\xEA\xE0, "
       "\xF7;\xCE\xF2\xEA\xE0\xE7\n1200,5;\xE4\xE0\n1199,5;\xED\xE5\xF2\n",
       "in h"},
      {"Dur\xE9"
       "e;D\xE9"
       "faut\n1\xA0"
       "200;1\n1200;0\n",
       "in h { time: \"Durée\", failed: \"défaut\" }"},
      {"time,censored\n\"1,200.5\",0\n1.1995e3,1\n", "in h"},
      {"time,failed\n50,T\n50,F\n", "in d"},
      {"time,failed\n50 d,1\n1200 hours,0\n", "in s"},
      {"start,end,failed\n2024-01-01,2024-02-20,1\n01.03.2023 12:00,20-Apr-2023 12:00,0\n", "in h"},
      {"start,end,failed\n1/1/2024,2/20/2024,1\n3/1/2023 1:00 PM,4/20/2023 13:00,0\n", "in h"},
      {"start,end,failed\n1/1/2024,10/4/2024,1\n", "in h { dates: \"dmy\" }"},
      {"time\tfailed\n1,200\t1\n1,200\t0\n", "in h { decimal: \".\" }"}};
  for (const auto& [records, how] : files)
    CHECK(field(fit_of(folder, "exponential", records, how), "mean") == Approx(2400).epsilon(1e-8));
}

TEST_CASE("a bad or ambiguous cell is named by row, column and cause", "[data]") {
  CHECK_THAT(problem_with("time,failed\n5,1\n1O,1\n"),
             Contains("records.csv:3:1: error: row 3, column 'time': '1O' is not a number"));
  CHECK_THAT(problem_with("time,failed\n5,1\n6,maybe\n"),
             Contains("records.csv:3:3: error: row 3, column 'failed': expected 1 or 0"));
  const std::vector<std::pair<std::string, std::string>> cases{
      {"time,failed\n5,1\n6\n", "row 3, column 'failed'"},
      {"time,failed\n,1\n", "the cell is empty"},
      {"time,failed\n-5,1\n", "cannot be negative"},
      {"time,failed\n5,5,1\n", "more cells than the header"},
      {"time;failed\n1.234;1\n", "'1.234' is ambiguous"},
      {"time;failed\n1,5;1\n2.5;1\n", "decimal mark"},
      {"time,failed\n5,F\n6,1\n", "'F' is ambiguous"},
      {"4,1\ntime,failed\n5,1\n", "stands above the header"},
      {"4,1\n5,1\n", "found no header"},
      {"time,broke\n5,1\n", "no column 'failed'"},
      {"time,age,failed\n5,5,1\n", "could be the column 'time'"},
      {"time,failed\n\"5,1\n6,1\n", "does not close"},
      {"time (d),failed\n5,1\n", "its unit is not the one"},
      {"time (shifts),failed\n5,1\n", "no unit that Rel knows"},
      {"time (months),failed\n5,1\n", "not the one that the model gives"},
      {"time,unit,failed\n5,d,1\n", "a column of units"},
      {"time,failed,entry\n5,1,6\n", "ends before it is entered"},
      {"start,end,failed\n1/2/2024,3/4/2024,1\n", "'1/2/2024' is ambiguous"},
      {"start,end,failed\n2024-01-01,2024-02-30,1\n", "is not a date"}};
  for (const auto& [records, cause] : cases) CHECK_THAT(problem_with(records, "in h"), Contains(cause));
  CHECK_THAT(problem_with("time,failed\n5,1\n", "\nparam t = 1 h"),
             Contains("the unit of this time is not known"));
  CHECK_THAT(problem_with("time,failed\n5,1\n", "{ entry: \"Late\" }"), Contains("no column 'Late'"));
  CHECK_THAT(messages("param life = fit weibull from \"missing.csv\""),
             Contains("test.rel:1:32: error: cannot read"));
}

}  // namespace rel::test
