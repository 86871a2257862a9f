#include <fmt/core.h>

#include "support/models.h"
#include "support/workbook.h"

namespace rel::test {
namespace {

std::string table_in(const Folder& folder, const std::string& bytes, const std::string& how = "") {
  return fmt::format("let t = table from \"{}\" {}\n", folder.write("items.data", bytes), how);
}

double from_table(const std::string& bytes, const std::string& formula, const std::string& how = "") {
  const Folder folder;
  return value_of(formula, table_in(folder, bytes, how));
}

std::string table_messages(const std::string& bytes, const std::string& lines, const std::string& how = "") {
  const Folder folder;
  return messages(table_in(folder, bytes, how) + lines);
}

std::string text_cell(const std::string& text) {
  return R"(<c t="inlineStr"><is><t>)" + text + "</t></is></c>";
}

}  // namespace

TEST_CASE("a heading names its column and gives its unit", "[data]") {
  const std::vector<std::pair<std::string, double>> hours{{"(h)", 3},
                                                          {"[d]", 72},
                                                          {"(min)", 0.05},
                                                          {"(months)", 2190},
                                                          {"(1/yr)", 3 / 8760.0},
                                                          {"(per day)", 0.125},
                                                          {"(FIT)", 3e-9},
                                                          {"(per 10^6 h)", 3e-6},
                                                          {"(1e-6/h)", 3e-6},
                                                          {"(/10⁶ h)", 3e-6},
                                                          {"(m3/h)", 3},
                                                          {"(%/yr)", 0.03 / 8760},
                                                          {"(%)", 0.03},
                                                          {"(MW)", 3},
                                                          {"(10^-6 h^-1)", 3e-6},
                                                          {"(×10⁻⁶ 1/h)", 3e-6},
                                                          {"(per 1,000,000 h)", 3e-6},
                                                          {"(h/yr)", 3 / 8760.0},
                                                          {"(percent per year)", 0.03 / 8760},
                                                          {"(1000 h)", 3000},
                                                          {"(kW h)", 3},
                                                          {"(per 1000 km)", 3}};
  for (const auto& [bracket, value] : hours) {
    INFO(bracket);
    CHECK(from_table("Tag,\"Mean Time " + bracket + "\"\nA,3\n", "t[0].MEAN_time") ==
          Approx(value).epsilon(1e-15));
  }
  const Folder folder;
  CHECK(ask(table_in(folder, "Life (d)\n1\n36 h\n"), "sum(t.life)").unit == "h");
  CHECK(from_table("Life (d)\n1\n36 h\n", "sum(t.life)") == 60);
  CHECK(from_table("Share (%)\n5%\n5\n", "sum(t.share)") == 0.1);
  // A unit that is not read leaves the model without units.
  CHECK(from_table("n,Life (d)\n4,1\n", "at(time * t[0].n, 2)") == 8);
}

TEST_CASE("tables are read as spreadsheets save them", "[data]") {
  const std::string formula =
      "sum(r.size for r in t if r.train != \"common\" and not r.spare) + t[\"K 1\"].size";
  CHECK(from_table("Tag,Train,Size,Spare,Remark\nK 1,1,1.5,no,\nK 2,common,2,no,n/a\nK "
                   "3,2,\"1,004.25\",0,\nK 4,1,8,Yes,\n",
                   formula) == 1007.25);
  CHECK(from_table("\xEF\xBB\xBFPlant, list;;;\r\n\r\ntag;train;size, t "
                   "(t);spare\r\n\"K\n1\";1;1,5;FALSE\r\nK 3;2;1 004,25;FALSE\r\n",
                   "sum(t.size_t) + t[\"K 1\"][\"size, t (t)\"]") == 1007.25);
  CHECK(from_table("Date:,2024-01-01,\nItem,,Data\nTag,Train,x\nA,B,4\n", "sum(t.x)") == 4);
  CHECK(from_table("Hourly load\nload\n4\n5\n", "sum(t.load)") == 9);
  CHECK_THAT(table_messages("Tag,Train\nA,Common\n", "let c = t[0].train == \"common\""),
             Contains("warning: row 2, column 'Train'"));
  CHECK(from_table("load\n1530,5\n2,25\n", "sum(t.load)") == 1532.75);
  CHECK(from_table("load\n1,250\n", "sum(t.load)", "{ decimal: \".\" }") == 1250);
  CHECK_THAT(table_messages("load\n1\n2\n\n4\n", ""), Contains("items.data:5:1: warning: the blank row"));
}

TEST_CASE("a bad cell gets its file, row, column and cause", "[data]") {
  const std::string units =
      "component U(life) { state A, B; A -> B after life }\npart u[r in t] = U(exponential(mean: r.mtbf))";
  const auto problem = [&](const std::string& cell) {
    return table_messages("Tag,MTBF (h)\nA,1.5\nB," + cell + "\n", units);
  };
  const std::string place = "items.data:3:3: error: row 3, column 'MTBF (h)': ";
  CHECK_THAT(problem("n/a"), Contains(place + "'n/a' is not a number"));
  CHECK_THAT(problem(""), Contains(place + "the cell is empty"));
  CHECK_THAT(problem("-4"), Contains(place + "the mean of an exponential law must be positive"));
  CHECK_THAT(problem("#REF!"), Contains(place + "it holds the error #REF!"));
  CHECK_THAT(problem("2/h"), Contains(place + "'2/h' does not fit the unit"));
  CHECK_THAT(table_messages("Tag,MTBF\nA,5\n", units + "\nlet x = 1 h"),
             Contains("row 2, column 'MTBF': the mean needs a unit"));
  CHECK_THAT(table_messages("Tag,MTBF\nA,\"6,000\"\n", units),
             Contains("row 2, column 'MTBF': '6,000' is ambiguous"));
  CHECK_THAT(table_messages("Tag,MTTF (h)\nA,5\n", units), Contains("no column 'mtbf'; did you mean 'MTTF'"));
  CHECK_THAT(table_messages("MTBF (h),mtbf (d)\n1,5\n", units), Contains("both 'MTBF (h)' and 'mtbf (d)'"));
  for (const std::string bracket : {"(10-6/h)", "(per 106 h)"})
    CHECK_THAT(table_messages("x " + bracket + "\n2\n", "let x = 2 * t[0].x"),
               Contains("factor in its unit is not clear"));
  CHECK_THAT(table_messages("1,2\n3,4\n", ""), Contains("row of headings"));
  CHECK_THAT(table_messages("a\n1\n", "", "in h"), Contains("stand in its headings"));
  CHECK_THAT(table_messages("a\n1\n", "", "{ sheet: \"One\" }"), Contains("is no workbook"));
}

TEST_CASE("tags stay text in figures, pages and CSV, and name the elements of a log", "[data]") {
  const Folder folder;
  const std::string rows = table_in(folder, "Tag\n=1+1 <b>&\n10% flow_`id`\n");
  const std::string model = folder.write(
      "m.rel", rows + "import std.items\npart eq[r in t] = Item(9, 1)\nquery q = blame(not all(eq.up))");
  REQUIRE(run({"run", model, "--csv", folder.path("out"), "--plot", folder.path("out"), "--report",
               folder.path("page.html")})
              .status == 0);
  CHECK_THAT(read_file(folder.path("out/q.csv")), Contains(R"("eq[""=1+1 <b>&""]",)"));
  CHECK_THAT(read_file(folder.path("out/q.svg")),
             Contains("10% flow_") && Contains("&lt;b") && !Contains("<b>"));
  CHECK_THAT(read_file(folder.path("page.html")), Contains("&lt;b&gt;&amp;") && !Contains("<b>&"));

  const auto planned = [&](const std::string& element) {
    return value_of(fmt::format(R"(plan(eq, period: 100, now: 50, log: "{}"))",
                                folder.write("log.csv", "time,element,event\n40," + element + ",failure\n")),
                    "import std.maintenance\npart eq[r in [\"P-1\", \"P-2\"]] = Element(weibull(shape: 3, "
                    "scale: 60 + 40 * index), 5, 1)");
  };
  CHECK(planned("p-2") == planned(R"("eq[""P-2""]")"));
  CHECK(planned("p-2") != planned("P-1"));
}

TEST_CASE("a workbook gives its strings, formats and cached values", "[data]") {
  const Workbook book{
      .items =
          R"(<sheetData><row r="1"><c r="A1" t="s"><v>2</v></c></row><row r="3"><c r="B3" t="s"><v>0</v></c>)" +
          text_cell("Train") + text_cell("Repair (d)") + text_cell("Share (%)") + text_cell("Size") +
          R"(</row>
        <row r="4"><c r="B4" t="s"><v>1</v></c><c t="str"><f>"A"</f><v>A</v></c><c s="3"><v>1.5</v></c>
          <c s="2"><v>0.07</v></c><c><f>1+0.125</f><v>1.125</v></c></row>
        <row r="6"><c r="B6" t="str"><v>K-2</v></c><c r="D6" s="4"><v>2</v></c><c><v>3</v></c><c><f>F4</f></c></row>
        </sheetData><mergeCells><mergeCell ref="C4:C6"/><mergeCell ref="A1:F1"/></mergeCells>)",
      .strings =
          "<si><t>Tag</t></si><si><r><t>K, "
          "</t></r><r><t>&lt;1&gt;</t></r><rPh><t>x</t></rPh></si><si><t>Plant</t></si>"};
  CHECK(from_table(book.bytes(), "sum(r.repair for r in t if r.train == \"A\")") == 36 + 48);
  CHECK(from_table(book.bytes(), "sum(t.share) + t[\"K, <1>\"].size") == Approx(1.225));
  CHECK_THAT(table_messages(book.bytes(), "let x = t.size"),
             Contains("row 6, column 'Size': its formula has no saved value"));
  CHECK_THAT(table_messages(book.bytes(), "", "{ sheet: \"Pumps\" }"),
             Contains("no sheet 'Pumps', but has 'Notes', 'Items', 'Lives'"));
  CHECK(from_table(book.bytes(), "t[0].size", "{ decimal: \",\" }") == 1.125);
  const Workbook raised{
      .items = R"(<sheetData><row><c t="s"><v>0</v></c></row><row><c><v>2</v></c></row></sheetData>)",
      .strings =
          R"(<si><r><t>x (per 10</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>6</t></r><r><t> h)</t></r></si>)"};
  CHECK(from_table(raised.bytes(), "t[0].x") == 2e-6);
  const Workbook placeholder{
      .items = "<sheetData><row>" + text_cell("x") + "</row><row><c><f>1+1</f><v>0</v></c></row></sheetData>",
      .awaits_calculation = true};
  CHECK_THAT(table_messages(placeholder.bytes(), "let x = t.x"), Contains("no saved value"));
  CHECK_THAT(table_messages(book.bytes().substr(0, 300), ""), Contains("damaged"));
  CHECK_THAT(table_messages("\xD0\xCF\x11\xE0 older", ""), Contains("save it as .xlsx"));
}

