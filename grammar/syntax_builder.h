#pragma once

#include "diagnostics.h"
#include "parse_tree.h"
#include "syntax.h"

namespace rel {

/// Turns parse nodes, which point into `text`, into the typed syntax tree.
class SyntaxBuilder {
 public:
  SyntaxBuilder(const Source& source, std::string_view text, syntax::UnitUse& unit_use,
                Diagnostics& diagnostics)
      : source_(source), text_(text), units_(unit_use), diagnostics_(diagnostics) {}

  syntax::Statement statement(const ParseNode& node);
  syntax::Setting setting(const ParseNode& node);

 private:
  Span span(std::string_view piece) const;
  syntax::Word word(const ParseNode& node) const;
  syntax::Expr expr(const ParseNode& node);
  syntax::Expr number(const ParseNode& node);
  syntax::Expr file(const ParseNode& node);
  syntax::Expr postfix(const ParseNode& node);
  syntax::Expr generator(const ParseNode& node);
  syntax::Word bound_name(const ParseNode& node);
  syntax::Part part(const ParseNode& node);
  syntax::Branch branch(const ParseNode& node);
  syntax::Action action(const ParseNode& node);
  std::vector<syntax::Formal> formals(const ParseNode& node);
  syntax::Transition transition(const ParseNode& node);
  syntax::Axis axis(const ParseNode& node);
  syntax::Study study(const ParseNode& node);
  syntax::Query query(const ParseNode& node);
  syntax::Reward reward(const ParseNode& node);

  const Source& source_;
  std::string_view text_;
  syntax::UnitUse& units_;
  Diagnostics& diagnostics_;
};

}  // namespace rel
