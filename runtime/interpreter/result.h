#pragma once

#include <memory>

#include "model/findings.h"

namespace rel {

struct Options {
  std::optional<ir::Backend> backend;
  /// Tries the numerical back ends even for a query that asks for simulation.
  bool ignores_using_simulation = false;
  /// Relative. Without it each kind of back end has its own default.
  std::optional<double> precision;
  std::optional<std::uint64_t> runs;
  std::uint64_t seed = 1;
  /// 0 for one on each core.
  int threads = 0;
  std::size_t max_states = Request().max_states;
  /// The time limit, which `started` turns into a deadline.
  std::optional<double> seconds;
  Control control;
  /// How much of the time that is left this query may take.
  double time_share = 1;
  /// Find how each measure is answered, and stop short of simulating.
  bool explains = false;
  Communicator* communicator = nullptr;
  std::size_t max_points = Request().max_points;
  ReadingLimits reading;
  /// The gate that a fault tree is asked about, if not its only top gate.
  std::string top;
  /// The other queries of this run. Their measures share its histories, and all get a rough answer first.
  std::vector<int> companions;
};

/// The answer to a query or a requirement.
struct Result {
  enum class Truth { No, Yes, Undecided };

  std::string name;
  std::string unit;
  /// NaN if a limit came before any answer.
  Estimate estimate;
  /// For a condition.
  std::optional<Truth> truth;
  /// A back end's name, or "formula". With several back ends, the least exact.
  std::string method;
  /// Why the precision was not reached, if it was not.
  std::string shortfall;
  /// When a lowest or highest value occurs.
  std::optional<double> time;
  /// The measures that it was worked out from.
  std::vector<Answer> answers;
  /// For a study.
  std::optional<ir::Study::Kind> study;
  std::shared_ptr<const Findings> findings;

  bool is_requirement = false;

  /// A requirement does not hold, or a search found nothing, and no limit is to blame.
  bool is_unmet() const {
    return is_requirement ? truth != Truth::Yes && !std::isnan(estimate.value)
                          : findings && findings->is_unmet && shortfall.empty();
  }
  /// For a table, the weakest of its cells'.
  ErrorKind error_kind() const {
    if (!is_table()) return estimate.kind;
    ErrorKind kind = ErrorKind::Bound;
    for (const Estimate& cell : findings->table->cells)
      kind = std::isnan(cell.value) ? kind : std::max(kind, cell.kind);
    return kind;
  }
  /// It has rows, and no one value.
  bool is_table() const { return findings && findings->table && std::isnan(estimate.value); }
};

inline const char* name_of(ErrorKind kind) {
  constexpr std::array names = {"bound", "estimate", "confidence"};
  return names[static_cast<int>(kind)];
}

}  // namespace rel
