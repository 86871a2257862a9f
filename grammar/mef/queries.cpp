#include "mef/queries.h"

#include <fmt/format.h>

#include <algorithm>

namespace rel::mef {
namespace {

using syntax::Expr;

std::string reference_to(const Definition& gate) {
  return (gate.is_private ? gate.prefix : "") + gate.name.text;
}

int gate_named(const Lowering& lowering, const std::string& name) {
  const std::vector<Definition>& all = lowering.definitions.all();
  const int named = lowering.definitions.event_named(name);
  std::vector<std::string> gates;
  for (int index = 0; index < std::ssize(all); ++index) {
    if (all[index].kind != Definition::Kind::Gate) continue;
    if (named >= 0 ? index == named : lowering.names[index] == name) return index;
    gates.push_back(reference_to(all[index]));
  }
  throw ModelError({}, fmt::format("the file has no gate '{}'{}", name, suggestion(name, gates)));
}

int only_top_gate(const Definitions& definitions, const Element& root) {
  const std::vector<Definition>& all = definitions.all();
  std::vector<bool> is_read(all.size());
  for (const Definition& definition : all) {
    for (const Definition::Reference& reference : definition.references) is_read[reference.target] = true;
  }
  std::vector<int> tops;
  std::vector<std::string> names;
  for (int index = 0; index < std::ssize(all); ++index) {
    if (all[index].kind != Definition::Kind::Gate || is_read[index]) continue;
    tops.push_back(index);
    names.push_back(reference_to(all[index]));
  }
  if (tops.empty()) throw ModelError(root.span, "the file defines no gate");
  if (tops.size() == 1) return tops[0];
  throw ModelError(
      all[tops[1]].name.span,
      fmt::format("there are several top gates; choose one with --top: {}", fmt::join(names, ", ")));
}

}  // namespace

void add_queries(Lowering& lowering, const Element& root, const std::string& top) {
  const int gate = top.empty() ? only_top_gate(lowering.definitions, root) : gate_named(lowering, top);
  const Builder at{lowering.definitions[gate].name.span};
  const Expr occurs = at.name(lowering.names[gate]);
  const auto ask = [&](const char* name, const char* function, const Expr& subject) {
    lowering.add(at.span, syntax::Query{syntax::Word{name, at.span},
                                        at.call(function, list(subject, at.name("mission")))});
  };
  ask("probability", "at", occurs);
  ask("cutsets", "cutsets", at.prefix("not", occurs));
  ask("importance", "importance", at.prefix("not", occurs));

  syntax::Study study{{"uncertainty", at.span}, list(at.name("probability"))};
  for (const int index : lowering.definitions.in_order({gate}))
    std::ranges::move(lowering.lowered[index].axes, std::back_inserter(study.axes));
  if (!study.axes.empty())
    lowering.add(at.span, syntax::Query{.name = syntax::Word{"uncertainty", at.span},
                                        .value = at.name("probability"),
                                        .study = std::move(study)});
}

}  // namespace rel::mef
