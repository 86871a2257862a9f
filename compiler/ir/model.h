#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>

#include "diagnostics.h"
#include "ir/expression.h"
#include "ir/records.h"
#include "source.h"

/// A model with components, names and units resolved away: variables, and guarded, clocked transitions.
/// All times are in hours.
namespace rel::ir {

/// A power of time. A literal 0 fits any.
struct Dimension {
  double power = 0;
  bool any = false;

  bool fits(Dimension other) const { return any || other.any || power == other.power; }
  bool operator==(const Dimension&) const = default;
  /// "", "h", "1/h", "h^2", ...
  std::string unit() const;
};

struct Parameter {
  std::string name;
  Span span;
  Type type = Type::Real;
  Dimension dimension;
  /// Reads only earlier parameters.
  ExprId value = no_expr;
  /// It sizes the model or is a law, so that another value needs another compilation.
  bool structural = false;
  /// A new name that a study ranges over.
  bool is_hidden = false;
  /// It takes whole numbers only.
  bool is_whole = false;
  /// A part's argument, which is a parameter only because something sets it.
  bool is_argument = false;
  /// Its name with numbers for tags, if it has any.
  std::string alias;

  /// It is kept in a slot, and not compiled in.
  bool is_scalar() const { return type != Type::Law && type != Type::Text; }
  /// Empty if it can take the value.
  std::string problem_with(double number) const;
};

/// How far probabilities may be from summing to 1.
inline constexpr double probability_slack = 1e-9;

struct Branch {
  int target = 0;
  ExprId probability = no_expr;
};

/// A bounded integer, a flag, or the current state of a machine.
struct Variable {
  std::string name;
  Span span;
  Type type = Type::Int;
  int low = 0;
  int high = 0;
  /// A machine's states, by value.
  struct State {
    std::string name;
    Span span;
  };
  std::vector<State> states;
  bool is_regime = false;
  /// A machine starts in one of `initial_states`, any other variable at `initial`.
  ExprId initial = no_expr;
  std::vector<Branch> initial_states;
  Span initial_span;
  /// The path of the part that holds it; empty at the top level.
  std::string part;
  /// The level that it belongs to, or -1. No action writes such a variable.
  int level = -1;
};

/// A real variable that moves at a rate between bounds. Comparisons with constants read discrete variables,
/// so that to the rest of the model a crossing is a step like any other.
struct Level {
  /// A constant that it is compared with, and the variable that holds the sign of the level less that.
  struct Mark {
    ExprId threshold;
    int variable;
  };

