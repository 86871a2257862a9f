#pragma once

// The range of an expression whose operands range over intervals, by interval arithmetic. It aims at the
// inclusion property: the result holds every value that the operation gives in doubles. The ends are not
// rounded outwards, so it says nothing of exact arithmetic; `rounding_of` covers that. An operand that stands
// twice is taken as two independent ones (the dependency problem), which widens the range. Where a comment
// below says "sampled", inclusion is not assured.
// Source: Boost's "Interval Arithmetic Library", doc/interval.htm in https://github.com/boostorg/interval

#include <optional>
#include <span>

#include "ir/evaluator.h"

namespace rel::ir {

struct Interval {
  double low = 0;
  double high = 0;

  bool is_point() const { return low == high; }
  bool contains(double value) const { return low <= value && value <= high; }
};

Interval hull(Interval a, Interval b);

/// The range of a scalar operation, as computed in doubles, when its operands range over intervals.
Interval apply(const Node& node, Interval a, Interval b);

/// The operation on two scalars that a Sum, All or Any repeats. Conditions are 0 or 1.
inline Op pairwise(Op op) {
  if (op == Op::All) return Op::Min;
  return op == Op::Any ? Op::Max : op;
}

/// The range of an operation that is no leaf and reads no law, given that of each operand by its place.
Interval range_from_operands(const Expressions& expressions, const Node& node,
                             const std::function<Interval(std::size_t)>& operand);

/// The range of a law function over an interval of its argument. The hazard's is sampled.
Interval law_function_range(const Host& host, int function, const double* law, Interval argument);

/// The range of an expression while `time` runs over an interval, in the evaluator's state.
Interval range_over_time(Evaluator& evaluator, ExprId id, Interval time);

/// An expression that is a straight line over some times, as a sum of levels is.
struct Straight {
  double first;
  double last;
};
/// Nothing if it is not known to be one. Unlike intervals, this sees that two equal levels do not part.
std::optional<Straight> as_straight(Evaluator& evaluator, ExprId id, Interval time);

/// The range of an expression that reads nothing but parameters.
/// It is everything, where a law or a host's function reads a range.
Interval range_over_parameters(Evaluator& evaluator, ExprId id,
                               const std::function<Interval(int parameter)>& range_of);

/// `range_over_time` over many orders of magnitude of time, where intervals are too wide to show that `t / (1
/// + t)` settles. An expression with no piece that oscillates, switches or changes sign is sampled at every
/// doubling instead.
Interval range_in_long_run(Evaluator& evaluator, ExprId id, Interval time);

/// By how much the expression may go outside the values `seen` in it over the times, as by a narrow peak
/// between samples; 0 if no more than smoothness and the looseness of intervals explain.
double hidden_excess(Evaluator& evaluator, ExprId id, Interval time, Interval seen);

/// Times that divide the interval so that no peak of the expression can hide between a few samples.
/// Nothing if that takes too many.
std::optional<std::vector<double>> cuts_around_peaks(Evaluator& evaluator, ExprId id, Interval time);

}  // namespace rel::ir
