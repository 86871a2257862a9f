#pragma once

#include <limits>

#include "mef/builder.h"
#include "mef/names.h"

namespace rel::mef {

/// What a number of the format must lie in.
struct Range {
  double low;
  double high;
  const char* rule;
};
inline constexpr double largest = std::numeric_limits<double>::max();
inline constexpr double least_positive = std::numeric_limits<double>::denorm_min();
inline constexpr Range chance_range{0, 1, "a probability must lie in 0 .. 1"};

inline constexpr unsigned in_hours = 1;
inline constexpr unsigned in_years = 2;
inline constexpr unsigned in_fit = 4;

/// What an expression depends on, through its parameters.
struct Traits {
  bool reads_mission = false;
  bool is_uncertain = false;
  /// A bit for each unit of time in which it reads a number: hours, years or FIT.
  unsigned units = 0;
};

/// What the jobs of the reader share. Definitions are lowered one at a time, each after those that it reads.
struct Lowering {
  /// What is known of a definition once it is lowered.
  struct Lowered {
    Traits traits;
    /// For a parameter: its expression, through any that only name another.
    const Element* origin = nullptr;
    bool is_condition = false;
    /// The uncertain inputs that it declares.
    std::vector<syntax::Axis> axes;
  };

  const Definitions& definitions;
  Diagnostics& diagnostics;
  bool is_imported;
  Names names{definitions, diagnostics};
  std::vector<Lowered> lowered = std::vector<Lowered>(definitions.all().size());
  /// The definition that is being lowered.
  int current = -1;
  /// The value of each deviate, so that one which is read twice is drawn once.
  std::unordered_map<const Element*, syntax::Expr> deviates;
  /// Inside a branch: the condition under which it is taken.
  std::optional<syntax::Expr> guard;
  std::size_t group_events = 0;
  std::vector<syntax::Statement> statements;

  /// Under the name of the current definition, or a fresh one that starts with it.
  syntax::Word own_name() const { return {names[current], definitions[current].name.span}; }
  syntax::Word derived_name(const char* suffix, Span span) {
    return {names.fresh(names[current] + suffix), span};
  }

  template <class Form>
  void add(Span span, Form form) {
    statements.emplace_back(span).form = std::move(form);
  }
  /// Makes an expression cheap to repeat, by giving it a name.
  syntax::Expr shared(syntax::Expr expr);
  /// Refuses a literal outside the range now, and anything else once the parameters have their values. In a
  /// branch, the latter only if that is taken.
  syntax::Expr checked(syntax::Expr expr, const Range& range);
  Traits traits_of(const Element& expression) const;
  /// An expression, or what the parameter that it names comes down to.
  const Element& origin_of(const Element& expression) const;
};

}  // namespace rel::mef