  /// It has the level's name, holds the sign of its slope, and counts as changed whenever its line is.
  int variable = 0;
  /// The transition that fires when it comes to a mark or a bound, and whose `timing` is its rate.
  int crossing = 0;
  ExprId low = no_expr;
  ExprId high = no_expr;
  ExprId initial = no_expr;
  std::vector<Mark> marks;
};

/// Empty if a level can have these bounds and this initial value.
std::string problem_with_level(std::string_view name, double low, double high, double initial);

enum class Trigger { Rate, After, Every, On, Immediately, Crossing };

struct Assignment {
  int variable = 0;
  bool adds = false;
  ExprId value = no_expr;
};

struct Transition {
  /// How messages call it.
  std::string name;
  Span span;
  Trigger trigger = Trigger::Rate;
  /// The variable of the machine that it moves, or -1.
  int machine = -1;
  std::vector<int> sources;
  std::vector<Branch> branches;
  /// Whether its branches carry probabilities.
  bool has_choice = false;
  /// Includes being in a source state.
  ExprId guard = no_expr;
  /// The rate, the law or the period. An exponential law has become a rate, with its speed folded in.
  ExprId timing = no_expr;
  ExprId first = no_expr;
  ExprId speed = no_expr;
  bool keeps_age = false;
  int priority = 0;
  std::vector<int> listens_to;
  std::vector<Assignment> assignments;
  std::vector<int> renews;
  /// Those of them that lose only a share of their age.
  struct Rejuvenation {
    int clock;
    ExprId share;
  };
  std::vector<Rejuvenation> rejuvenations;
  /// What it does to levels, each named by its variable.
  std::vector<Assignment> fills;
  /// For a crossing, all the variables of its level.
  std::vector<int> follows;
  /// The path of the part that declares it.
  std::string part;
};

/// What is earned when a transition fires, read in the state before the step.
struct Impulse {
  int transition = 0;
  ExprId amount = no_expr;
  bool operator==(const Impulse&) const = default;
};

enum class MeasureKind {
  Steady,
  At,
  Average,
  Total,
  Lowest,
  Highest,
  Reliability,
  Unreliability,
  Mttf,
  Mut,
  Mdt,
  FailureFrequency,
  Operational,
  Reach,
  /// The goal holds at some time in the range, and `avoiding` has not held before.
  Until,
  /// What is earned until `avoiding` first holds; infinite if it may never.
  EarnedUntil,
  /// Of an outcome, over all histories.
  Chance,
  Percentile,
  Mean,
  Deviation,
  /// How often the condition turns false in the range.
  Failures,
};

/// `frequency` and `firings` are Steady and Total of an impulse of 1.
struct Measure {
  MeasureKind kind = MeasureKind::Steady;
  Span span;
  /// The condition, the goal, or what accrues per hour.
  ExprId subject = no_expr;
  /// An index into `Model::impulse_sets`, or -1.
  int impulses = -1;
  ExprId avoiding = no_expr;
  /// A lone time is `to`.
  ExprId from = no_expr;
  ExprId to = no_expr;
  bool is_probability = false;
  /// A mean of a number that has no unit.
  bool is_plain_number = false;
  /// What one history gives: arithmetic over the leaves Total, Average and At. The subject is then unused.
  ExprId outcome = no_expr;
  /// For a percentile.
  ExprId level = no_expr;
  /// It is one row of several, and need be no finer than the outcome's spread calls for.
  bool is_of_distribution = false;
  /// For a total: the rate, and if the subject flows, the subject with its weight.
  ExprId discount = no_expr;
  ExprId discounted_subject = no_expr;
  /// For Steady and Average: its split among the parts is wanted too.
  bool is_blamed = false;
  /// For that: its impulses again, as a set for each part that earns any.
  std::vector<int> impulses_by_part;
};

/// For a level that a percentile cannot have.
std::string level_message(double level);

enum class Backend { Ctmc, SemiMarkov, Simulation };

std::string_view name_of(Backend backend);
std::optional<Backend> backend_named(std::string_view name);

struct Setting {
  std::string parameter;
  Span span;
  ExprId value = no_expr;
  Dimension dimension;
};

/// What a study varies: parameters, or one argument of a law.
struct Axis {
  std::string label;
  Span span;
  /// Several for a parameter of every member of an array.
  std::vector<std::string> parameters;
  /// For a law, where the argument stands in its encoding; otherwise -1.
  int law_offset = -1;
  Dimension dimension;
  bool is_whole = false;
  /// A range, with a step or a number of points; or a list of values; or a law; or none, for a derivative.
  ExprId low = no_expr;
  ExprId high = no_expr;
  ExprId step = no_expr;
  ExprId points = no_expr;
  bool is_log = false;
  std::vector<ExprId> values;
  ExprId law = no_expr;
};

struct Column {
  std::string label;
  ExprId value = no_expr;
  Dimension dimension;
};

/// A condition as a function of conditions on single parts, whose importance or cut sets are wanted.
struct Structure {
  struct Condition {
    std::string label;
    ExprId id = no_expr;
    /// The label is the name of its part, which has no other.
    bool is_whole_part = false;
    /// Its value while the part works, if the part's `up` tells.
    std::optional<bool> if_working;
  };

  /// Under `columns_switch` each part takes a copy of `up`.
  static constexpr std::size_t most_ranked_by_measures = 500;

