#pragma once

// The levels of one history, as in a fluid stochastic Petri net. Between events each follows a straight line,
// and its crossing is due when that meets the next constant that it is compared with, or a bound. There the
// level is given that value exactly, so that rounding cannot carry it past.
//
// Invariant: between steps, each mark's variable has the sign that the level less the mark has just
// afterwards. On a mark that depends on the rate, and the rate on the signs; they are found together, by
// iteration.

#include "simulation/clocks.h"

namespace rel::simulation {

class Levels {
 public:
  /// Sets a variable, and tells whatever reads it.
  using Setter = std::function<void(int variable, std::int32_t value)>;

  Levels(const DependencyGraph& dependencies, Executor& executor, Clocks& clocks, Setter set);

  bool empty() const { return gauges_.empty(); }
  /// Back to the initial values. `update` must follow.
  void reset();
  void take_over(const Levels& other);

  /// Reads what a transition does to levels, in the state before its step.
  void notice_firing(int transition);
  /// The rate of this crossing's level may have changed.
  void notice_rate(int crossing);
  void notice_change(int variable) {
    for (const int crossing : dependencies_.variables[variable].crossings) notice_rate(crossing);
  }
  /// Gives new lines, signs and crossings to the levels that were noticed.
  void update();

 private:
  struct Gauge {
    const ir::Level* level;
    double low;
    double high;
    double initial;
    /// In step with the level's marks.
    std::vector<double> thresholds;
    /// Those within the bounds, and the bounds, in order.
    std::vector<double> stops;
    /// The levels of a group read each other's signs.
    std::size_t group = 0;
    /// As it was last worked out, whether or not a bound stops the level.
    double rate = 0;
  };
  /// What the step does to a level.
  struct Fill {
    int transition = -1;
    bool adds = false;
    double amount = 0;
    /// It was worked out from a level, and so has its rounding.
    bool is_rounded = false;
  };

  void form_groups();
  void touch(int level);
  bool is_due(int level) const;
  double value_now(int level);
  void set_sign(int variable, std::int32_t sign);
  /// Gives a level whose sign did not settle, if any.
  std::optional<int> settle_signs(const std::vector<int>& group, bool may_rest_beyond);
  void schedule(int level);

  const DependencyGraph& dependencies_;
  const CompiledModel& compiled_;
  Executor& executor_;
  Clocks& clocks_;
  Setter set_;
  std::vector<Gauge> gauges_;
  std::vector<std::vector<int>> groups_;
  /// By transition, for a crossing.
  std::vector<int> level_of_;
  std::vector<Fill> fills_;
  /// Levels whose rates are to be looked at, and groups that need new lines.
  std::vector<int> noticed_;
  std::vector<std::size_t> touched_;
};

}  // namespace rel::simulation
