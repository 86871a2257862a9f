#pragma once

// The classes of process that have numerical methods, as a table. The recogniser goes down it, and the first
// class that fits the model and has a method for the question answers. To add a method, add a row.

#include <array>
#include <memory>

#include "model/answer.h"
#include "process/process.h"
#include "statespace/lumping.h"

namespace rel {

/// Where exploration stops for a first passage.
struct Stop {
  /// Tells one rule from another; empty for no stop.
  std::vector<double> key;
  std::function<bool(Executor&)> holds;
  /// The measure whose passage it is, if the rule is simply that.
  const ir::Measure* measure = nullptr;

  static Stop of(const ir::Measure& measure);
};

/// What a process is wanted for.
struct Need {
  Slice slice;
  Stop stop;
  Process::Question question;
  std::optional<ir::Backend> only;
  /// The long run is wanted as a function of the phase of a calendar, and not only on average.
  bool needs_phase = false;
  /// Parts that the question does not tell apart.
  std::vector<LumpedParts> lumped;
  /// If given, only this measure is read, so a class may look for such parts itself.
  const ir::Measure* symmetric_for = nullptr;
};

/// A slice of a model as a process of some class, or else why it is not one.
struct Membership {
  std::shared_ptr<Process> process;
  std::string refusal;
};

struct ProcessClass {
  enum class Breadth {
    /// It has the fewest states of all, so that no other class is tried if it has too many.
    Base,
    /// Why a model is not in it is worth telling in a short answer.
    General,
    /// It takes what the general class leaves, so its reason goes after that one's.
    Last,
    /// It is a special case, which few models could be expected to fit.
    Special
  };

  const char* name;
  /// The back end that selects it in `using`.
  ir::Backend backend;
  Breadth breadth;
  /// If not, it follows a process only from its start.
  bool has_long_run;
  /// It counts its work, and counts identical parts that have clocks.
  bool follows_ages;
  /// It may also refuse by throwing `NotApplicable`, as exploration does.
  Membership (*recognise)(const Instance& instance, const Need& need, const Request& request);
};

/// The most exact first.
std::array<const ProcessClass*, 7> classes_for(const Need& need);

}  // namespace rel
