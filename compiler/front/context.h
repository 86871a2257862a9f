#pragma once

#include <deque>
#include <set>
#include <utility>

#include "compile.h"
#include "front/scope.h"
#include "ir/evaluator.h"
#include "scoped.h"

/// The front end's shared state. Each file of this folder adds the functions for one job.
namespace rel::front {

inline constexpr ir::Dimension plain{0};
inline constexpr ir::Dimension of_time{1};
inline constexpr ir::Dimension of_rate{-1};

struct Context {
  const Program& program;
  const CompileOptions& options;
  const ir::Host& host;
  Diagnostics* diagnostics;

  ir::Model model;
  std::deque<Scope> scopes;
  /// Its parent holds the standard modules. So a model's names hide theirs, and they cannot see the model's.
  Scope* top = nullptr;
  std::set<const syntax::File*> standard_modules;
  /// The value of each parameter so far; NaN for laws.
  std::vector<double> parameter_values;
  std::set<const Override*> used_overrides;
  /// Where each fitted law came from.
  std::map<ir::ExprId, ir::Fit> fits;

  /// What remains to be lowered once every name is declared, by variable and by transition.
  struct Pending {
    const syntax::Statement* statement;
    Scope* scope;
    /// For a regime's transition, its phase.
    int phase = -1;
    bool lowered = false;
  };
  std::vector<Pending> variable_sources;
  std::vector<Pending> transition_sources;

  struct QuerySymbol {
    const syntax::Statement* statement;
    Symbol::Status status = Symbol::Status::Waiting;
  };
  std::vector<QuerySymbol> queries;
  std::map<std::string, int, std::less<>> query_names;
  /// The query being lowered while measures and other queries may be named, or -1.
  int current_query = -1;
  /// What the times in a law's arguments stand for: time itself, or the dimension of an uncertain parameter.
  ir::Dimension law_dimension = of_time;

  /// Components and functions that the model uses; the others are checked with unknown arguments.
  std::set<const syntax::Statement*> used;
  std::vector<const syntax::Statement*> call_stack;
  /// The site of the scope that was last read, to blame for a mistake that shows inside the standard library.
  Span site;
  int depth = 0;
  std::size_t part_count = 0;
  /// Those made for the outermost call under way.
  std::size_t inner_calls = 0;
  std::size_t turns = 0;

