// The driver of the reader: the XML becomes elements, those become definitions that know what they refer to,
// and each of these becomes statements. For
//
//   <define-gate name="no-flow"> <or> <gate name="pumps"/> <basic-event name="valve"/> </or> </define-gate>
//   <define-basic-event name="valve"> <float value="0.01"/> </define-basic-event>
//
// they are
//
//   part valve = FixedEvent(0.01)
//   let no_flow = pumps or valve.occurred

#include "mef/reader.h"

#include <fmt/core.h>

#include <numeric>

#include "mef/built_ins.h"
#include "mef/formulas.h"
#include "mef/groups.h"
#include "mef/parameters.h"
#include "mef/queries.h"

namespace rel::mef {
namespace {

using syntax::Expr;

void lower_gate(Lowering& lowering, const Element& element) {
  element.expect(1, 1, {"name", "role"});
  const syntax::Word name = lowering.own_name();
  lowering.add(name.span, syntax::Let{name, lower_formula(lowering, element.children[0])});
}

void lower_basic_event(Lowering& lowering, const Element& element) {
  element.expect(0, 1, {"name", "role"});
  const syntax::Word name = lowering.own_name();
  if (element.children.empty())
    throw ModelError(name.span, fmt::format("'{}' has no probability", name.span.text()));
  lowering.add(name.span, syntax::Part{.name = name, .call = lower_event(lowering, element.children[0])});
}

void lower_house_event(Lowering& lowering, const Element& element) {
  element.expect(0, 1, {"name", "role"});
  const syntax::Word name = lowering.own_name();
  if (element.children.empty())
    return lowering.add(name.span, syntax::Param{name, Builder{name.span}.truth(false)});
  if (element.children[0].name != "constant") element.children[0].refuse("<constant>");
  lowering.add(name.span, syntax::Param{name, lower_formula(lowering, element.children[0])});
}

void lower_definition(Lowering& lowering, int index) {
  lowering.current = index;
  const Element& element = *lowering.definitions[index].element;
  element.span.source->limits().check_at(index);
  switch (lowering.definitions[index].kind) {
    case Definition::Kind::Gate: return lower_gate(lowering, element);
    case Definition::Kind::BasicEvent: return lower_basic_event(lowering, element);
    case Definition::Kind::HouseEvent: return lower_house_event(lowering, element);
    case Definition::Kind::Parameter: return lower_parameter(lowering);
    case Definition::Kind::Group: return lower_group(lowering);
    case Definition::Kind::Member: return;
  }
}

void add_preamble(Lowering& lowering, const Builder& at) {
  lowering.statements.reserve(lowering.definitions.all().size() + 8);
  lowering.add(at.span, syntax::Import{{"std.events", at.span}});
  lowering.add(at.span,
               syntax::Param{.name = {"mission", at.span}, .value = at.one("yr"), .gives_way = true});
}

void note_callees(const Expr& expr, Tree& tree) {
  if (expr.kind == Expr::Kind::Call) tree.callees.try_emplace(expr.word.text, expr.span);
  for (const Expr& operand : expr.operands) note_callees(operand, tree);
}

Tree tree_of(std::vector<syntax::Statement> statements) {
  Tree tree{{std::move(statements), {.certain = true}}};
  for (const syntax::Statement& statement : tree.file.statements) {
    if (const auto* let = statement.as<syntax::Let>()) note_callees(let->value, tree);
    if (const auto* param = statement.as<syntax::Param>()) note_callees(param->value, tree);
    if (const auto* part = statement.as<syntax::Part>()) note_callees(part->call, tree);
  }
  return tree;
}

}  // namespace

bool is_tree_file(std::string_view name) { return name.ends_with(".xml") || name.ends_with(".XML"); }

std::optional<Tree> read(const Source& source, const Use& use, Diagnostics& diagnostics) {
  Mistakes mistakes(diagnostics);
  std::optional<Tree> tree;
  mistakes.attempt([&] {
    Element root = parse_xml(source);
    const Definitions definitions(root, mistakes);
    if (mistakes.any()) return;
    std::vector<int> all(definitions.all().size());
    std::iota(all.begin(), all.end(), 0);
    Lowering lowering{definitions, diagnostics, use.is_imported};
    add_preamble(lowering, {root.span});
    for (const int index : definitions.in_order(all))
      mistakes.attempt([&] { lower_definition(lowering, index); });
    if (mistakes.any()) return;
    if (!use.is_imported) add_queries(lowering, root, use.top);
    tree = tree_of(std::move(lowering.statements));
  });
  return tree;
}

}  // namespace rel::mef