  ExprId up = no_expr;
  std::vector<Condition> conditions;
  /// For cut sets: the highest order, and how many to list.
  ExprId order = no_expr;
  ExprId top = no_expr;
  /// What the model calls the pieces of `up`.
  std::map<ExprId, std::string> names;
};

struct Study {
  enum class Kind {
    Sweep,     // a column for each subject
    Maximize,  // the objective, then margins that must not be negative
    Minimize,
    Solve,       // a margin
    Region,      // the left side of the first comparison, then margins
    Derivative,  // the subject
    Sensitivity,
    Uncertainty,
    Distribution,  // a column for each statistic
    Occupancy,     // a column for each state
    Importance,    // the unavailability; under `columns_switch`, `importance_columns` more for each part
    Argument,      // none: it is one of the arguments that another query finds
    Fit,           // none
    Plan,
    Trial,
    Blame,    // the measure
    CutSets,  // the unavailability; under `columns_switch`, one more for each set that it lists
  };
  /// The chance that the part's condition holds, the unavailability if it does and if not, and the chance
  /// that it decides.
  static constexpr int importance_columns = 4;

  Kind kind = Kind::Sweep;
  std::vector<Column> columns;
  std::vector<Axis> axes;
  int of_query = -1;
  int of_axis = -1;
  /// For Solve: the margin must be exactly 0.
  bool is_equation = false;
  /// For Sensitivity: the axes are the speeds of transitions, and exist only under `speeds_switch`.
  bool is_by_transition = false;
  std::optional<Fit> fit;
  std::optional<Plan> plan;
  /// For a distribution: the text of its outcome.
  std::string label;
  std::optional<Structure> structure;

  bool is_table() const {
    return kind == Kind::Sweep || kind == Kind::Region || kind == Kind::Sensitivity ||
           kind == Kind::Occupancy || kind == Kind::Importance || kind == Kind::Fit || kind == Kind::Trial;
  }
  /// It is taken at the values that the parameters have.
  bool is_local() const { return kind == Kind::Derivative || kind == Kind::Sensitivity; }
};

/// A setting of this name gives each timed transition a hidden parameter for its speed. No model can spell
/// it.
inline constexpr const char* speeds_switch = "all speeds";
/// A setting of this name gives the study of a structure the measures that it needs if its parts are not
/// independent. Its text names the query. For cut sets its law lists them, each ended by 0: a condition is
/// numbered from 1, and is negative if it fails by being false.
inline constexpr const char* columns_switch = "all columns";

struct Query {
  /// A requirement is named by its text.
  std::string name;
  Span span;
  bool is_requirement = false;
  ExprId value = no_expr;
  Dimension dimension;
  std::vector<Setting> settings;
  std::optional<Backend> backend;
  Span backend_span;
  /// With a study, `value` only says that the query is valid.
  std::optional<Study> study;
  /// A derivative or an argument inside another query.
  bool is_hidden = false;
  /// Why a property of a PRISM model cannot be answered. That is no fault of the model's, or of the other
  /// properties.
  std::optional<Diagnostic> refusal;
};

struct Model {
  Expressions expressions;
  const Source* main_source = nullptr;
  bool has_units = false;
  std::vector<Parameter> parameters;
  std::vector<Variable> variables;
  std::vector<Level> levels;
  /// In order of declaration.
  std::vector<Transition> transitions;
  std::vector<std::vector<Impulse>> impulse_sets;
  std::vector<Measure> measures;
  /// Those of the file in order, then the hidden ones.
  std::deque<Query> queries;

  /// The `let`s of parts that are in no array, for completion.
  std::vector<std::string> derived_names;

  /// The index of a parameter, or -1.
  int find_parameter(std::string_view name) const;
  /// The parameters that a path names, with or without the indices of arrays.
  std::vector<int> parameters_named(std::string_view pattern) const;
  /// Transitions in the order in which they fire when due together.
  std::vector<int> firing_order() const;
};

/// The expressions of a transition, each once or more.
std::vector<ExprId> expressions_of(const Transition& transition);
/// Where the first step of a path such as `eq["P.1"].up` ends, from `start` on.
std::size_t end_of_step(std::string_view path, std::size_t start = 0);
/// Whether `pattern` names the parameter, with or without the index of each array on the way.
bool names_parameter(std::string_view pattern, std::string_view name);
std::string unknown_parameter_message(const Model& model, std::string_view name);
std::string unreachable_state_message(Span state);
std::vector<int> variables_written(const Transition& transition);

}  // namespace rel::ir
