#include "gsmp/laps.h"

#include <numeric>

#include "gsmp/visits.h"

namespace rel::gsmp {

const LapCourse::Run& LapCourse::run_to(double time) {
  // Against making a kernel and solving it once.
  constexpr double work_of_lap = 0.02;
  if (runs_.contains(time)) return runs_.at(time);
  const std::pair planned = planner_(time);
  planned.first->run(
      time, effort_,
      [&](int level) { return planned.first->work(level) * (1 + work_of_lap * planned.second); },
      [&](Budget& budget) { runs_.emplace(time, march(planned.first, time, planned.second, budget)); });
  return runs_.at(time);
}

LapCourse::Run LapCourse::march(const std::shared_ptr<Plan>& plan, double time, double laps, Budget& budget) {
  Run run{plan, std::vector<double>(graph_.size())};
  const Mesh mesh = plan->mesh(effort_.level);
  const Kernel kernel(mesh, discount_, budget);
  const double stiffness = std::max(plan->stiffness(), laps);
  Visits visits(kernel, effort_.tolerance / stiffness, budget, Visits::Span::OneLap);
  std::vector<double> entering = kernel.initial();
  std::vector<double> all(kernel.site_count());
  for (std::int64_t lap = 0; lap < static_cast<std::int64_t>(laps); ++lap) {
    std::vector<double> next(kernel.site_count());
    const std::vector<double> own = visits.from(std::move(entering), &next);
    std::ranges::transform(all, own, all.begin(), std::plus());
    entering = std::move(next);
    budget.spend(static_cast<double>(all.size()));
  }
  for (const CellClass& closed : visits.closed_classes()) {
    if (!kernel.frame_of(closed.cells[0]).ways.empty())
      throw NotApplicable("its ages cannot be followed to the end of the time");
  }
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell) {
    const Frame& frame = kernel.frame_of(cell);
    const auto own = std::span(frame.ways.empty() ? all : entering)
                         .subspan(kernel.first_site(cell), kernel.sites_in(cell));
    run.chances[frame.node] += std::accumulate(own.begin(), own.end(), 0.0);
    if (frame.ways.empty()) std::ranges::fill(own, 0);
  }
  run.entries = plan->ledger().read(kernel, all);
  run.missing = plan->tail(mesh) * std::fabs(std::accumulate(all.begin(), all.end(), 0.0));
  note({visits.residual() * stiffness, std::fabs(run.entries[plan->ledger().forgotten()]) / time});
  return run;
}

std::vector<double> LapCourse::at(double time, Side side) {
  if (side == Side::Before) return sample(time, side);
  if (time == 0) return start_of(planner_(0).first->frames());
  const Run& run = run_to(time);
  const Frames& frames = run.plan->frames();
  std::vector<bool> is_led_to(frames.size());
  const SparseRows edges = frames.edges();
  for (const NodeId target : edges.columns) is_led_to[target] = frames[target].starts_lap;
  note(run.plan->accuracy_of(run.chances, run.missing,
                             [&](FrameId id) { return frames[id].ways.empty() || is_led_to[id]; }));
  return run.chances;
}

std::vector<double> LapCourse::sample(double /*time*/, Side /*side*/) {
  throw NotApplicable("ages under a calendar are followed up to one time, and not along a curve");
}

Course::Accrued LapCourse::until(double time, double length) {
  const Run& run = run_to(time);
  const auto lasts = [&](FrameId id) { return !run.plan->frames()[id].ways.empty(); };
  const Accuracy accuracy = run.plan->accuracy_of(run.entries, run.missing * time, lasts);
  note({accuracy.relative, accuracy.absolute / length});
  return {run.plan->ledger(), run.entries};
}

}  // namespace rel::gsmp
