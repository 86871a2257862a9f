#include "front/fits.h"

#include <fmt/format.h>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "units.h"

namespace rel::front {

using syntax::Expr;

std::optional<ir::DataFile> lower_data_file(Context& context, const Expr& expr) {
  if (expr.kind != Expr::Kind::Text) {
    context.error(expr.span, "expected the name of a file, in quotes");
    return std::nullopt;
  }
  ir::DataFile file{expr.word.text, expr.word.span, 0, context.model.has_units};
  for (std::size_t i = 0; i < expr.labels.size(); ++i) {
    const syntax::Word& label = expr.labels[i];
    const std::string& text = expr.operands[i].word.text;
    if (expr.operands[i].kind != Expr::Kind::Name) {
      file.options.push_back({label.text, label.span, text});
    } else if (const Unit* unit = find_unit(text); unit->power == 1) {
      file.unit = unit->numerator / unit->denominator;
    } else {
      context.error(expr.operands[i].span, "expected a unit of time: s, min, h, d, wk, mo or yr");
      return std::nullopt;
    }
  }
  return file;
}

Value lower_fit(Context& context, Scope& scope, const Expr& expr) {
  using ir::LawKind;
  const Expr& law = expr.operands[0];
  const std::optional<ir::DataFile> file = lower_data_file(context, expr.operands[1]);
  if (!file) return {};
  ir::Fit fit{*file};
  for (const LawKind kind :
       {LawKind::Exponential, LawKind::Weibull, LawKind::Lognormal, LawKind::Gamma, LawKind::Drift}) {
    if (ir::law_names[static_cast<int>(kind)] == law.word.text) fit.kind = kind;
  }
  if (!fit.kind && law.word.text != "best") {
    return context.error(law.word.span,
                         "'fit' takes exponential, weibull, lognormal, gamma, best or drift(limit: ...)");
  }
  if (fit.kind == LawKind::Drift) {
    const auto arguments = match_arguments(context, law, {"limit"}, 1);
    if (!arguments) return {};
    const Expr& limit = *arguments->front();
    const auto value = constant_of(context, lower_quantity(context, scope, limit, plain, "the limit"),
                                   limit.span, "the limit");
    if (!value) return {};
    fit.limit = *value;
  } else if (!law.operands.empty()) {
    return context.error(law.operands[0].span, "a law that is fitted takes no arguments");
  }
  const std::vector<double> encoding = context.options.fit(fit, *context.diagnostics);
  if (encoding.empty()) return {};
  std::vector<ir::ExprId> arguments;
  for (const double argument : std::span(encoding).subspan(ir::law_header_size))
    arguments.push_back(context.model.expressions.rounded(argument, ir::fit_accuracy * std::fabs(argument)));
  const ir::ExprId id =
      context.make(ir::Op::Law, ir::Type::Law, std::move(arguments), static_cast<int>(encoding[0]));
  context.laws.fits.insert_or_assign(id, std::move(fit));
  return {id, context.dimension(of_time)};
}

}  // namespace rel::front
