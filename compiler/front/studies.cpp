#include "front/studies.h"

#include <fmt/format.h>

#include <algorithm>

#include "front/axes.h"
#include "front/calls.h"
#include "front/checks.h"
#include "front/measures.h"
#include "front/names.h"
#include "front/operators.h"
#include "front/outcomes.h"
#include "front/plans.h"
#include "front/queries.h"
#include "front/state_studies.h"
#include "front/structures.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;
using syntax::Expr;
using StudyKind = ir::Study::Kind;

std::string one_line(std::string_view text) {
  std::string line;
  for (const char character : text) {
    const bool is_blank = character == ' ' || character == '\n' || character == '\r' || character == '\t';
    if (!is_blank || !line.ends_with(' ')) line += is_blank ? ' ' : character;
  }
  return line;
}

class StudyLowering {
 public:
  StudyLowering(Context& context, Scope& scope, const syntax::Query& source, ir::Query& query)
      : context_(context),
        scope_(scope),
        source_(source),
        written_(*source.study),
        query_(query),
        study_(query.study.emplace()) {}

  Value run() {
    const std::map<std::string, StudyKind> kinds{{"sweep", StudyKind::Sweep},
                                                 {"maximize", StudyKind::Maximize},
                                                 {"minimize", StudyKind::Minimize},
                                                 {"solve", StudyKind::Solve},
                                                 {"sensitivity", StudyKind::Sensitivity},
                                                 {"region", StudyKind::Region},
                                                 {"uncertainty", StudyKind::Uncertainty}};
    study_.kind = kinds.at(written_.kind.text);
    add_axes();
    if (study_.kind != StudyKind::Sweep && written_.subjects.size() > 1)
      fail(written_.subjects[1].span, "takes one subject");
    if (study_.kind == StudyKind::Solve || study_.kind == StudyKind::Region) {
      add_condition(written_.subjects[0]);
    } else {
      for (const Expr& subject : written_.subjects)
        add_column(subject, lower_result(context_, scope_, subject), study_.kind == StudyKind::Sweep);
    }
    for (const Expr& constraint : source_.constraints) add_margins(constraint);
    if (!ok_) return {};
    for (std::size_t axis = 0; axis < written_.axes.size(); ++axis) check_is_used(study_.axes[axis]);
    return {context_.constant(0),
            study_.kind == StudyKind::Solve ? study_.axes[0].dimension : study_.columns[0].dimension};
  }

 private:
  void fail(Span span, std::string_view message) {
    ok_ = context_.error(span, fmt::format("'{}' {}", written_.kind.text, message)).ok();
  }

  void add_axes() {
    study_.is_by_transition = written_.is_by_transition;
    if (written_.axes.empty())
      study_.axes =
          written_.is_by_transition ? context_.speeds : continuous_axes(context_, written_.kind.span);
    const bool takes_spacing = study_.kind == StudyKind::Sweep || study_.kind == StudyKind::Region;
    const bool optimises = study_.kind == StudyKind::Maximize || study_.kind == StudyKind::Minimize;
    for (const syntax::Axis& source : written_.axes) {
      const Span span = source.name.span;
      if (source.law && study_.kind != StudyKind::Uncertainty)
        fail(span, "needs a range or a list here; a law goes with 'uncertainty'");
      if (!source.law && study_.kind == StudyKind::Uncertainty)
        fail(span, fmt::format("needs a law, as in '{} ~ uniform(a, b)'", span.text()));
      if (!takes_spacing && !optimises && (source.step || source.points || source.log || source.values))
        fail(span, "needs a plain range");
      std::optional<ir::Axis> axis = lower_axis(context_, scope_, source, query_.name);
      ok_ &= axis.has_value();
      if (!axis) continue;
      const auto overlaps = [&](const ir::Axis& other) {
        return other.law_offset == axis->law_offset &&
               std::find_first_of(other.parameters.begin(), other.parameters.end(), axis->parameters.begin(),
                                  axis->parameters.end()) != other.parameters.end();
      };
      if (std::any_of(study_.axes.begin(), study_.axes.end(), overlaps))
        fail(span, fmt::format("ranges over '{}' twice", axis->label));
      study_.axes.push_back(std::move(*axis));
    }
    if (study_.kind == StudyKind::Solve && written_.axes.size() != 1)
      fail(written_.kind.span, "ranges over one parameter");
    if (study_.kind == StudyKind::Region && written_.axes.size() != 2)
      fail(written_.kind.span, "ranges over two parameters");
  }

