#include "simulation/branching_simulator.h"

#include "invariant.h"

namespace rel::simulation {
namespace {

/// The age at which a law's cumulative hazard has grown by `hazard` since `age`.
double age_after(Law law, double age, double hazard) {
  const double total = law.cumulative_hazard(age) + hazard;
  return std::max(age, law.quantile(-std::expm1(-total), std::exp(-total)));
}

}  // namespace

using Kind = DependencyGraph::Kind;

void BranchingSimulator::copy(const BranchingSimulator& other, const RandomStream& random) {
  // Running totals would have to be copied too.
  REL_ASSERT(&dependencies_ == &other.dependencies_ && dependencies_.totals.empty() &&
             !forcing_.has_hazards());
  streams_.main = random;
  std::ranges::copy(other.words_, words_.begin());
  clocks_.take_over(other.clocks_);
  levels_.take_over(other.levels_);
  rates_.take_over(other.rates_);
  forcing_.take_over(other.forcing_);
  std::ranges::copy(other.earned_, earned_.begin());
  instant_ = other.instant_;
  step_ = other.step_;
  std::ranges::copy(other.executor_.state(), executor_.state().begin());
  executor_.set_time(other.executor_.time());
  // What copying costs, in events.
  charge(1 + dependencies_.links.size() / 16);
}

bool BranchingSimulator::has_hazard(int transition) const {
  const DependencyGraph::Link& link = dependencies_.links[transition];
  const Clocks::Clock& clock = clocks_[transition];
  if (link.kind == Kind::Rate) return rates_.rate(link.leaf) > 0;
  if (link.kind == Kind::Varying)
    return clock.is_enabled && compiled_.transition(transition).trigger == ir::Trigger::Rate;
  return link.is_continuous && clock.is_enabled && clock.speed > 0;
}

double BranchingSimulator::hazard_until(int transition, double time) {
  REL_ASSERT(has_hazard(transition));
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.kind == Kind::Varying)
    return exposure_.integral(pace_of(compiled_.transition(transition)), now(), time).integral;
  if (link.kind == Kind::Rate) return rates_.rate(link.leaf) * (time - now());
  const Law law = clocks_.law_of(transition);
  const double age = clocks_.age_of(transition);
  const double later = age + (time - now()) * clocks_[transition].speed;
  return std::max(0.0, law.cumulative_hazard(later) - law.cumulative_hazard(age));
}

double BranchingSimulator::time_of_hazard(int transition, double hazard) {
  REL_ASSERT(has_hazard(transition));
  const DependencyGraph::Link& link = dependencies_.links[transition];
  if (link.kind == Kind::Varying)
    return exposure_.integral(pace_of(compiled_.transition(transition)), now(), instant_.time, hazard).time;
  if (link.kind == Kind::Rate) return now() + hazard / rates_.rate(link.leaf);
  const double age = clocks_.age_of(transition);
  return now() + (age_after(clocks_.law_of(transition), age, hazard) - age) / clocks_[transition].speed;
}

std::optional<BranchingSimulator::Due> BranchingSimulator::first_fixed() const {
  std::optional<Due> first;
  for (const int transition : compiled_.firing_order) {
    const DependencyGraph::Link& link = dependencies_.links[transition];
    const bool is_scheduled = clocks_[transition].is_enabled || link.kind == Kind::Tick;
    const double due = clocks_[transition].timer.due.time;
    if (is_scheduled && !link.is_continuous && due < (first ? first->time : clocks_.next_switch()))
      first = {transition, due};
  }
  // A varying rate is multiplied by its hazard, and must not be so twice.
  return first && has_hazard(first->transition) ? std::nullopt : first;
}

void BranchingSimulator::force(int transition, double time) {
  clocks_.move_to(later_than(now(), time));
  fire(transition);
  settle();
}

// Each delay is drawn again, given that it lasts until then.
void BranchingSimulator::wait_until(double time) {
  // Clear of the tolerance for ties, so that rounding cannot give it a turn at that instant.
  const double least_wait = (time - now()) + 4 * tie_tolerance * time;
  for (int transition = 0; transition < compiled_.transition_count(); ++transition) {
    if (!dependencies_.links[transition].is_continuous || !has_hazard(transition)) continue;
    clocks_.catch_up(transition);
    const double age_then = clocks_[transition].age + (time - now()) * clocks_[transition].speed;
    clocks_.replace_delay(transition, age_after(clocks_.law_of(transition), age_then, random().exponential()),
                          least_wait);
  }
  instant_.time = time;
  instant_.is_by_rate = false;
}

void BranchingSimulator::resume(std::size_t place, int branch) {
  step_[place].branch = branch;
  finish_step(place + 1);
  settle();
}

}  // namespace rel::simulation
