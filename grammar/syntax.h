#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "source.h"
#include "unicode.h"

namespace rel::syntax {

struct Word {
  std::string text;
  Span span;
};

struct Expr {
  enum class Kind {
    Number,     // `number`, and a unit in `word`
    Boolean,    // `number` is 0 or 1
    Name,       // `word`
    Member,     // operands[0].word
    Index,      // operands[0][operands[1]]
    Call,       // word(operands), with `labels` naming the arguments or empty
    Prefix,     // word operands[0]
    Chain,      // operands[0] labels[0] operands[1] ..., left to right
    If,         // condition, then, else
    By,         // operands[0] is the machine; the rest are Case
    Case,       // `labels` are states, or `else`; operands[0] is the value
    Mixture,    // law, weight, law, weight, ...
    Else,       // the rest of a probability
    Range,      // operands[0] .. operands[1]
    Generator,  // operands[0], then clauses: `for labels[i] in operands[i]`, or with no label `if
                // operands[i]`
    List,       // [operands]
    Table,      // table from operands[0]
    Text,       // `word` in quotes. A file's name has `labels`, each with a Text, or a Name as the unit
    Fit,        // fit operands[0], a Call, from operands[1]
    Refused,    // an error, whose message is `word`
  };
  /// How a number's unit is attached: `2 h`, `2/h` or `2 / h`.
  enum class UnitForm { None, Times, Per, SpacedPer };

  Kind kind = Kind::Number;
  Span span;
  Word word;
  double number = 0;
  bool integer = false;
  bool is_bracketed = false;
  UnitForm unit_form = UnitForm::None;
  std::vector<Expr> operands;
  std::vector<Word> labels;
};

/// A path such as `pumps[0].mtbf`, spelt without spaces.
inline std::string path_text(const Expr& path) {
  if (path.kind == Expr::Kind::Name) return path.word.text;
  if (path.kind == Expr::Kind::Member) return path_text(path.operands[0]) + "." + path.word.text;
  if (path.kind == Expr::Kind::Index)
    return path_text(path.operands[0]) + "[" + path_text(path.operands[1]) + "]";
  if (path.kind == Expr::Kind::Text) return '"' + normalised_name(path.word.text) + '"';
  return std::string(path.span.text());
}

/// Measures that PRISM's properties need. No .rel file can spell these names.
inline constexpr const char* until_measure = "U[]";
inline constexpr const char* earned_until_measure = "R[F]";
/// Nor these signs, for operations that differ in PRISM. See `ir::prism_rules`.
inline constexpr const char* prism_divide = "PRISM /";
inline constexpr const char* prism_mod = "PRISM mod";
inline constexpr const char* prism_integer_power = "PRISM ^";

struct Branch {
  Word state;
  /// Absent for a lone target.
  std::optional<Expr> probability;
};

struct Action {
  enum class Kind { Set, Add, Subtract, Renew };
  Kind kind = Kind::Set;
  Expr target;
  /// For a renewal, the share of age that it takes off.
  std::optional<Expr> value;
};

struct Transition {
  enum class Trigger { Rate, After, Every, On, Immediately };
  std::optional<Word> name;
  std::vector<Word> sources;
  std::vector<Branch> branches;
  Trigger trigger = Trigger::Rate;
  std::optional<Expr> argument;
  std::optional<Expr> first;
  std::optional<Expr> guard;
  std::optional<Expr> speed;
  std::optional<Expr> priority;
  std::optional<Span> keeps_age;
  std::vector<Action> actions;
};

struct Formal {
  Word name;
  std::optional<Expr> fallback;
};

struct Statement;

struct Param {
  Word name;
  Expr value;
  /// An integer constant of PRISM's.
  bool is_whole = false;
  /// It is left out if its scope declares the name otherwise, as is the `mission` of a fault tree.
  bool gives_way = false;
};
struct Let {
  Word name;
  Expr value;
};
struct Function {
  Word name;
  std::vector<Formal> formals;
  Expr body;
};
struct States {
  std::vector<Word> names;
};
struct Initial {
  std::vector<Branch> branches;
};
struct Variable {
  Word name;
  std::optional<Expr> range;
  Expr initial;
};
struct Level {
  Word name;
  Expr range;
  Expr initial;
  Expr rate;
};
struct Component {
  Word name;
  std::vector<Formal> formals;
  std::vector<Statement> body;
};
struct Part {
  Word name;
  /// With an `element`, the list that it runs over.
  std::optional<Expr> size;
  Expr call;
  std::optional<Word> element;
};
struct Regime {
  struct Phase {
    Word name;
    Expr duration;
  };
  Word name;
  std::vector<Phase> phases;
};
struct Reward {
  struct Item {
    Expr amount;
    std::optional<Expr> condition;
    std::optional<Expr> transition;
  };
  Word name;
  std::vector<Item> items;
};
struct Import {
  Word target;
  bool is_file = false;
};
struct Setting {
  Expr parameter;
  Expr value;
};
/// What a study varies.
struct Axis {
  Expr name;
  std::optional<Expr> range;
  std::optional<Expr> step;
  std::optional<Expr> points;
  std::optional<Span> log;
  std::optional<Expr> values;
  std::optional<Expr> law;
};
struct Study {
  /// `sweep`, `maximize`, ...
  Word kind;
  std::vector<Expr> subjects;
  std::vector<Axis> axes;
  bool is_by_transition = false;
};
/// A query, or a requirement, which has no name.
struct Query {
  std::optional<Word> name;
  Expr value;
  std::vector<Setting> settings;
  std::optional<Word> backend;
  /// With a study, `value` is its first subject.
  std::optional<Study> study;
  std::vector<Expr> constraints;
};
/// A range that a number of a fault tree must lie in, with the parameters as they are loaded.
struct Check {
  Expr value;
  double low = 0;
  double high = 0;
  std::string rule;
  bool is_warning = false;
};
/// What a statement that did not parse seems to declare, so that uses of it draw no further errors.
struct Broken {
  std::vector<Word> names;
};

struct Statement {
  Span span;
  std::variant<Broken, Param, Let, Function, States, Initial, Variable, Level, Component, Part, Regime,
               Reward, Import, Transition, Query, Check>
      form;

  template <class Form>
  const Form* as() const {
    return std::get_if<Form>(&form);
  }
};

/// Units met while parsing. A model with none is free of unit checks.
struct UnitUse {
  bool certain = false;
  /// The `h` of each `1 / h`, which is a unit unless the model declares that name.
  std::vector<std::string> unless_declared;
  /// The names that `for` and `in` declare.
  std::vector<std::string> bound;
};

struct File {
  std::vector<Statement> statements;
  UnitUse units;
};

}  // namespace rel::syntax
