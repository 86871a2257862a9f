#pragma once

// Studies see a model only as a function from a point to some estimates.

#include <atomic>
#include <memory>
#include <span>

#include "ir/interval.h"
#include "model/findings.h"

namespace rel::studies {

using Point = std::vector<double>;

struct Range {
  std::string label;
  std::string unit;
  Span span;
  double low = 0;
  double high = 0;
  /// The parameter's value outside the study.
  double current = 0;
  bool is_whole = false;
  bool is_log = false;
  /// If the user has listed or spaced them.
  std::vector<double> values;
  /// For an uncertain parameter, the encoding of its law.
  std::vector<double> law;
  /// It changes only the times that measures are read at.
  bool is_time = false;

  /// So many values from one end to the other: fewer if they must be whole.
  std::vector<double> spread(std::size_t count, bool geometrically) const;
  /// Past this ratio of its ends, even steps would skip the lower orders of magnitude.
  static constexpr double widest_even = 20;
  bool is_wide() const { return is_log || (low > 0 && high > widest_even * low); }
  /// A value with its unit, for a message.
  std::string show(double value) const;
};

/// False for the cell of a point that failed or was not reached.
inline bool has_value(const Estimate& estimate) { return !std::isnan(estimate.value); }

struct Reading {
  /// Empty if it failed.
  std::vector<Estimate> values;
  /// Why it failed or fell short.
  std::string mark;
  /// Where the fault is that made it fail.
  Span fault;
  bool was_interrupted = false;
  /// It has values, but its time was up.
  bool is_out_of_time = false;
  /// It failed only because it would have had to be simulated.
  bool is_unsolved = false;
  std::optional<ir::Backend> backend;
  GridKind grid = GridKind::None;
  std::string reason;
  /// Roughly the microseconds that it took, counted so that it does not depend on the machine.
  double work = 0;
  /// Of its simulations: the most histories that any had, and the events of all.
  std::uint64_t histories = 0;
  double events = 0;
  /// If it was paired: by column, as `Answer::jackknife`. Empty for a column that has none.
  std::vector<std::vector<double>> jackknives;
  std::vector<HistogramBin> histogram;
  std::vector<Estimate> shares;

  /// What another process needs of one that did not fail.
  auto fields() {
    return std::tie(values, mark, backend, grid, reason, is_out_of_time, work, histories, events, jackknives);
  }
  bool ok() const { return !values.empty(); }
  bool is_simulated() const { return backend == ir::Backend::Simulation; }
};

struct Manner {
  /// Ask more of the measures until each value itself has the precision.
  bool sharpens = false;
  /// Fail rather than simulate.
  bool is_numerical = false;
  /// Use other random numbers than all other readings do.
  bool is_fresh = false;
  /// These are as in a `Request`.
  bool is_rough = false;
  bool is_paired = false;
  std::optional<double> precision;
  std::uint64_t least_histories = 0;
  bool reads_only_first = false;
  /// Under a time limit: how many readings are still to share what is left of it. Each counts it down.
  std::atomic<std::int64_t>* readings_left = nullptr;
  /// Tells one such sharing from the last.
  int pass = 0;
  /// The readings that follow differ only in this axis, which is a time and takes these values.
  int line_axis = -1;
  std::span<const double> line;
};

/// One thread's way to evaluate points. It remembers what the next point can reuse.
class Probe {
 public:
  virtual ~Probe() = default;
  virtual Reading read(const Point& point, const Manner& manner) = 0;
};

class Subject {
 public:
  std::vector<Range> ranges;
  std::vector<StudyTable::Column> columns;
  /// For a distribution: what it is of.
  std::string label;
  std::function<std::unique_ptr<Probe>()> make_probe;
  /// The range of a column over the box between two points, if it is a formula of the parameters. It is taken
  /// from the model at its present size, so it must be checked against readings.
  std::function<std::optional<ir::Interval>(std::size_t column, const Point& low, const Point& high)> formula;
  Request request;
  Span span;
  /// Gathers the least exact back end of all readings, and why it was used.
  Findings findings;

  /// What a value found from numerical readings must have to be complete.
  double precision() const { return request.precision_of_derived(findings.grid); }
  Reading read(const Point& point, const Manner& manner = {});
  /// Reads points on all threads, in batches of neighbours. Points after an interruption are marked as such.
  void read_all(std::size_t count, std::size_t batch,
                const std::function<void(std::size_t, Point&)>& point_at,
                const std::function<void(std::size_t, Reading&)>& take, const Manner& manner = {});
  std::vector<Reading> read_all(const std::vector<Point>& points, const Manner& manner = {});
  /// Throws the fault or the interruption behind a reading that failed.
  [[noreturn]] void fail(const Reading& reading) const;

 private:
  void note(const Reading& reading);
  /// Those of [begin, end) that are `wanted`.
  void read_some(std::size_t begin, std::size_t end, std::size_t count, std::size_t batch,
                 const std::function<bool(std::size_t)>& wanted,
                 const std::function<void(std::size_t, Point&)>& point_at,
                 const std::function<void(std::size_t, Reading&)>& take, const Manner& manner);

  std::vector<std::unique_ptr<Probe>> probes_;
};

/// Throws `ModelError` past the limit.
void check_points(double count, std::size_t most, Span span);

Findings sweep(Subject& subject);
/// The first column is the objective, and the others are margins.
Findings optimise(Subject& subject, bool maximises);
Findings search_noisy(Subject& subject, bool maximises);
Findings solve(Subject& subject, bool is_equation);
Findings region(Subject& subject);
Findings derivative(Subject& subject);
/// By transition, the axes are speeds, whose values say nothing.
Findings sensitivity(Subject& subject, bool is_by_transition);
Findings uncertainty(Subject& subject);
Findings distribution(Subject& subject);
Findings occupancy(Subject& subject);
/// From the unavailability and then `ir::Study::importance_columns` for each part.
StudyTable importance(const std::vector<Estimate>& columns, const ir::Structure& structure);
std::vector<double> criticalities(const std::vector<Estimate>& columns, const ir::Structure& structure);
/// `players` names all rows but the last.
Findings blame(Subject& subject, std::vector<std::string> players);

}  // namespace rel::studies
