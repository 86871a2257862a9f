#pragma once

#include <utility>

#include "base/communicator.h"
#include "base/effort.h"
#include "base/estimate.h"
#include "ir/model.h"
#include "model/compiled_model.h"

namespace rel {

inline constexpr double default_numerical_precision = 1e-6;
inline constexpr double default_mesh_precision = 1e-4;
inline constexpr double default_simulated_precision = 1e-2;

/// What every back end is asked to achieve.
struct Request {
  double numerical_precision = default_numerical_precision;
  double simulated_precision = default_simulated_precision;
  /// A fixed number of histories, instead of a precision.
  std::optional<std::uint64_t> runs;
  std::uint64_t seed = 1;
  std::size_t max_states = 20'000'000;
  Control control;
  /// Say how each measure is answered, and do not simulate.
  bool explains = false;
  /// Numerical methods aim at the precision times this, though only the precision is required.
  double aim = 1;
  /// The times to read the measure at, if not its own; and the latest that the same model will be asked for.
  std::optional<Window> window;
  double horizon = 0;
  /// Only for work on the main thread.
  Communicator* communicator = nullptr;
  /// Of one study.
  std::size_t max_points = 10'000'000;
  /// Simulate only enough for a first answer.
  bool is_rough = false;
  /// The answer will be compared with others of the same seed, so its histories should pair off with theirs.
  bool is_paired = false;
  std::uint64_t least_histories = 0;
  /// No precision was asked for, so a mesh of ages, whose levels are dear, may stop short of the default.
  bool is_lenient = false;
  /// Simulation is ruled out, or could not give the digits.
  bool must_wait = false;
  /// As in `Effort`.
  double work = default_work;

  /// What makes a numerical answer complete.
  double precision_due(GridKind grid) const {
    constexpr double leniency = default_mesh_precision / default_numerical_precision;
    return numerical_precision * (is_lenient && grid >= GridKind::Collocated ? leniency : 1);
  }
  /// The same for what is worked out from such answers, and loses digits. It need only beat simulation.
  double precision_of_derived(GridKind grid) const {
    return is_lenient && grid >= GridKind::Collocated ? simulated_precision : numerical_precision;
  }
  void rule_out_simulation() {
    constexpr double more_work = 20;
    work *= std::exchange(must_wait, true) ? 1 : more_work;
  }
  /// For what comes before the first level.
  Effort first_effort() const { return {.control = control, .tolerance = numerical_precision, .work = work}; }
  Window window_of(const Instance& instance, const ir::Measure& measure) const {
    return window ? *window : rel::window_of(instance, measure);
  }
};

/// The `method` of an answer that the state graph alone decides.
inline constexpr const char* graph_method = "analysis of the state graph";

/// A state of an embedded chain.
struct EmbeddedRow {
  std::string state;
  double mean_stay = 0;
  std::vector<std::pair<std::string, double>> next;
};

/// Why a class of process did not answer.
struct Refusal {
  std::string model_class;
  std::string reason;
};

/// Histories are dealt into so many groups by their numbers, to judge differences between paired answers.
inline constexpr std::size_t jackknife_groups = 32;

/// The share of all histories whose outcome lies in (low, high]; or at `low`, if the two are equal.
struct HistogramBin {
  double low;
  double high;
  Estimate share;
};

/// One measure, answered by one back end.
struct Answer {
  Estimate estimate;
  ir::Backend backend = ir::Backend::Simulation;
  /// The class of process, and what puts the model in it.
  std::string model_class;
  std::string class_reason;
  std::string method;
  GridKind grid = GridKind::None;
  /// The histories were played by the memoising simulator.
  bool is_memoised = false;
  /// Why the answer cannot be relied on to the precision asked, if so.
  std::string shortfall;
  /// The shortfall is such that even the stated error may not hold.
  bool is_in_doubt = false;
  /// Why no numerical method applied.
  std::string reason;
  /// The classes that were tried first, each with its own reason.
  std::vector<Refusal> passed_over;
  /// When a lowest or highest value occurs.
  std::optional<double> time;
  std::size_t states = 0;
  std::uint64_t histories = 0;
  /// The work that they took.
  double events = 0;
  /// For a paired request: the value with each of the `jackknife_groups` left out in turn.
  std::vector<double> jackknife;
  /// For a percentile of a distribution.
  std::vector<HistogramBin> histogram;
  /// For a measure that is blamed: one for each of its `Players`, and one for the rest.
  std::vector<Estimate> shares;
  /// The event in question was never seen, so that only a bound is known.
  bool unobserved = false;
  /// Nothing more could be observed, as the structure of the model shows.
  bool is_conclusive = false;
  /// Only if the request `explains`.
  std::vector<EmbeddedRow> embedded_chain;
  Span span;
  /// A study that solved no model.
  bool is_formula = false;
  /// How a simulation closed in: the estimate after each round, by the events spent.
  std::vector<std::pair<double, Estimate>> trace;
};

inline bool is_first_passage(ir::MeasureKind kind) {
  using enum ir::MeasureKind;
  return kind == Reliability || kind == Unreliability || kind == Mttf || kind == Reach;
}

/// One that only PRISM's properties ask for.
inline bool is_until(ir::MeasureKind kind) {
  return kind == ir::MeasureKind::Until || kind == ir::MeasureKind::EarnedUntil;
}

inline bool is_extreme(ir::MeasureKind kind) {
  return kind == ir::MeasureKind::Lowest || kind == ir::MeasureKind::Highest;
}

inline bool is_long_run(ir::MeasureKind kind) {
  using enum ir::MeasureKind;
  return kind == Steady || kind == Mut || kind == Mdt || kind == FailureFrequency || kind == Operational;
}

}  // namespace rel
