#pragma once

#include <memory>
#include <string_view>
#include <vector>

namespace rel {

/// What a rule of the grammar matched.
enum class Tag {
  None,
  // Expressions.
  Name,
  Digits,
  Percent,
  TimesUnit,
  PerUnit,
  Number,
  Boolean,
  Operator,
  Else,
  Call,
  Argument,
  Label,
  Member,
  Index,
  Postfix,
  Prefix,
  Chain,
  If,
  By,
  Case,
  Mixture,
  Range,
  Generator,
  Group,
  File,
  Unit,
  Fit,
  List,
  For,
  Table,
  // Pieces of statements.
  Formal,
  Branch,
  Sources,
  Size,
  Phase,
  RewardItem,
  While,
  Setting,
  Backend,
  Text,
  Module,
  Rate,
  After,
  Every,
  On,
  Immediately,
  First,
  Guard,
  Speed,
  KeepsAge,
  Priority,
  Do,
  Assignment,
  Renew,
  // Studies.
  Study,
  Axis,
  Step,
  Points,
  Log,
  Values,
  ByTransition,
  Law,
  Constraint,
  // Statements.
  Param,
  Let,
  Function,
  States,
  Initial,
  Variable,
  Level,
  Component,
  Part,
  Regime,
  Reward,
  Import,
  Transition,
  Query,
  Require,
  Question,
};

/// The untyped tree that the rules produce; it keeps PEGTL out of the code that reads it.
struct ParseNode {
  Tag tag = Tag::None;
  std::string_view text;
  std::vector<ParseNode> children;
};

}  // namespace rel
