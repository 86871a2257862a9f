#include <locale>
#include <nlohmann/json.hpp>
#include <regex>
#include <sstream>

#include "command.h"
#include "number_format.h"
#include "progress_line.h"
#include "runtime/report/exported.h"
#include "support/models.h"

namespace rel::test {
namespace {

using nlohmann::json;

const std::string queried_unit =
    "param mtbf = 3 h\nstate Up, Down\nUp -> Down rate 1 / mtbf\nDown -> Up rate 1/h\n"
    "query A = steady(Up)\nquery life = mttf(Up)\n";

Run run_model(const std::string& model, std::vector<std::string> flags = {}) {
  const Folder folder;
  flags.insert(flags.begin(), {"run", folder.write("model.rel", model)});
  return run(flags);
}

std::string shown(const Estimate& estimate, const std::string& in = "") {
  const shell::ShownEstimate text = shell::show(estimate, in);
  return text.value + (text.error.empty() ? "" : " " + text.error);
}

}  // namespace

TEST_CASE("text shows only the digits that the error supports", "[shell]") {
  CHECK(shown({0.123456789, 0.002}) == "0.1235 ± 0.0021");
  CHECK(shown({477.552, 0.5}, "h") == "477.6 h ± 0.6 h");
  CHECK(shown({123456, 2000}) == "123500 ± 2100");
  CHECK(shown({3.84e-26, 5e-29}) == "3.840e-26 ± 5e-29");
  CHECK(shown({0.25, 0}) == "0.25");
  CHECK(shown({0, 0.003}) == "0 ± 0.003");
  CHECK(shown({0.5, 0}, "h") == "30 min");
  CHECK(shown({87600, 0}, "h") == "87600 h (10.0 yr)");
  CHECK(shown({infinity, 0}, "h") == "inf");
}

TEST_CASE("a probability near 1 never shows as 1", "[shell]") {
  CHECK(shown({1 - 3e-12, 5e-15, ErrorKind::Estimate, 3e-12}) == "1 - 3.000e-12 ± 5e-15");
  CHECK_THAT(run_model(queried_unit, {"--set", "mtbf=1e30 h"}).out, Contains("A    = 1 - 1.0"));
  CHECK_THAT(
      run_model(queried_unit + "query B = 2 * A - A", {"--set", "mtbf=1e12 h / 3", "--query", "B"}).out,
      Contains("0.999999999997"));
  CHECK_THAT(run_model("query B = 1 - 3e-12").out, Contains("0.999999999997"));
}

TEST_CASE("text is aligned", "[shell]") {
  CHECK(run_model("query Кг = 0.5\nquery longer = 2 h").out ==
        "Кг     = 0.5  formula\nlonger = 2 h  formula\n");
}

TEST_CASE("JSON has the fields of the contract", "[shell]") {
  const Run done = run_model(
      queried_unit + "query never = mttf(true)\nquery worst = lowest(Up, 0 h .. 2 h)\nrequire A > 0.5",
      {"--json", "--set", "mtbf=1 d"});
  const json document = json::parse(done.out);
  CHECK(document["format"] == 1);
  const json& first = document["results"][0];
  CHECK(first["name"] == "A");
  CHECK(first["value"] == Approx(0.96).epsilon(1e-14));
  CHECK(first["unit"].get<std::string>().empty());
  CHECK(first["error"].get<double>() < 1e-12);
  CHECK(first["error_kind"] == "estimate");
  CHECK(first["method"] == "ctmc");
  CHECK(document["results"][1]["unit"] == "h");
  CHECK(document["results"][2]["value"] == "inf");
  CHECK(document["results"][3]["arguments"]["time"] == 2);
  CHECK(document["requirements"][0]["status"] == "holds");

  const json simulated = json::parse(
      run_model(queried_unit, {"--json", "--query", "life", "--using", "simulation", "--runs", "77"})
          .out)["results"];
  REQUIRE(simulated.size() == 1);
  CHECK(simulated[0]["error_kind"] == "confidence");
  CHECK(simulated[0]["runs"] == 77);
}

TEST_CASE("requirements set the exit status", "[shell]") {
  CHECK(run_model(queried_unit + "require A >= 0.7").status == 0);
  const Run failed = run_model(queried_unit + "require A >= 0.8");
  CHECK(failed.status == 1);
  CHECK_THAT(failed.out, Contains("require A >= 0.8: FAILED"));
  const Run undecided = run_model(queried_unit + "require A >= 0.75");
  CHECK(undecided.status == 1);
  CHECK_THAT(undecided.out, Contains("undecided"));
  CHECK(run_model(queried_unit + "require A >= 0.8", {"--query", "A"}).status == 1);
  CHECK(run_model(queried_unit + "require A >= 0.8", {"--query", "life"}).status == 0);
}

TEST_CASE("bad usage exits with 2 and says why", "[shell]") {
  const auto check_refused = [](const Run& done, const std::string& words) {
    CHECK(done.status == 2);
    CHECK_THAT(done.err, Contains(words));
  };
  check_refused(run({"run", "no such file.rel"}), "cannot read");
  check_refused(run({"run"}), "FILE");
  check_refused(run_model(queried_unit, {"--query", "lif"}), "did you mean 'life'");
  check_refused(run_model(queried_unit, {"--set", "mtfb=1 h"}), "did you mean 'mtbf'");
  check_refused(run_model(queried_unit, {"--set", "mtbf=5"}), "needs a unit");
  check_refused(run_model(queried_unit, {"--set", "mtbf"}), "name=value");
  check_refused(run_model(queried_unit, {"--using", "magic"}), "ctmc");
  check_refused(run_model(queried_unit, {"--precision", "0"}), "between 0 and 1");
  check_refused(run_model(queried_unit, {"--runs", "-5"}), "whole number");
  check_refused(run_model(queried_unit, {"--time-limit", "soon"}), "positive time");
  check_refused(run_model("state A, B\nA -> B after 1\nquery t = mttf(A)", {"--using", "ctmc"}),
                "not exponential");
}

TEST_CASE("a limit gives the best answer so far, marked", "[shell]") {
  const Run done = run_model(queried_unit, {"--query", "life", "--using", "simulation", "--precision", "1e-9",
                                            "--time-limit", "1s", "--json"});
  CHECK(done.status == 3);
  const json result = json::parse(done.out)["results"][0];
  CHECK(result["converged"] == false);
  CHECK(std::fabs(result["value"].get<double>() - 3) <= 3 * result["error"].get<double>());

  const Folder folder;
  std::ostringstream out;
  CHECK(shell::run_command({"run", folder.write("model.rel", queried_unit)}, out, out,
                           {[] { return true; }}) == 3);
  CHECK_THAT(out.str(), Contains("no answer") && Contains("INCOMPLETE: interrupted"));
}

TEST_CASE("a hard query leaves time for the next", "[shell]") {
  const Run done =
      run_model(queried_unit + "query hard = life using simulation\nquery easy = 2 * A\nrequire hard > 1 h",
                {"--precision", "1e-7", "--time-limit", "3s"});
  CHECK_THAT(done.out,
             Contains("easy = 1.5") && Contains("INCOMPLETE") && Contains("require hard > 1 h: holds"));
}

TEST_CASE("a fallback to simulation gives its reason", "[shell]") {
  const Folder folder;
  const std::string model =
      "state Up, Down\nUp -> Down after uniform(1, 2) speed 1 + time\nquery R = at(Up, 1)";
  CHECK_THAT(run({"run", folder.write("m.rel", model)}).out,
             Contains("simulated because 'Up -> Down' (line 2)"));
}

TEST_CASE("verification compares the back ends", "[shell]") {
  const Run done = run_model(queried_unit + "query two = 2", {"--verify"});
  CHECK(done.status == 0);
  CHECK_THAT(done.out, Contains("they agree") && Contains("not verified: no model is solved"));
  // Two histories give an interval that misses now and then.
  int disagreements = 0;
  for (int seed = 0; seed < 100; ++seed) {
    const Run rough = run_model(queried_unit + "query up = total(Up, 0 h .. 3000 h)",
                                {"--verify", "--query", "up", "--runs", "2", "--seed", std::to_string(seed)});
    CHECK(rough.status == (rough.out.find("DISAGREE") == std::string::npos ? 0 : 1));
    disagreements += rough.status;
  }
  CHECK(disagreements > 0);
  CHECK(disagreements < 50);
}

TEST_CASE("numbers do not depend on the host's locale", "[shell]") {
  struct Comma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const Folder folder;
  const std::vector<std::string> words{
      "run",  folder.write("m.rel", "param x = 1\nquery q = x * 1234.5"), "--set", "x=1.5", "--precision",
      "0.001"};
  const std::locale before = std::locale::global({std::locale::classic(), new Comma});
  const Run done = run(words);
  std::locale::global(before);
  CHECK_THAT(done.out, Contains("q = 1851.75"));
}

TEST_CASE("explain shows the class, the states, the method and the embedded chain", "[shell]") {
  const Folder folder;
  const Run done = run({"explain", folder.write("m.rel", R"(
    state Up, Check, Down
    Up -> Check after 3 h
    Up -> Down after uniform(0 h, 4 h)
    Check | Down -> Up after 1 h
    query A = steady(Up)
    query B = at(Up, 1 h) using simulation
    query two = 2)")});
  CHECK(done.status == 0);
  CHECK_THAT(done.out, Contains("class   semi-Markov process") && Contains("states  3") &&
                           Contains("semimarkov: the embedded chain"));
  CHECK_THAT(done.out, Contains("Up     1.875 h       Check: 0.25; Down: 0.75"));
  CHECK_THAT(done.out, Contains("simulation was asked for") && Contains("a formula"));
}

TEST_CASE("explain gives the reason of every class that was passed over", "[shell]") {
  const Folder folder;
  const Run done = run({"explain", folder.write("m.rel", R"(
    state Up, Down
    wear: Up -> Down after uniform(1, 2) keeps age
    Up -> Down rate 1
    Down -> Up rate 1
    query A = operational(Up, 1))")});
  CHECK(done.status == 0);
  for (const char* row :
       {"independent parts +the parts .* act on each other", "Markov chain +'wear' .* is not exponential",
        "ageing up to one random event +it has no method for the long run",
        "semi-Markov or Markov-regenerative +.*'wear' .* goes on from the age",
        "Markov chain under fixed delays +no part runs", "change of time +the model has no calendar",
        "generalised semi-Markov +it has no method for a mission"}) {
    INFO(done.out << row);
    CHECK(std::regex_search(done.out, std::regex(row)));
  }
}

TEST_CASE("a requirement that no value meets gives status 1", "[shell]") {
  const Folder folder;
  const Run done = run(
      {"run", folder.write("model.rel", exported_unit + "query q = solve A == 0.99 for m in 1/h .. 2/h")});
  CHECK(done.status == 1);
  CHECK_THAT(done.out, Contains("no solution"));
}

TEST_CASE("curves are drawn on a terminal, and only there", "[shell]") {
  const Folder folder;
  const std::string file =
      folder.write("model.rel", exported_unit + "query q = sweep at(Up, t) over t in 0 h .. 2 h points 100");
  std::ostringstream out;
  CHECK(shell::run_command({"run", file}, out, out, {.width = 70}) == 0);
  CHECK_THAT(out.str(), Contains("****") && Contains("76 more rows"));
  CHECK_THAT(run({"run", file}).out, Contains("t [h]") && !Contains("****") && !Contains("more rows"));
}

TEST_CASE("the line of progress is erased at the end", "[shell]") {
  std::ostringstream terminal;
  shell::ProgressLine(terminal, "grid", {}).report("points", 3, 10);
  CHECK_THAT(terminal.str(), Contains("grid: 3 of 10 points") && Catch::EndsWith("\r\x1b[K"));
}

}  // namespace rel::test
