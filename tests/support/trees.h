#pragma once

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "support/models.h"

/// Pieces of Open-PSA files.
namespace rel::test::xml {

/// `opening` is a name and any attributes.
inline std::string tag(const std::string& opening, const std::string& inside = "") {
  return fmt::format("<{}>{}</{}>", opening, inside, opening.substr(0, opening.find(' ')));
}
inline std::string named(const std::string& element, const std::string& name,
                         const std::string& inside = "") {
  return tag(fmt::format("{} name='{}'", element, name), inside);
}
inline std::string floats(std::initializer_list<double> values) {
  std::string text;
  for (const double value : values) text += fmt::format("<float value='{}'/>", value);
  return text;
}
inline const std::string mission = "<system-mission-time/>";

inline std::string events(std::initializer_list<const char*> names) {
  std::string text;
  for (const char* name : names) text += named("event", name);
  return text;
}
inline std::string gate(const std::string& name, const std::string& formula) {
  return named("define-gate", name, formula) + "\n";
}
inline std::string event(const std::string& name, const std::string& chance) {
  return named("define-basic-event", name, chance) + "\n";
}
inline std::string parameter(const std::string& name, const std::string& value,
                             const std::string& unit = "") {
  return tag(fmt::format("define-parameter name='{}'{}", name, unit.empty() ? "" : " unit='" + unit + "'"),
             value) +
         "\n";
}
/// The definitions start on line 2.
inline std::string file(const std::string& definitions) {
  return tag("opsa-mef", named("define-fault-tree", "tree", "\n" + definitions));
}
/// Its gate is `top`, and its event `e` is on line 3.
inline std::string one_event(const std::string& chance, const std::string& more = "") {
  return file(gate("top", events({"e"})) + event("e", chance) + more);
}

inline Run run_tree(const std::string& text, std::vector<std::string> flags = {}) {
  const Folder folder;
  flags.insert(flags.begin(), {"run", folder.write("tree.xml", text), "--json"});
  return run(flags);
}

/// The result of one query. Fails the test on any error.
inline nlohmann::json answer(const std::string& text, const std::string& query,
                             std::vector<std::string> flags = {}) {
  flags.insert(flags.end(), {"--query", query});
  const Run done = run_tree(text, flags);
  INFO(text.substr(0, 5000) << '\n' << done.err);
  REQUIRE(done.status == 0);
  return nlohmann::json::parse(done.out)["results"][0];
}

inline void check_probability(const std::string& text, double truth, std::vector<std::string> flags = {}) {
  flags.insert(flags.end(), {"--precision", "1e-9"});
  const nlohmann::json result = answer(text, "probability", flags);
  INFO(text.substr(0, 5000));
  CHECK(result["method"] != "simulation");
  CHECK(result["value"].get<double>() == Approx(truth).epsilon(2e-9));
}

}  // namespace rel::test::xml
