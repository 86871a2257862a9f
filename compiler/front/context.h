#pragma once

#include <deque>
#include <set>
#include <utility>

#include "compile.h"
#include "front/scope.h"
#include "invariant.h"
#include "ir/evaluator.h"

/// What the jobs of the front end share. Each job has a header of its own in this folder, and compile.cpp
/// lists the passes in order.
namespace rel::front {

inline constexpr ir::Dimension plain{0};
inline constexpr ir::Dimension of_time{1};
inline constexpr ir::Dimension of_rate{-1};

/// What declaring the names leaves for the later passes.
struct DeclarationState {
  /// A variable or a transition that has its number, and is lowered once every name is declared.
  struct Pending {
    const syntax::Statement* statement;
    Scope* scope;
    /// For a regime's transition, its phase.
    int phase = -1;
    bool lowered = false;
  };

  /// In step with the model's variables and transitions.
  std::vector<Pending> variables;
  std::vector<Pending> transitions;
  std::set<const syntax::File*> standard_modules;
  /// Components and functions that the model uses; the others are checked with unknown arguments.
  std::set<const syntax::Statement*> used_templates;
  /// The names in expressions that were not lowered, such as the side of an `if` that is never taken.
  std::set<std::string> skipped_names;
  std::size_t part_count = 0;
};

struct ParameterState {
  /// In step with the model's parameters. The slot of a law is never read.
  std::vector<double> values;
  std::set<const Override*> used_overrides;
  /// The paths that settings and studies name. A part's argument is a parameter only if one of them names it,
  /// so that the others still fold into constants.
  std::set<std::string> wanted;
  /// Those that name an argument which cannot be one, and what it is instead.
  std::map<std::string, std::string> unsettable;
};

struct LawState {
  /// What the times in a law's arguments stand for: time itself, or the dimension of an uncertain parameter.
  ir::Dimension dimension = of_time;
  /// Where each fitted law came from.
  std::map<ir::ExprId, ir::Fit> fits;
};

inline constexpr int no_query = -1;

struct QueryState {
  struct Declared {
    const syntax::Statement* statement;
    Symbol::Status status = Symbol::Status::Waiting;
  };

  /// In step with the first of the model's queries; the hidden ones follow those.
  std::vector<Declared> declared;
  std::map<std::string, int, std::less<>> names;
  /// The query whose arithmetic is being lowered. Only there may measures and other queries be named.
  int current = no_query;
  /// Inside `chance` and its like, where a measure is that of one history.
  bool is_in_outcome = false;

  bool is_inside() const { return current != no_query; }
};

/// How far definitions and calls are being written out, so that recursion and blow-up can be refused.
struct ExpansionState {
  int depth = 0;
  std::vector<const syntax::Statement*> call_stack;
  /// Those made for the outermost call under way.
  std::size_t inner_calls = 0;
  /// The turns of all `for`s so far.
  std::size_t turns = 0;
};

/// Thrown when a model that seemed to have no units turns out to have one, as in a table, so that it is
/// lowered again with them.
struct FoundUnits {};

struct Context {
  const Program& program;
  const CompileOptions& options;
  const ir::Host& host;
  Diagnostics* diagnostics;

  ir::Model model;
  std::deque<Scope> scopes;
  /// Its parent holds the standard modules. So a model's names hide theirs, and they cannot see the model's.
  Scope* top = nullptr;

  DeclarationState declarations;
  ParameterState parameters;
  LawState laws;
  QueryState queries;
  ExpansionState expansion;
  /// The speeds of transitions, under `ir::speeds_switch`.
  std::vector<ir::Axis> speeds;
  /// The machines of an Open-PSA file's common causes, which have a chance at each time but no history.
  std::set<int> without_history;

  /// The site of the scope that was last read, to blame for a mistake that shows inside the standard library.
  Span site;
  std::size_t turns = 0;

  const ReadingLimits& limits() const { return program.main_source().limits(); }
  void check_time() { limits().check_at(turns++); }
  const ir::Node& node(const Value& value) const {
    REL_ASSERT(value.ok());
    return model.expressions[value.id];
  }
  ir::Type type(const Value& value) const { return node(value).type; }
  ir::ExprId make(ir::Op op, ir::Type result, std::vector<ir::ExprId> operands, int index = 0) {
    return model.expressions.make(op, result, std::move(operands), index);
  }
  ir::ExprId constant(double value, ir::Type result = ir::Type::Real) {
    return model.expressions.constant(value, result);
  }
  /// In a model with no units everything is a plain number.
  ir::Dimension dimension(ir::Dimension wanted) const { return model.has_units ? wanted : plain; }
  ir::Evaluator evaluator() const { return {model.expressions, host, parameters.values.data()}; }
  Scope& new_scope(Scope* parent) {
    check_time();
    return scopes.emplace_back(Scope{.parent = parent, .site = parent ? parent->site : Span{}});
  }
  Value error(Span span, std::string message, std::vector<Span> related = {}) {
    diagnostics->add(with_comma_advice({Severity::Error, span, std::move(message), std::move(related),
                                        span.source && span.source->is_standard() ? site : Span{}}));
    return {};
  }
};

}  // namespace rel::front