  /// A new name that nothing reads is most likely a misspelt parameter.
  void check_is_used(const ir::Axis& axis) {
    const int index = context_.model.find_parameter(axis.parameters[0]);
    if (!context_.model.parameters[index].is_hidden) return;
    const std::string_view statement = query_.span.text();
    const std::size_t declared = axis.span.begin - query_.span.begin;
    const auto is_in_name = [&](std::size_t at) {
      return at < statement.size() &&
             (std::isalnum(static_cast<unsigned char>(statement[at])) || statement[at] == '_');
    };
    const std::string_view name = axis.span.text();
    const std::size_t body = statement.find('=') + 1;
    for (std::size_t at = statement.find(name, body); at != std::string_view::npos;
         at = statement.find(name, at + 1)) {
      if (at != declared && !is_in_name(at - 1) && !is_in_name(at + name.size())) return;
    }
    std::vector<std::string> names;
    for (const ir::Parameter& parameter : context_.model.parameters) names.push_back(parameter.name);
    context_.error(axis.span, fmt::format("'{}' is no parameter, and the query does not use it{}", axis.label,
                                          suggestion(axis.label, names)));
  }

  void add_column(const Expr& expr, const Value& value, bool may_be_condition = false) {
    const Value checked = may_be_condition ? value : as_number(context_, value, expr.span);
    ok_ &= checked.ok();
    study_.columns.push_back({one_line(expr.span.text()), checked.id, checked.dimension});
  }

  static bool is_comparison(const Expr& expr) {
    return expr.kind == Expr::Kind::Chain && expr.labels[0].text.find_first_of("<>=") != std::string::npos;
  }

  void add_condition(const Expr& condition) {
    if (study_.kind == StudyKind::Region) {
      const Expr* first = &condition;
      while (first->kind == Expr::Kind::Chain && first->labels[0].text == "and")
        first = first->operands.data();
      const Expr& shown = is_comparison(*first)
                              ? first->operands[first->operands[0].kind == Expr::Kind::Number ? 1 : 0]
                              : *first;
      add_column(shown, lower_result(context_, scope_, shown), true);
    } else if (!is_comparison(condition) || condition.labels[0].text == "!=") {
      return fail(condition.span, "needs one comparison, such as 'A == 0.95'");
    }
    add_margins(condition);
  }

  /// Turns a condition into numbers that are negative where it fails, so that a search can close in on its
  /// edge.
  void add_margins(const Expr& condition) {
    if (condition.kind == Expr::Kind::Chain && condition.labels[0].text == "and") {
      for (const Expr& part : condition.operands) add_margins(part);
      return;
    }
    const Value holds = as_condition(context_, lower_result(context_, scope_, condition), condition.span);
    if (!holds.ok()) return add_column(condition, holds);
    const ir::Node node = context_.node(holds);
    study_.is_equation = node.op == Op::Equal;
    if (study_.is_equation && study_.kind != StudyKind::Solve)
      return fail(condition.span, "needs an inequality here");
    if (node.op != Op::Less && node.op != Op::LessEqual && node.op != Op::Equal) {
      return add_column(condition, {context_.make(Op::If, Type::Real,
                                                  {holds.id, context_.constant(1), context_.constant(-1)})});
    }
    add_column(condition, {context_.make(Op::Sum, Type::Real,
                                         {node.operands[1], negated(context_, {node.operands[0]}).id})});
  }

  Context& context_;
  Scope& scope_;
  const syntax::Query& source_;
  const syntax::Study& written_;
  ir::Query& query_;
  ir::Study& study_;
  bool ok_ = true;
};

}  // namespace

