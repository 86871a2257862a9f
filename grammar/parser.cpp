#include "parser.h"

#include "layout.h"
#include "rules.h"
#include "syntax_builder.h"

namespace rel {
namespace {

std::string_view text_of(const Layout& layout, Span span) {
  return std::string_view(layout.text).substr(span.begin, span.end - span.begin);
}

template <class Rule>
std::optional<ParseNode> match(const Layout& layout, const StatementText& statement,
                               Diagnostics& diagnostics) {
  if (statement.broken) return std::nullopt;
  const std::string_view text = text_of(layout, statement.span);
  rules::Input input(text, statement.span.source->limits());
  if (rules::match_all<Rule>(input)) return std::move(input.nodes.front());
  diagnostics.add(with_comma_advice(explain_failure(input.failure, text, statement.span)));
  return std::nullopt;
}

std::vector<syntax::Statement> parse_statements(const Layout& layout, const std::vector<StatementText>& texts,
                                                SyntaxBuilder& builder, Diagnostics& diagnostics) {
  std::vector<syntax::Statement> statements;
  for (const StatementText& text : texts) {
    text.span.source->limits().check_at(statements.size());
    std::vector<syntax::Statement> body = parse_statements(layout, text.body, builder, diagnostics);
    const std::optional<ParseNode> node = match<rules::WholeStatement>(layout, text, diagnostics);
    if (!node) {
      statements.push_back({text.span, salvage_names(text_of(layout, text.span), text.span)});
      continue;
    }
    statements.push_back(builder.statement(*node));
    if (auto* component = std::get_if<syntax::Component>(&statements.back().form)) {
      if (!text.has_body) diagnostics.error(text.span, "expected '{' and the component's declarations");
      component->body = std::move(body);
      statements.back().span.end = text.end;
    }
  }
  return statements;
}

}  // namespace

syntax::File parse_file(const Source& source, Diagnostics& diagnostics) {
  syntax::File file;
  if (source.text().find('\0') != std::string::npos) {
    diagnostics.error({&source, 0, 0}, "this is not a text file; save it as plain text in UTF-8");
    return file;
  }
  const Layout layout = lay_out(source, diagnostics);
  SyntaxBuilder builder(source, layout.text, file.units, diagnostics);
  file.statements = parse_statements(layout, layout.statements, builder, diagnostics);
  return file;
}

void parse_question(const Source& source, syntax::File& file, Diagnostics& diagnostics) {
  const Layout layout = lay_out(source, diagnostics);
  if (layout.statements.size() != 1 || layout.statements[0].has_body)
    return diagnostics.error({&source, 0, 0}, "expected one expression or study");
  if (const std::optional<ParseNode> node =
          match<rules::WholeQuestion>(layout, layout.statements[0], diagnostics))
    file.statements.push_back(SyntaxBuilder(source, layout.text, file.units, diagnostics).statement(*node));
}

std::optional<syntax::Setting> parse_setting(const Source& source, Diagnostics& diagnostics) {
  const Layout layout = lay_out(source, diagnostics);
  if (layout.statements.size() != 1 || layout.text.find('=') == std::string::npos) {
    diagnostics.error({&source, 0, 0}, "expected one 'name=value'");
    return std::nullopt;
  }
  const std::optional<ParseNode> node =
      match<rules::WholeSetting>(layout, layout.statements.front(), diagnostics);
  if (!node) return std::nullopt;
  syntax::UnitUse unit_use;
  return SyntaxBuilder(source, layout.text, unit_use, diagnostics).setting(*node);
}

}  // namespace rel
