#include "readers.h"

#include "data/library.h"
#include "interpreter/imports.h"
#include "laws/law.h"
#include "support/workbook.h"

namespace rel::test {

std::string feed(std::string_view reader, const std::string& bytes) {
  const ReadingLimits limits{.parts = 200};
  const ImportResolver files{[&](const syntax::Import& import,
                                 const std::string& /*importer*/) -> ImportResolver::Found {
    if (reader == "tree") return default_imports().resolve(import, "");
    if (reader == "model" || reader == "prism") throw std::runtime_error("there are no files here");
    return {import.target.text, "",
            reader == "sheet" ? Workbook{.items = bytes, .strings = "<si><t>Tag</t></si>"}.bytes() : bytes};
  }};
  ImportResolver::Found main{"model.rel", "model.rel", bytes};
  Program::Extras extras{.limits = &limits};
  if (reader == "prism") {
    constexpr std::string_view divider = "//properties";
    const std::size_t end = std::min(bytes.find(divider), bytes.size());
    main = {"model.prism", "", bytes.substr(0, end)};
    extras.properties = {"model.props", "", bytes.substr(end)};
  } else if (reader == "tree") {
    main.name = "tree.xml";
  } else if (reader == "records") {
    main.text =
        R"(param life = fit weibull from "data" in h; param wear = fit drift(limit: 5) from "data" in h)";
  } else if (reader != "model") {
    main.text = R"(
      component Item(life, size) { state Up, Down; Up -> Down after life; let made = size * count(Up) }
      let items = table from "data"
      part eq[r in items] = Item(exponential(mean: r.mtbf), if r.spare then 0 else r.size)
      query a = at(sum(eq[r.tag].made for r in items if r.tag != "") - profile(items.size, step: 1 h), 1 h))";
  }
  Diagnostics diagnostics;
  const Program program(main, files, diagnostics, extras);
  data::Library library(files, &limits);
  compile(program, data::reading_from(library, {}), law_host(), diagnostics);
  std::string messages;
  for (const Diagnostic& diagnostic : diagnostics.take()) messages += render(diagnostic);
  return messages;
}

}  // namespace rel::test