  const ReadingLimits& limits() const { return program.main_source().limits(); }
  void check_time() { limits().check_at(turns++); }
  const ir::Node& node(const Value& value) const { return model.expressions[value.id]; }
  ir::Type type(const Value& value) const { return node(value).type; }
  ir::ExprId make(ir::Op op, ir::Type result, std::vector<ir::ExprId> operands, int index = 0) {
    return model.expressions.make(op, result, std::move(operands), index);
  }
  ir::ExprId constant(double value, ir::Type result = ir::Type::Real) {
    return model.expressions.constant(value, result);
  }
  /// In a model with no units everything is a plain number.
  ir::Dimension dimension(ir::Dimension wanted) const { return model.has_units ? wanted : plain; }
  ir::Evaluator evaluator() const { return {model.expressions, host, parameter_values.data()}; }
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

// declarations.cpp: puts names in scopes, and makes parts.
void declare_all(Context& context, Scope& scope, const std::vector<syntax::Statement>& statements);
Entity instantiate(Context& context, Scope& scope, const syntax::Part& part, Symbol& symbol);
/// Gives transitions their numbers, in order of declaration, through every part.
void number_transitions(Context& context, Scope& scope);

// names.cpp: what a name or a path stands for.
Symbol* find_symbol(Scope*& scope, std::string_view name);
Entity resolve(Context& context, Scope& scope, const std::string& name, Symbol& symbol);
Entity lower_entity(Context& context, Scope& scope, const syntax::Expr& expr);
std::string describe(const Context& context, const Entity& entity);
std::vector<std::string> visible_names(const Scope& scope);
/// The number of a state in the scope's machine, or -1 after an error.
int lower_state(Context& context, const Scope& machine, const syntax::Word& name);
std::optional<std::vector<int>> lower_transition_names(Context& context, Scope& scope,
                                                       const syntax::Expr& expr);

// checks.cpp: types and units. `what` names the place, as in "a rate".
std::string describe(const Context& context, const Value& value);
Value as_value(Context& context, const Entity& entity, const syntax::Expr& expr);
Value as_condition(Context& context, const Value& value, Span span);
Value as_number(Context& context, const Value& value, Span span);
Value as_quantity(Context& context, const Value& value, Span span, ir::Dimension wanted,
                  std::string_view what);
/// Refuses a negative literal; any other value is checked when it is used.
Value not_negative(Context& context, const Value& value, Span span, std::string_view what);
Value as_law(Context& context, const Value& value, Span span, std::string_view what);
/// Refuses a value that reads the state, the time or a measure.
Value as_fixed(Context& context, const Value& value, Span span, std::string_view what);
/// The common dimension of two values, or nothing after an error that marks both.
std::optional<ir::Dimension> unify(Context& context, const Value& a, Span a_span, const Value& b,
                                   Span b_span);
/// Evaluates now, and marks the parameters that it reads as structural.
std::optional<double> constant_of(Context& context, const Value& value, Span span, std::string_view what);
std::optional<int> lower_whole_number(Context& context, Scope& scope, const syntax::Expr& expr,
                                      std::string_view what);

// expressions.cpp
Value lower(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_condition(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_quantity(Context& context, Scope& scope, const syntax::Expr& expr, ir::Dimension wanted,
                     std::string_view what);
/// The two ends of `a .. b`, as times.
std::pair<Value, Value> lower_time_range(Context& context, Scope& scope, const syntax::Expr& expr);
/// Probabilities, of which one may be `else`. Empty after an error.
std::vector<ir::ExprId> lower_probabilities(Context& context, Scope& scope,
                                            const std::vector<const syntax::Expr*>& shares, Span whole);
ir::ExprId in_state(Context& context, int machine, int state);

// operators.cpp
struct Operand {
  Value value;
  Span span;
};
Value lower_chain(Context& context, Scope& scope, const syntax::Expr& expr);
Value lower_prefix(Context& context, Scope& scope, const syntax::Expr& expr);
Value add_all(Context& context, const std::vector<Operand>& terms);
Value raise(Context& context, const Operand& base, const Operand& exponent);
Value negated(Context& context, const Value& value);

// calls.cpp
Value lower_call(Context& context, Scope& scope, const syntax::Expr& call);
/// The argument for each formal, null where it is left out; nothing after an error.
std::optional<std::vector<const syntax::Expr*>> match_arguments(Context& context, const syntax::Expr& call,
                                                                const std::vector<std::string>& formals,
                                                                std::size_t required);
/// Declares the formals in `callee`. With no call, they stand for unknown values.
void bind_arguments(Context& context, Scope& callee, const std::vector<syntax::Formal>& formals,
                    const syntax::Expr* call, Scope& caller);

// builtins.cpp, laws.cpp and measures.cpp: each gives nothing for a call that is not its own.
std::optional<Value> lower_builtin(Context& context, Scope& scope, const syntax::Expr& call);
std::optional<Value> lower_law_call(Context& context, Scope& scope, const syntax::Expr& call);
std::optional<Value> lower_measure(Context& context, Scope& scope, const syntax::Expr& call);
Value lower_mixture(Context& context, Scope& scope, const syntax::Expr& expr);
Value law_field(Context& context, const Value& law, const syntax::Word& field);
/// The rate of a law that is exponential whichever way its conditions go, or `no_expr`.
ir::ExprId exponential_rate(Context& context, ir::ExprId law);

// parameters.cpp
Value lower_parameter(Context& context, Scope& scope, const syntax::Param& param);
void report_unknown_parameter(Context& context, const syntax::Expr& path);
std::vector<ir::Setting> lower_settings(Context& context, Scope& scope,
                                        const std::vector<syntax::Setting>& settings);
void report_unused_overrides(Context& context);

// rewards.cpp
Value lower_reward(Context& context, Scope& scope, const syntax::Reward& reward);

// transitions.cpp
void lower_variables(Context& context);
void lower_transitions(Context& context);

// queries.cpp
void declare_query(Context& context, const syntax::Statement& statement);
/// The result of a query, as an operand of another.
Value lower_query(Context& context, int query, Span use);

/// An expression in the arithmetic of a query.
Value lower_result(Context& context, Scope& scope, const syntax::Expr& expr);
/// Adds a study that stands inside another query, and gives its result.
Value add_hidden_query(Context& context, Span span, ir::Study study, ir::Dimension dimension);

// studies.cpp
/// Nothing for a query that is no study. New names that the study ranges over are put in `scope`.
std::optional<Value> lower_study(Context& context, Scope& scope, const syntax::Query& source,
                                 ir::Query& query);
Value lower_derivative(Context& context, Scope& scope, const syntax::Expr& call);
/// `best.interval`, for a query `best` that optimises over `interval`; or a field of a plan.
std::optional<Value> lower_argument(Context& context, Scope& scope, const syntax::Expr& member);

// axes.cpp
/// Nothing after an error.
std::optional<ir::Axis> lower_axis(Context& context, Scope& scope, const syntax::Axis& source,
                                   const std::string& query);
/// Every parameter, and every argument of a law, that can change continuously.
std::vector<ir::Axis> continuous_axes(const Context& context, Span span);
/// Decides, once all that reads the parameters is lowered, whether an axis takes whole values only.
void settle_wholeness(const Context& context, ir::Axis& axis);

// state_studies.cpp
std::vector<ir::Column> occupancy_columns(Context& context, Span span);
std::vector<ir::Column> importance_columns(Context& context, Scope& scope, const syntax::Expr& call);
/// The numeric arguments of a law, in the order of its operands.
struct Field {
  std::string name;
  ir::Dimension dimension;
};
std::vector<Field> fields_of(ir::LawKind kind);

// fits.cpp and plans.cpp: each gives nothing after an error.
std::optional<ir::DataFile> lower_data_file(Context& context, const syntax::Expr& expr);
Value lower_fit(Context& context, Scope& scope, const syntax::Expr& expr);
/// A call of `plan` or `trial`.
std::optional<ir::Study> lower_plan(Context& context, Scope& scope, const syntax::Expr& call);

// lint.cpp
void warn_of_unreachable_states(Context& context);
void warn_of_stale_law_arguments(Context& context);

}  // namespace rel::front