std::optional<Value> lower_study(Context& context, Scope& scope, const syntax::Query& source,
                                 ir::Query& query) {
  const bool optimises =
      source.study && (source.study->kind.text == "maximize" || source.study->kind.text == "minimize");
  if (!source.constraints.empty() && !optimises)
    return context.error(source.constraints[0].span, "'subject to' goes with maximize and minimize");
  if (source.study) return StudyLowering(context, scope, source, query).run();

  const Expr& body = source.value;
  const std::string& name = body.word.text;
  const bool is_occupancy = body.kind == Expr::Kind::Name && name == "occupancy" &&
                            (!context.queries.names.contains(name) || query.name == name);
  const auto declared = context.top->symbols.find(name);
  const bool is_function =
      declared != context.top->symbols.end() && declared->second.entity.kind == Entity::Kind::Function;
  if (source.name && body.kind == Expr::Kind::Call && (name == "plan" || name == "trial") && !is_function) {
    query.study = lower_plan(context, scope, body);
    return query.study ? Value{context.constant(0)} : Value{};
  }
  const bool is_external = std::ranges::count(context.options.externals, name, &ir::External::name) > 0;
  if (source.name && body.kind == Expr::Kind::Call && name == "distribution" && !is_function &&
      !is_external) {
    query.study = {StudyKind::Distribution, distribution_columns(context, scope, body)};
    const std::vector<ir::Column>& columns = query.study->columns;
    if (!columns.empty()) query.study->label = one_line(body.operands[0].span.text());
    return columns.empty() ? Value{} : Value{context.constant(0), columns[0].dimension};
  }
  if (source.name && body.kind == Expr::Kind::Call && name == "blame" && !is_function && !is_external) {
    const Value value = lower_blame(context, scope, body);
    if (!value.ok()) return Value{};
    query.study = {StudyKind::Blame, {{one_line(body.operands[0].span.text()), value.id, value.dimension}}};
    return Value{context.constant(0), value.dimension};
  }
  if (source.name && body.kind == Expr::Kind::Call && (name == "importance" || name == "cutsets") &&
      !is_function && !is_external) {
    query.study = lower_structure_study(context, scope, body, query.name);
    return query.study ? Value{context.constant(0)} : Value{};
  }
  if (!source.name || !is_occupancy || declared != context.top->symbols.end()) return std::nullopt;
  query.study = {StudyKind::Occupancy, occupancy_columns(context, body.span)};
  return query.study->columns.empty() ? Value{} : Value{context.constant(0)};
}

Value lower_derivative(Context& context, Scope& scope, const Expr& call) {
  if (!context.queries.is_inside())
    return context.error(call.word.span, "'derivative' can stand only in the arithmetic of a query");
  const auto arguments = match_arguments(context, call, {"q", "p"}, 2);
  if (!arguments) return {};
  const Expr& of = *(*arguments)[0];
  const Expr& by = *(*arguments)[1];
  const Value subject = as_number(context, lower_result(context, scope, of), of.span);
  std::optional<ir::Axis> axis;
  Scope* holder = &scope;
  if (const Symbol* symbol = by.kind == Expr::Kind::Name ? find_symbol(holder, by.word.text) : nullptr;
      symbol && holder != context.top) {
    // A new name that the study around it ranges over.
    const Value& named = symbol->entity.value;
    if (named.ok() && context.node(named).op == Op::Parameter) {
      axis = {by.word.text,
              by.span,
              {context.model.parameters[context.node(named).index].name},
              -1,
              named.dimension};
    }
  }
  if (!axis) axis = lower_axis(context, scope, {by}, "");
  if (!subject.ok() || !axis) return {};
  const ir::Dimension dimension{subject.dimension.power - axis->dimension.power};
  return add_hidden_query(
      context, call.span,
      {StudyKind::Derivative, {{std::string(of.span.text()), subject.id, subject.dimension}}, {*axis}},
      dimension);
}

std::optional<Value> lower_argument(Context& context, Scope& scope, const Expr& member) {
  const Expr& owner = member.operands[0];
  const auto query = owner.kind == Expr::Kind::Name ? context.queries.names.find(owner.word.text)
                                                    : context.queries.names.end();
  Scope* holder = &scope;
  if (!context.queries.is_inside() || query == context.queries.names.end() ||
      find_symbol(holder, owner.word.text))
    return std::nullopt;
  if (!lower_query(context, query->second, owner.span).ok()) return Value{};
  const std::optional<ir::Study>& study = context.model.queries[query->second].study;
  if (study && study->kind == StudyKind::Plan) {
    std::vector<std::string> names;
    for (const auto& [name, is_time] : ir::plan_fields) {
      if (name == member.word.text) {
        return add_hidden_query(context, member.span,
                                {.kind = StudyKind::Argument,
                                 .of_query = query->second,
                                 .of_axis = static_cast<int>(names.size())},
                                context.dimension(is_time ? of_time : plain));
      }
      names.emplace_back(name);
    }
    return context.error(member.word.span, fmt::format("a plan has no '{}', but has {}", member.word.text,
                                                       fmt::join(names, ", ")));
  }
  const bool optimises = study && (study->kind == StudyKind::Maximize || study->kind == StudyKind::Minimize);
  for (int axis = 0; optimises && axis < std::ssize(study->axes); ++axis) {
    if (study->axes[axis].label != member.word.text) continue;
    return add_hidden_query(context, member.span,
                            {.kind = StudyKind::Argument, .of_query = query->second, .of_axis = axis},
                            study->axes[axis].dimension);
  }
  return context.error(member.word.span, fmt::format("the query '{}' does not optimise over '{}'",
                                                     owner.word.text, member.word.text));
}

}  // namespace rel::front