TEST_CASE("a workbook's dates serve fits and tables", "[data]") {
  for (const bool counts_from_1904 : {false, true}) {
    // 1 January 2024.
    const int day = counts_from_1904 ? 43830 : 45292;
    const Workbook book{
        .items = "<sheetData/>",
        .lives = fmt::format(
            R"(<sheetData><row>{}{}</row><row><c s="1"><v>{}</v></c><c s="1"><v>{}.5</v></c></row></sheetData>)",
            text_cell("installed"), text_cell("removed"), day, day + 10),
        .counts_from_1904 = counts_from_1904};
    const Folder folder;
    const std::string file =
        fmt::format(R"("{}" {{ sheet: "lives" }})", folder.write("book.xlsx", book.bytes()));
    CHECK(value_of("life.mean / 1 d", "let life = fit exponential from " + file) == Approx(10.5));
    CHECK(value_of("count(t[0].installed == \"2024-01-01\")", "let t = table from " + file) == 1);
  }
}

TEST_CASE("a workbook that unpacks past the limit on a file is refused", "[data]") {
  std::string repeated;
  for (int cell = 0; cell < 200; ++cell) repeated += R"(<c t="s"><v>0</v></c>)";
  const Folder folder;
  for (const Workbook& book : {Workbook{.items = "<sheetData/>" + std::string(200'000, ' ')},
                               Workbook{.items = "<sheetData><row>" + repeated + "</row></sheetData>",
                               .strings = "<si><t>" + std::string(1000, 'x') + "</t></si>"}}) {
    const Run done = run({"run", folder.write("m.rel", table_in(folder, book.bytes()) + "query q = 1"),
                          "--max-file-size", "100000"});
    CHECK(done.status == 2);
    CHECK_THAT(done.err, Contains("unpacks to more than 100000 bytes"));
  }
}

}  // namespace rel::test
