#include <fmt/core.h>

#include "ir/printer.h"
#include "report/dot.h"
#include "report/escape.h"
#include "report/output.h"
#include "shell/number_format.h"
#include "shell/report.h"
#include "shell/result_text.h"

namespace rel::shell {
namespace {

using report::html_text;

constexpr const char* style = R"(
body { font: 16px/1.45 sans-serif; color: #1c1c1c; background: #fff; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem }
h1, h3 { overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
td:last-child { white-space: pre-line }
.wide, pre { overflow-x: auto }
pre { background: #f5f5f5; padding: 1rem; font-size: 14px }
img { display: block; max-width: 100%; margin: 1rem 0 }
summary { cursor: pointer }
.beside { display: flex; flex-wrap: wrap; gap: 0 2rem; align-items: flex-start }
.beside figure { flex: 1 1 20rem; min-width: 0; margin: 0 0 1rem }
.beside details { flex: 0 1 auto; max-width: 100%; margin-top: 1rem }
figcaption { font-size: 14px; color: #555 }
)";

std::string table_of(const Rows& rows) {
  std::string text = "<div class=\"wide\"><table>\n";
  for (const std::vector<std::string>& row : rows) {
    text += row.empty() ? "<tr><td>…</td>" : "<tr>";
    for (const std::string& cell : row)
      text += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", html_text(cell));
    text += "</tr>\n";
  }
  return text + "</table></div>\n";
}

/// An image cannot run a script or clash with another's ids, as inline SVG could.
std::string image(const std::string& svg, const std::string& description) {
  return fmt::format("<img alt=\"{}\" src=\"{}\">\n", html_text(description), report::svg_address(svg));
}

std::string answers(const Report& report) {
  Rows rows{{"query", "value", "error", "method", "remarks"}};
  const auto add = [&](const std::string& name, const Result& result, std::string remarks) {
    const auto [value, error] = shown_value(result, report.has_units);
    for (const std::string& line : remarks_on(result)) remarks += (remarks.empty() ? "" : "\n") + line;
    rows.push_back({name, value, error, shown_method(result), remarks});
  };
  for (const Verification& entry : report.queries) {
    using Verdict = Verification::Verdict;
    add(entry.result.name, entry.result,
        report.is_verified && entry.verdict == Verdict::Unverified ? "not verified: " + entry.reason : "");
    if (entry.simulated)
      add("", *entry.simulated,
          entry.verdict == Verdict::Agree      ? "they agree"
          : entry.verdict == Verdict::Disagree ? "they DISAGREE"
                                               : "");
  }
  Rows requirements{{"requirement", "verdict"}};
  for (const Result& requirement : report.requirements)
    requirements.push_back({requirement.name, shown_verdict(requirement)});
  return "<h2>Answers</h2>\n" + table_of(rows) +
         (report.requirements.empty() ? "" : "<p></p>" + table_of(requirements));
}

std::string drawing(const Result& result) {
  if (result.study != ir::Study::Kind::CutSets && result.study != ir::Study::Kind::Importance) return "";
  if (!result.findings || !result.findings->sketch) return "<p>The structure is too large to draw.</p>\n";
  const Sketch& sketch = *result.findings->sketch;
  const auto is_weighed = [](const Sketch::Item& item) { return item.weight.has_value(); };
  const bool has_weights =
      std::ranges::any_of(sketch.nodes, is_weighed) || std::ranges::any_of(sketch.edges, is_weighed);
  const std::string title = sketch.is_network ? "The network" : "The fault tree";
  return fmt::format("<figure>\n{}<figcaption>{}{}.</figcaption>\n</figure>\n",
                     image(report::filter_through({"dot", "-Tsvg"}, report::sketch_dot(sketch)), title),
                     title,
                     has_weights ? ". A part is the redder the greater its criticality: the share of the "
                                   "unavailability in which its failure decides"
                                 : "");
}

std::string details(const Result& result, const std::vector<Picture>& pictures) {
  constexpr std::size_t most_rows = 400;
  constexpr std::size_t most_unfolded = 25;
  std::string text;
  for (const Picture& picture : pictures) {
    if (picture.query == result.name) text += image(picture.svg, picture.title);
  }
  const std::optional<StudyTable> boundary = boundary_table(result);
  if (result.findings && result.findings->table) {
    const StudyTable& table = boundary ? *boundary : *result.findings->table;
    const std::string picture = drawing(result);
    const std::string folded =
        fmt::format("<details{}><summary>Table{}</summary>\n{}</details>\n",
                    table.rows() > most_unfolded && picture.empty() ? "" : " open",
                    table.rows() > most_rows ? fmt::format(" ({} of {} rows)", most_rows, table.rows()) : "",
                    table_of(shown_rows(table, most_rows)));
    text = picture.empty() ? text + folded
                           : fmt::format("<div class=\"beside\">\n{}{}</div>\n{}", picture, folded, text);
  }
  return text.empty() ? text : fmt::format("<h3>{}</h3>\n{}", html_text(result.name), text);
}

std::string parameters(const Instance& instance, const std::vector<std::string>& settings) {
  Rows rows{{"parameter", "value"}};
  const ir::Model& model = instance.model();
  for (std::size_t index = 0; index < model.parameters.size(); ++index) {
    const ir::Parameter& parameter = model.parameters[index];
    const double value = instance.slots()[index];
    if (parameter.is_hidden) continue;
    rows.push_back({parameter.name, !parameter.is_scalar() ? ir::print(model, parameter.value)
                                    : parameter.type == ir::Type::Bool
                                        ? fmt::format("{}", value != 0)
                                        : show({value}, parameter.dimension.unit()).value});
  }
  std::string text = rows.size() > 1 ? "<h2>Parameters</h2>\n" + table_of(rows) : "";
  for (const std::string& setting : settings)
    text += fmt::format("<p>Set for this run: <code>{}</code></p>\n", html_text(setting));
  return text;
}

std::string diagram(const Instance& instance) {
  constexpr std::size_t most_states = 60;
  constexpr std::size_t most_statements = 400;
  std::string dot = report::machines_dot(instance.model());
  std::string why = "it has too many transitions";
  try {
    if (dot.empty() && !instance.model().variables.empty())
      dot = report::state_graph_dot(instance, most_states, {});
    if (dot.empty()) return "";
    if (static_cast<std::size_t>(std::count(dot.begin(), dot.end(), '\n')) <= most_statements) {
      return "<h2>States</h2>\n" +
             image(report::filter_through({"dot", "-Tsvg"}, dot), "The states and transitions");
    }
  } catch (const NotApplicable& obstacle) {
    why = obstacle.what();
  } catch (const ModelError& fault) {
    why = fault.what();
  }
  return fmt::format("<h2>States</h2>\n<p>No diagram is drawn, since {}.</p>\n", html_text(why));
}

}  // namespace

std::string as_html(const Report& report, const std::vector<Picture>& pictures, Interpreter& interpreter,
                    const std::vector<std::string>& settings) {
  const auto file_name = [](const Source* source) {
    return html_text(std::filesystem::path(source->name()).filename().string());
  };
  const std::vector<const Source*> sources = interpreter.sources();
  std::string page = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" "
      "content=\"width=device-width, initial-scale=1\">\n"
      "<link rel=\"icon\" "
      "href=\"data:,\">\n<title>{0}</title>\n<style>{1}</style>\n</head>\n<body>\n<h1>{0}</h1>\n{2}",
      file_name(sources[0]), style, answers(report));
  for (const Verification& entry : report.queries) page += details(entry.result, pictures);
  page += parameters(interpreter.instance(), settings) + diagram(interpreter.instance());
  for (const Source* source : sources)
    page +=
        fmt::format("<h2>Source of {}</h2>\n<pre>\n{}</pre>\n", file_name(source), html_text(source->text()));
  return page + "<p>Made with Rel " REL_VERSION ".</p>\n</body>\n</html>\n";
}

}  // namespace rel::shell
