#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "report/dot.h"
#include "report/escape.h"
#include "report/figure.h"
#include "report/output.h"
#include "runtime/report/exported.h"
#include "support/models.h"

namespace rel::test {

TEST_CASE("a table comes as JSON and as CSV, with its failed points", "[report]") {
  const Folder folder;
  const Run done = run(
      {"run", folder.write("model.rel", exported_unit + "query q = sweep A, min(l, m) over l in [1/h, -1/h]"),
       "--json", "--csv", folder.path("out")});
  CHECK(done.status == 3);
  const nlohmann::json table = nlohmann::json::parse(done.out)["results"][1];
  CHECK(table["columns"] == nlohmann::json{"l", "A", "min(l, m)"});
  CHECK(table["units"] == nlohmann::json{"1/h", "", "1/h"});
  CHECK(table["rows"][0][1].get<double>() == Approx(0.75));
  CHECK(table.at("rows").at(1).at(1).is_null());
  CHECK(table["marks"][0]["row"] == 1);
  CHECK_THAT(read_file(folder.path("out/q.csv")),
             Catch::StartsWith("l [1/h],A,A error,\"min(l, m) [1/h]\",") && Contains("\n1,0.75,") &&
                 Contains("\n-1,,,,,"));
  CHECK_THAT(read_file(folder.path("out/all-answers.csv")), Contains("\nA,0.75,"));
}

TEST_CASE("axes suit values near 0 and near 1", "[report]") {
  const auto axes = [](const std::string& subject) {
    return report::figures_of(
               ask(exported_unit, "sweep " + subject + " over l in 1e-12/h .. 1e-6/h points 9 log"), {})
        .at(0);
  };
  const report::Figure up = axes("A");
  CHECK((up.x.is_log && up.y.is_log && up.y.is_from_one));
  CHECK(up.x.label == "l [1/h]");
  CHECK(up.series.at(0).points.at(0).y == Approx(1e-12 / 3).epsilon(1e-9));
  const report::Figure down = axes("steady(not Up)");
  CHECK((down.y.is_log && !down.y.is_from_one));
}

TEST_CASE("users' text stays text", "[report]") {
  const std::string text = "=<b>&\"'`id`\\_{x}$,";
  CHECK(report::csv_field(text) == "\"'=<b>&\"\"'`id`\\_{x}$,\"");
  CHECK(report::latex_text("a_b & 5% \\x") == "a\\_b \\& 5\\% \\textbackslash{}x");
  CHECK_THAT(
      report::filter_through({"dot", "-Tsvg"}, "digraph { a [label=" + report::dot_string(text) + "] }"),
      Contains("=&lt;b&gt;&amp;&quot;&#39;`id`\\_{x}$,"));
  const report::Figure figure{
      .title = text, .x = {text}, .series = {{text, report::Figure::Series::Style::Line, {{0, 0}, {1, 1}}}}};
  CHECK_THAT(report::as_svg(figure),
             Contains("&lt;b>&amp;") && Contains("id‘") && Contains("_{x}$") && !Contains("<b>"));
}

TEST_CASE("a failed write leaves the earlier file whole", "[report]") {
  const Folder folder;
  const std::string file = folder.write("page.html", "earlier");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit tight{100, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  CHECK_THROWS_AS(report::write_file(file, std::string(1000, 'x')), report::OutputError);
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  CHECK(read_file(file) == "earlier");
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path("")), {}) == 1);

  const std::string model = folder.write("model.rel", exported_unit);
  CHECK(run({"run", model, "--report", model}).status == 3);
  CHECK(read_file(model) == exported_unit);
}

TEST_CASE("the report draws a network or a fault tree, coloured by criticality", "[report]") {
  const std::string parts =
      "import std.events\npart a = FixedEvent(0.5)\npart b = FixedEvent(0.2)\npart c = FixedEvent(0.1)\n";
  const auto drawn = [&](const std::string& query) {
    return report::sketch_dot(ask(parts, query).findings->sketch.value());
  };
  // Of the 0.19, a pair decides 0.09 and the single part as much.
  const std::string network =
      drawn(R"(cutsets(connected([link(1, 2, a.up), link(1, 2, b.up), arc(2, "out", c.up)], 1, "out"), 0))");
  CHECK_THAT(network, Contains(R"(1 -> 2 [label="c\n47%", dir=forward, color="#b5121b")") &&
                          Contains(R"(0 -> 1 [label="a\n47%", dir=none)"));
  const std::string tree = drawn("importance(count(a.up, b.up, c.up) >= 2, 0)");
  CHECK_THAT(tree, Contains(R"(label="2 of 3")") &&
                       Contains(R"(label="c\n33%", style="rounded,filled", fillcolor="#fee08b")"));
  const Folder folder;
  REQUIRE(run({"run", folder.write("m.rel", parts + "query q = cutsets(a.up and (b.up or c.up))"), "--report",
               folder.path("page.html")})
              .status == 0);
  CHECK_THAT(read_file(folder.path("page.html")),
             Contains("alt=\"The fault tree\"") && Contains("<td>b, c</td>"));
}

TEST_CASE("the report opens in a browser", "[report]") {
  const Folder folder;
  const std::string model =
      exported_unit +
      "# </pre><script>document.title = 'broken'</script><img src=x>\n"
      "query grid = sweep A over l in 0.1/h .. 1/h points 10, m in 1/h .. 3/h points 10\n"
      "query rank = sensitivity A\nquery drawn = steady(Up and l < m) using simulation\nrequire A >= 0.7\n";
  REQUIRE(run({"run", folder.write("a<b>.rel", model), "--report", folder.path("page.html"), "--plot",
               folder.path("plots")})
              .status == 0);
  CHECK_THAT(read_file(folder.path("plots/grid-2.svg")), Contains("A >= 0.7"));
  const std::string probe =
      "<script>onload = () => { document.body.textContent = ['title', document.title, 'scripts', "
      "document.scripts.length,"
      "'drawn', [...document.images].filter(i => i.naturalWidth > 50 && i.src.startsWith('data:')).length, "
      "'of', document.images.length,"
      "'overflows', document.documentElement.scrollWidth > innerWidth, "
      "document.querySelector('td:nth-child(2)').textContent].join(' ') }</script>";
  std::vector<std::string> browser{
      "chromium", "--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run",
      "--user-data-dir=" + folder.path("profile"),
      // The sandbox cannot start as root or in most containers, and the page is our own.
      "--no-sandbox", "--dump-dom",
      "file://" + folder.write("probed.html", read_file(folder.path("page.html")) + probe)};
  // Curves, heat map, tornado, convergence and states.
  CHECK_THAT(report::filter_through(browser, ""),
             Contains("title a&lt;b&gt;.rel scripts 1 drawn 5 of 5 overflows false 0.75"));
}

TEST_CASE("a fit is drawn against its records", "[report]") {
  const Folder folder;
  REQUIRE(run({"run", (source_dir / "examples/field_data.rel").string(), "--plot", folder.path("")}).status ==
          0);
  CHECK_THAT(read_file(folder.path("laws.svg")), Contains("Kaplan-Meier") && Contains("lognormal"));
}

}  // namespace rel::test
