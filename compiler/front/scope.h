#pragma once

#include <map>
#include <memory>

#include "ir/model.h"
#include "syntax.h"

namespace rel::front {

struct List;
struct NetworkElement;
struct Scope;

/// A checked expression. One that is not `ok` has had its error reported, and draws no more.
struct Value {
  ir::ExprId id = ir::no_expr;
  ir::Dimension dimension;
  /// For a reward, `id` is what accrues per hour.
  std::vector<ir::Impulse> impulses;
  /// Where it was written, if it is an argument or a parameter.
  Span origin;
  /// The cell of a table that it is.
  const ir::Table::Cell* cell = nullptr;

  bool ok() const { return id != ir::no_expr; }
};

/// Whatever a name or a path stands for.
struct Entity {
  enum class Kind { Invalid, Value, Part, Array, Transitions, Function, Component, List, Row, Element };

  Kind kind = Kind::Invalid;
  Value value;
  /// Set when the value is a variable, which may be assigned.
  int variable = -1;
  /// The scope of a part or a regime; for a function or a component, the one that declares it.
  Scope* scope = nullptr;
  const syntax::Statement* declaration = nullptr;
  std::vector<int> transitions;
  /// For a list, and for an array, which is a list of parts.
  std::shared_ptr<const List> list;
  const ir::Table* table = nullptr;
  std::size_t row = 0;
  std::shared_ptr<const NetworkElement> element;

  static Entity of(Value value) { return {value.ok() ? Kind::Value : Kind::Invalid, std::move(value)}; }
  static Entity part(Scope* scope) { return {.kind = Kind::Part, .scope = scope}; }
  bool is_list() const { return list != nullptr; }
};

struct List {
  /// The text that each element begins with, if they all differ. Otherwise there are none, and a reason.
  struct Tags {
    std::vector<std::string> texts;
    std::map<std::string, std::size_t> places;
    /// Some look like numbers.
    bool has_numbers = false;
    std::string why_none;
  };

  std::vector<Entity> items;
  /// Worked out when they are first needed.
  mutable std::optional<Tags> tags;
};

/// A declared name. Its meaning is worked out at its first use, so that order in the file does not matter.
struct Symbol {
  enum class Status { Waiting, Resolving, Resolved };

  Span span;
  Status status = Status::Waiting;
  Entity entity;
  const syntax::Statement* declaration = nullptr;
  /// For a formal argument: what was passed, and the scope in which to read it.
  const syntax::Expr* argument = nullptr;
  Scope* argument_scope = nullptr;
  std::vector<Scope*> parts;
  /// For a state, its number.
  int state = -1;
  bool is_read = false;
  /// For a level, its number.
  int level = -1;
};

/// The top level, a part, a regime, or the local names of a call or a generator.
struct Scope {
  Scope* parent = nullptr;
  /// The path that its names are shown with, such as `pumps[0]`.
  std::string path;
  /// The same with numbers for tags; and its own tag, if it is a member of an array that has them.
  std::string numbered_path;
  std::string tag;
  std::map<std::string, Symbol, std::less<>> symbols;
  /// Its statements, with those of its imports in their place.
  std::vector<const syntax::Statement*> statements;
  /// The variable of its state machine, or -1.
  int machine = -1;
  std::vector<std::string> state_names;
  /// For a part or a call of the standard library: where the model asks for it.
  Span site;
  /// The components being instantiated around it, to refuse one that contains itself.
  const syntax::Component* component = nullptr;
  const Scope* container = nullptr;
  /// At least this many parts are made as it is, counting those of the arrays around it.
  double copies = 1;

  std::string qualified(const std::string& name) const { return path.empty() ? name : path + "." + name; }
  std::string numbered(const std::string& name) const {
    return numbered_path.empty() ? name : numbered_path + "." + name;
  }
};

}  // namespace rel::front
