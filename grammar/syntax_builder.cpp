#include "syntax_builder.h"

#include <fmt/core.h>

#include <charconv>
#include <span>

#include "layout.h"
#include "unicode.h"

namespace rel {

using namespace syntax;
using Kind = Expr::Kind;

namespace {

std::span<const ParseNode> after_first(const ParseNode& node) { return std::span(node.children).subspan(1); }

}  // namespace

Span SyntaxBuilder::span(std::string_view piece) const {
  const auto begin = static_cast<std::uint32_t>(piece.data() - text_.data());
  return {&source_, begin, static_cast<std::uint32_t>(begin + piece.size())};
}

Word SyntaxBuilder::word(const ParseNode& node) const {
  return {normalised_name(node.text), span(node.text)};
}

Expr SyntaxBuilder::number(const ParseNode& node) {
  constexpr double largest_exact_integer = 0x1p53;
  Expr result{Kind::Number, span(node.text)};
  const std::string_view digits = node.children[0].text;
  if (std::from_chars(digits.data(), digits.data() + digits.size(), result.number).ec != std::errc()) {
    diagnostics_.error(span(digits), "this number is out of range");
  }
  if (node.children.size() == 1) {
    result.integer =
        digits.find_first_of(".eE") == std::string_view::npos && result.number < largest_exact_integer;
    return result;
  }
  if (node.children[1].tag == Tag::Percent) result.number /= 100;
  const ParseNode& suffix = node.children.back();
  if (suffix.tag == Tag::Percent) return result;
  const std::string_view unit = suffix.text.substr(suffix.text.find_first_not_of("/ "));
  result.word = {std::string(unit), span(unit)};
  const bool spaced = node.text.find(' ') != std::string_view::npos;
  const auto per = spaced ? Expr::UnitForm::SpacedPer : Expr::UnitForm::Per;
  result.unit_form = suffix.tag == Tag::TimesUnit ? Expr::UnitForm::Times : per;
  if (result.unit_form == Expr::UnitForm::Times) {
    units_.certain = true;
  } else {
    units_.unless_declared.emplace_back(unit);
  }
  return result;
}

Expr SyntaxBuilder::file(const ParseNode& node) {
  const auto quoted = [&](const ParseNode& text) {
    return Expr{Kind::Text, span(text.text), {std::string(text.text), span(text.text)}};
  };
  Expr result = quoted(node.children[0]);
  result.span = span(node.text);
  for (const ParseNode& child : after_first(node)) {
    if (child.tag != Tag::Text) result.labels.push_back(word(child));
    if (child.tag == Tag::Text) result.operands.push_back(quoted(child));
    if (child.tag == Tag::Unit) result.operands.push_back({Kind::Name, span(child.text), word(child)});
    units_.certain |= child.tag == Tag::Unit;
  }
  return result;
}

Expr SyntaxBuilder::postfix(const ParseNode& node) {
  Expr result = expr(node.children[0]);
  if (std::ssize(node.children) > source_.limits().nesting / 2) {
    diagnostics_.error(span(node.text), std::string("this path is too long; ") + nesting_advice);
    return result;
  }
  for (const ParseNode& step : after_first(node)) {
    Expr outer{step.tag == Tag::Member ? Kind::Member : Kind::Index,
               span(node.text).through(span(step.text))};
    outer.operands.push_back(std::move(result));
    if (step.tag == Tag::Member) {
      outer.word = word(step.children[0]);
    } else {
      outer.operands.push_back(expr(step.children[0]));
    }
    result = std::move(outer);
  }
  return result;
}

Word SyntaxBuilder::bound_name(const ParseNode& node) {
  Word name = word(node);
  units_.bound.push_back(name.text);
  return name;
}

Expr SyntaxBuilder::generator(const ParseNode& node) {
  Expr result{Kind::Generator, span(node.text)};
  for (const ParseNode& child : node.children) {
    const bool is_loop = child.tag == Tag::For;
    result.labels.push_back(is_loop ? bound_name(child.children[0]) : Word{});
    result.operands.push_back(expr(is_loop ? child.children[1] : child));
  }
  return result;
}

Expr SyntaxBuilder::expr(const ParseNode& node) {
  Expr result{Kind::Name, span(node.text)};
  const auto with_operands = [&](Kind kind) {
    result.kind = kind;
    for (const ParseNode& child : node.children) {
      if (child.tag == Tag::Operator) {
        result.labels.push_back(word(child));
      } else {
        result.operands.push_back(expr(child));
      }
    }
    return std::move(result);
  };
  switch (node.tag) {
    case Tag::Name: result.word = word(node); return result;
    case Tag::Number: return number(node);
    case Tag::Postfix: return postfix(node);
    case Tag::File: return file(node);
    case Tag::Fit: return with_operands(Kind::Fit);
    case Tag::List: return with_operands(Kind::List);
    case Tag::Table: return with_operands(Kind::Table);
    case Tag::Chain: return with_operands(Kind::Chain);
    case Tag::If: return with_operands(Kind::If);
    case Tag::By: return with_operands(Kind::By);
    case Tag::Mixture: return with_operands(Kind::Mixture);
    case Tag::Range: return with_operands(Kind::Range);
    case Tag::Else: return with_operands(Kind::Else);
    case Tag::Prefix: result.word = word(node.children[0]); return with_operands(Kind::Prefix);
    case Tag::Boolean: result.number = node.text == "true" ? 1 : 0; return with_operands(Kind::Boolean);
    case Tag::Group:
      result = expr(node.children[0]);
      result.span = span(node.text);
      result.is_bracketed = true;
      return result;
    case Tag::Case:
      result.kind = Kind::Case;
      for (std::size_t i = 0; i + 1 < node.children.size(); ++i)
        result.labels.push_back(word(node.children[i]));
      result.operands.push_back(expr(node.children.back()));
      return result;
    case Tag::Generator: return generator(node);
    case Tag::Call:
      result.kind = Kind::Call;
      result.word = word(node.children[0]);
      for (const ParseNode& argument : after_first(node)) {
        result.labels.push_back(argument.children.size() == 2 ? word(argument.children[0].children[0])
                                                              : Word{});
        result.operands.push_back(expr(argument.children.back()));
      }
      return result;
    default: throw std::logic_error("the grammar made a node that is no expression");
  }
}

Branch SyntaxBuilder::branch(const ParseNode& node) {
  Branch result{word(node.children[0])};
  if (node.children.size() > 1) result.probability = expr(node.children[1]);
  return result;
}

Action SyntaxBuilder::action(const ParseNode& node) {
  if (node.tag == Tag::Renew) {
    return {Action::Kind::Renew, expr(node.children[0]),
            node.children.size() > 1 ? std::optional(expr(node.children[1])) : std::nullopt};
  }
  const std::string_view sign = node.children[1].text;
  Action::Kind kind = Action::Kind::Subtract;
  if (sign == "=") kind = Action::Kind::Set;
  if (sign == "+=") kind = Action::Kind::Add;
  return {kind, expr(node.children[0]), expr(node.children[2])};
}

std::vector<Formal> SyntaxBuilder::formals(const ParseNode& node) {
  std::vector<Formal> result;
  for (const ParseNode& child : node.children) {
    if (child.tag != Tag::Formal) continue;
    result.push_back({word(child.children[0])});
    if (child.children.size() > 1) result.back().fallback = expr(child.children[1]);
  }
  return result;
}

Transition SyntaxBuilder::transition(const ParseNode& node) {
  Transition result;
  for (const ParseNode& child : node.children) {
    const auto once = [&](std::optional<Expr>& clause) {
      if (clause) {
        const std::string_view keyword = child.text.substr(0, name_length(child.text));
        diagnostics_.error(span(keyword), fmt::format("a transition has one '{}' at most", keyword));
      }
      clause = expr(child.children[0]);
    };
    const auto triggered_by = [&](Transition::Trigger trigger) {
      result.trigger = trigger;
      if (!child.children.empty()) once(result.argument);
    };
    switch (child.tag) {
      case Tag::Label: result.name = word(child.children[0]); break;
      case Tag::Sources:
        for (const ParseNode& state : child.children) result.sources.push_back(word(state));
        break;
      case Tag::Branch: result.branches.push_back(branch(child)); break;
      case Tag::Rate: triggered_by(Transition::Trigger::Rate); break;
      case Tag::After: triggered_by(Transition::Trigger::After); break;
      case Tag::Every: triggered_by(Transition::Trigger::Every); break;
      case Tag::On: triggered_by(Transition::Trigger::On); break;
      case Tag::Immediately: triggered_by(Transition::Trigger::Immediately); break;
      case Tag::First: once(result.first); break;
      case Tag::Guard: once(result.guard); break;
      case Tag::Speed: once(result.speed); break;
      case Tag::Priority: once(result.priority); break;
      case Tag::KeepsAge: result.keeps_age = span(child.text); break;
      case Tag::Do:
        for (const ParseNode& item : child.children) result.actions.push_back(action(item));
        break;
      default: throw std::logic_error("the grammar made a node that is no part of a transition");
    }
  }
  return result;
}

Setting SyntaxBuilder::setting(const ParseNode& node) {
  return {expr(node.children[0]), expr(node.children[1])};
}

Axis SyntaxBuilder::axis(const ParseNode& node) {
  Axis result{expr(node.children[0])};
  for (const ParseNode& child : after_first(node)) {
    if ((child.tag == Tag::Step || child.tag == Tag::Points) && (result.step || result.points)) {
      diagnostics_.error(span(child.text), "a range has one 'step' or one 'points'");
    }
    if (child.tag == Tag::Range) result.range = expr(child);
    if (child.tag == Tag::Step) result.step = expr(child.children[0]);
    if (child.tag == Tag::Points) result.points = expr(child.children[0]);
    if (child.tag == Tag::Log) result.log = span(child.text);
    if (child.tag == Tag::Law) result.law = expr(child.children[0]);
    if (child.tag == Tag::Values) result.values = expr(child.children[0]);
  }
  return result;
}

Study SyntaxBuilder::study(const ParseNode& node) {
  Study result{word(node.children[0])};
  for (const ParseNode& child : after_first(node)) {
    if (child.tag == Tag::Axis) {
      result.axes.push_back(axis(child));
    } else if (child.tag == Tag::ByTransition) {
      result.is_by_transition = true;
    } else {
      result.subjects.push_back(expr(child));
    }
  }
  return result;
}

Query SyntaxBuilder::query(const ParseNode& node) {
  Query result;
  const bool named = node.tag == Tag::Query;
  if (named) result.name = word(node.children[0]);
  if (node.tag == Tag::Question) result.name = {"?", span(node.text)};
  const ParseNode& body = node.children[named ? 1 : 0];
  if (body.tag == Tag::Study) result.study = study(body);
  result.value = result.study ? result.study->subjects[0] : expr(body);
  for (const ParseNode& child : node.children) {
    if (child.tag == Tag::Setting) result.settings.push_back(setting(child));
    if (child.tag == Tag::Constraint) result.constraints.push_back(expr(child.children[0]));
    if (child.tag != Tag::Backend) continue;
    if (result.backend) diagnostics_.error(span(child.text), "a query has one 'using' at most");
    result.backend = word(child.children[0]);
  }
  return result;
}

Reward SyntaxBuilder::reward(const ParseNode& node) {
  Reward result{word(node.children[0])};
  for (const ParseNode& child : after_first(node)) {
    Reward::Item& item = result.items.emplace_back(Reward::Item{expr(child.children[0])});
    if (child.children.size() == 1) continue;
    const ParseNode& clause = child.children[1];
    (clause.tag == Tag::While ? item.condition : item.transition) = expr(clause.children[0]);
  }
  return result;
}

Part SyntaxBuilder::part(const ParseNode& node) {
  Part result{.name = word(node.children[0]), .call = expr(node.children.back())};
  if (node.children.size() == 2) return result;
  const std::vector<ParseNode>& size = node.children[1].children;
  result.size = expr(size[size.size() == 1 ? 0 : 1]);
  if (size.size() == 1) return result;
  const Word element = bound_name(size[0]);
  result.element = element;
  if (size.size() == 2) return result;
  // `r in xs if c` runs over `[r for r in xs if c]`.
  const Span whole = span(node.children[1].text);
  const Expr chosen{.kind = Kind::Generator,
                    .span = whole,
                    .operands = {{Kind::Name, element.span, element}, *result.size, expr(size[2])},
                    .labels = {{}, element, {}}};
  result.size = {.kind = Kind::List, .span = whole, .operands = {chosen}};
  return result;
}

Statement SyntaxBuilder::statement(const ParseNode& node) {
  const Span whole = span(node.text);
  const std::vector<ParseNode>& parts = node.children;
  const auto middle = [&](const ParseNode& value) {
    return parts.size() == 3 ? std::optional(expr(value)) : std::nullopt;
  };
  switch (node.tag) {
    case Tag::Param: return {whole, Param{word(parts[0]), expr(parts[1])}};
    case Tag::Let: return {whole, Let{word(parts[0]), expr(parts[1])}};
    case Tag::Function: return {whole, Function{word(parts[0]), formals(node), expr(parts.back())}};
    case Tag::Component: return {whole, Component{word(parts[0]), formals(node)}};
    case Tag::Variable: return {whole, Variable{word(parts[0]), middle(parts[1]), expr(parts.back())}};
    case Tag::Level: return {whole, Level{word(parts[0]), expr(parts[1]), expr(parts[2]), expr(parts[3])}};
    case Tag::Part: return {whole, part(node)};
    case Tag::Reward: return {whole, reward(node)};
    case Tag::Transition: return {whole, transition(node)};
    case Tag::Query:
    case Tag::Question:
    case Tag::Require: return {whole, query(node)};
    case Tag::Import:
      return {whole, Import{{std::string(parts[0].text), span(parts[0].text)}, parts[0].tag == Tag::Text}};
    case Tag::States: {
      States states;
      for (const ParseNode& name : parts) states.names.push_back(word(name));
      return {whole, std::move(states)};
    }
    case Tag::Initial: {
      Initial initial;
      for (const ParseNode& item : parts) initial.branches.push_back(branch(item));
      return {whole, std::move(initial)};
    }
    case Tag::Regime: {
      Regime regime{word(parts[0])};
      for (const ParseNode& phase : after_first(node)) {
        regime.phases.push_back({word(phase.children[0]), expr(phase.children[1])});
      }
      return {whole, std::move(regime)};
    }
    default: throw std::logic_error("the grammar made a node that is no statement");
  }
}

}  // namespace rel
