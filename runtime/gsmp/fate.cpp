#include "gsmp/fate.h"

#include <numeric>
#include <utility>

#include "gsmp/visits.h"

namespace rel::gsmp {
namespace {

bool knows_its_deadlines(const Frames& frames, const Frame& frame) {
  return std::ranges::none_of(frame.clocks, [&](const Frame::Clock& clock) {
    return clock.axis >= 0 && frames.delay_of(clock).is_fixed();
  });
}

/// After a random wait, no fixed delay runs on from before it.
bool loses_its_phase(const Frames& frames, const Frame& frame) {
  return frame.ways.empty() || std::ranges::any_of(frame.ways, [&](const Frame::Way& way) {
           return !way.deadline && std::ranges::any_of(way.steps, [&](const Frame::Step& step) {
             return knows_its_deadlines(frames, frames[step.target]);
           });
         });
}

void check_closed_classes(const Kernel& kernel, const Visits& visits, const Components& classes,
                          bool wants_long_run) {
  const Frames& frames = kernel.mesh().frames();
  std::vector<bool> is_taken(classes.size());
  for (const CellClass& closed : visits.closed_classes()) {
    const std::vector<NodeId>& cells = closed.cells;
    const NodeId own = classes.of[kernel.cell(cells[0]).frame];
    if (!classes.closed[own] || (wants_long_run && is_taken[own]))
      throw NotApplicable("it cannot be told whether a set of states is ever left");
    is_taken[own] = true;
    const auto is_pinned = [&](NodeId cell) { return knows_its_deadlines(frames, kernel.frame_of(cell)); };
    if (wants_long_run && std::ranges::none_of(cells, is_pinned))
      throw NotApplicable("its fixed delays may stay a random time apart for ever");
  }
}

/// Takes what has entered a class out of the visits.
double take_from(std::vector<double>& visits, const Kernel& kernel, const std::vector<NodeId>& cells) {
  double chance = 0;
  for (const NodeId cell : cells) {
    for (double& weight : std::span(visits).subspan(kernel.first_site(cell), kernel.sites_in(cell)))
      chance += std::exchange(weight, 0);
  }
  return chance;
}

Fate fate_on(const Plan& plan, const Effort& effort, bool wants_long_run, Budget& budget) {
  const Ledger& ledger = plan.ledger();
  const StateGraph& graph = *plan.frames().graph().graph;
  const Mesh mesh = plan.mesh(effort.level);
  const Kernel kernel(mesh, 0, budget);
  Visits visits(kernel, effort.tolerance / plan.stiffness(), budget);
  const Components classes(plan.frames().edges());
  check_closed_classes(kernel, visits, classes, wants_long_run);

  Fate fate{.per_hour = std::vector<double>(ledger.size()), .arrival = std::vector<double>(graph.size())};
  std::vector<double> entered = visits.from(kernel.initial());
  for (const CellClass& closed : visits.closed_classes()) {
    const std::vector<NodeId>& cells = closed.cells;
    const double entering = take_from(entered, kernel, cells);
    const double chance = visits.closed_classes().size() == 1 ? 1 : entering;
    const Frame& first = kernel.frame_of(cells[0]);
    (graph.stopped[first.node] ? fate.arrival[first.node] : fate.never) += chance;
    fate.may_never_stop |= !graph.stopped[first.node];
    if (!wants_long_run) continue;
    fate.settles &= std::ranges::any_of(
        cells, [&](NodeId cell) { return loses_its_phase(plan.frames(), kernel.frame_of(cell)); });
    if (first.ways.empty()) {
      fate.per_hour[first.node] += chance;
      continue;
    }
    const std::vector<double> cycle = ledger.read(kernel, visits.within(closed));
    const double length = std::accumulate(cycle.begin(), cycle.begin() + std::ssize(fate.arrival), 0.0);
    for (std::size_t entry = 0; entry < cycle.size(); ++entry)
      fate.per_hour[entry] += chance * cycle[entry] / length;
  }
  fate.on_the_way = ledger.read(kernel, entered);
  fate.steps = std::accumulate(entered.begin(), entered.end(), 0.0);
  const auto is_last = [&](FrameId id) { return classes.closed[classes.of[id]]; };
  const auto is_stop = [&](FrameId id) { return graph.stopped[plan.frames()[id].node]; };
  const double missing = plan.tail(mesh) * std::fabs(fate.steps);
  fate.accuracy =
      wants_long_run
          ? plan.accuracy_of(fate.per_hour,
                             plan.tail(mesh) + (visits.closed_classes().size() > 1 ? missing : 0), is_last)
          : plan.accuracy_of(fate.arrival, missing, is_stop);
  fate.accuracy.relative += visits.residual() * plan.stiffness();
  return fate;
}

}  // namespace

Fate find_fate(Plan& plan, const Effort& effort, bool wants_long_run) {
  Fate fate;
  plan.run(
      infinity, effort, [&](int level) { return plan.work(level); },
      [&](Budget& budget) { fate = fate_on(plan, effort, wants_long_run, budget); });
  return fate;
}

Fate find_discounted(Plan& plan, double rate, const Effort& effort) {
  Fate fate;
  const auto solve = [&](Budget& budget) {
    const Mesh mesh = plan.mesh(effort.level);
    const Kernel kernel(mesh, rate, budget);
    // Nothing but the discount ends the visits.
    const double stiffness = std::max(plan.stiffness(), 1 / (rate * TimeScales(plan.frames()).shortest));
    Visits visits(kernel, effort.tolerance / stiffness, budget);
    const std::vector<double> all = visits.from(kernel.initial());
    fate = {.on_the_way = plan.ledger().read(kernel, all),
            .accuracy = {visits.residual() * stiffness, plan.tail(mesh)},
            .steps = std::accumulate(all.begin(), all.end(), 0.0)};
  };
  plan.run(
      -rate, effort, [&](int level) { return plan.work(level); }, solve);
  return fate;
}

}  // namespace rel::gsmp
