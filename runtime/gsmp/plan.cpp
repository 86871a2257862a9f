#include "gsmp/plan.h"

#include "gsmp/emphasis.h"
#include "gsmp/visits.h"

namespace rel::gsmp {
namespace {

/// The first with an error of its own.
constexpr int first_judged_level = 2;
constexpr int stage_for_four_digits = 4;

std::size_t most_frames(const Effort& effort) {
  constexpr double work_for_frame = 4e5;
  constexpr double fewest = 2000;
  constexpr double most = 200'000;
  return static_cast<std::size_t>(std::clamp(effort.work / work_for_frame, fewest, most));
}

std::vector<double> rough_visits(const Kernel& kernel, Budget& budget) {
  return Visits(kernel, 1e-8, budget).from(kernel.initial());
}

}  // namespace

Plan::Plan(const ClockGraph& graph, std::optional<Laps> laps, double horizon, const Effort& effort)
    : frames_(graph, laps, most_frames(effort), effort.control),
      kinks_(frames_, effort.control),
      tracks_(frames_, 0),
      ledger_(frames_),
      scales_(frames_) {
  constexpr double lives_to_settle = 30;
  double longest = scales_.longest;
  for (const Frame& frame : frames_) longest = std::max(longest, frame.rate > 0 ? 1 / frame.rate : 0);
  const double discount = 1 / std::min(horizon, lives_to_settle * longest);
  for (int dimension = 0; dimension <= frames_.most_dimensions(); ++dimension)
    first_stages_.push_back(std::clamp(3 - dimension, 0, 2));
  if (first_stages_.size() == 1 || discount == infinity) return;
  Budget budget(effort);
  hold_back_rare_frames(discount, budget);
  // A track is as coarse as its coarsest frame, so frames that lag must stay out of others' tracks.
  if (first_stages_.size() > 2 && first_stages_[2] + 1 >= first_stages_[1]) tracks_ = Tracks(frames_, 2);
  probe(discount, budget);
}

void Plan::hold_back_rare_frames(double discount, Budget& budget) {
  constexpr double cheap = 2e8;
  if (first_stages_.size() <= 2) return;
  const std::vector<double> shares = shares_by_dimension(discount, budget);
  // A stage gains about a digit, so frames that are ten times rarer may be one stage behind.
  const auto lag_of = [&](std::size_t dimension) {
    return static_cast<int>(-std::log10(std::fmax(shares[dimension], 1e-30)));
  };
  // A measure often rests on rare frames, so none lags for nothing.
  std::vector<int> stages(first_stages_.size(), -1);
  int head_start = lag_of(2);
  const auto work_of_pairs = [&] {
    stages[2] = first_stages_[2] + first_judged_level - lag_of(2) + head_start;
    return work_for(Mesh(frames_, kinks_, tracks_, {stages}));
  };
  while (head_start > 1 && work_of_pairs() > cheap) --head_start;
  for (std::size_t dimension = 2; dimension < first_stages_.size(); ++dimension) {
    first_stages_[dimension] -= std::max(lag_of(dimension) - head_start, 0);
    if (lag_of(dimension) == 0) usual_stage_ = first_stages_[dimension];
  }
}

/// The share of the steps, or of the time if that is more, at which so many ages or more are carried.
std::vector<double> Plan::shares_by_dimension(double discount, Budget& budget) const {
  std::vector<int> stages(first_stages_.size(), -1);
  stages[0] = stages[1] = 1;
  const Mesh rough(frames_, kinks_, tracks_, {.stages = stages, .is_probe = true});
  budget.expect(work_for(rough));
  const Kernel kernel(rough, discount, budget);
  const std::vector<double> visits = rough_visits(kernel, budget);
  std::vector<double> steps(stages.size());
  std::vector<double> times(stages.size());
  for (NodeId cell = 0; cell < kernel.cell_count(); ++cell) {
    const Frame& frame = kernel.frame_of(cell);
    for (std::size_t site = 0; !frame.ways.empty() && site < kernel.sites_in(cell); ++site) {
      const double count = std::fabs(visits[kernel.first_site(cell) + site]);
      for (int dimension = 0; dimension <= frame.dimension; ++dimension) {
        steps[dimension] += count;
        times[dimension] += count * kernel.rows()[cell].yields[site * (1 + frame.ways.size())];
      }
    }
  }
  std::vector<double> shares;
  for (std::size_t dimension = 0; dimension < stages.size(); ++dimension)
    shares.push_back(std::max(steps[dimension] / steps[0], times[dimension] / times[0]));
  return shares;
}

void Plan::probe(double discount, Budget& budget) {
  // The levels together take at least so many times the probe.
  constexpr double least_sequel = 8;
  Resolution resolution{.stages = first_stages_, .is_probe = true};
  for (int& stage : resolution.stages) stage = std::min(stage + 1, 2);
  const Mesh coarse(frames_, kinks_, tracks_, std::move(resolution));
  const double expected = work_for(coarse);
  budget.expect(least_sequel * expected);
  const double before = budget.spent();
  const Kernel kernel(coarse, discount, budget);
  const std::vector<double> visits = rough_visits(kernel, budget);
  work_factor_ = (budget.spent() - before) / expected;
  emphasis_ = find_emphasis(kernel, visits, budget);
}

bool Plan::is_smooth() const {
  return std::ranges::all_of(frames_.delays(), [](const Delay& delay) {
    return delay.is_fixed() ? delay.length() == 0 : delay.edges().empty() && delay.peaks().empty();
  });
}

Mesh Plan::mesh(int level, double frequency, double reach) const {
  Resolution resolution{first_stages_, frequency, reach, &emphasis_};
  for (int& stage : resolution.stages) stage += level;
  return {frames_, kinks_, tracks_, std::move(resolution)};
}

void Plan::run(double job, const Effort& effort, const std::function<double(int)>& cost,
               const std::function<void(Budget&)>& work) {
  constexpr int last_level = 10;
  if (effort.level > last_level)
    throw NotApplicable("its answers do not settle as the ages are followed more closely");
  Budget budget(effort);
  const double expected = cost(effort.level);
  const auto before = overruns_.find({job, effort.level - 1});
  budget.expect(effort.level == 0 ? cost(stage_for_four_digits - usual_stage_) / 2
                                  : expected * (before == overruns_.end() ? 1 : before->second));
  work(budget);
  overruns_[{job, effort.level}] = budget.spent() / expected;
}

double Plan::tail(const Mesh& mesh) const {
  double tail = std::exp(-mesh.resolution().hazard());
  for (const Delay& delay : frames_.delays()) tail = std::max(tail, delay.tail(mesh.resolution().hazard()));
  return tail;
}

Accuracy Plan::accuracy_of(std::span<const double> values, double missing,
                           const std::function<bool(FrameId)>& is_possible) const {
  constexpr double little = 1e-12;
  double least = infinity;
  for (FrameId id = 0; id < frames_.size(); ++id) {
    if (!is_possible(id)) continue;
    ledger_.visit_entries(id, [&](std::size_t entry) {
      if (entry < values.size()) least = std::min(least, std::fabs(values[entry]));
    });
  }
  return missing < little * least ? Accuracy{missing / least, 0} : Accuracy{0, missing};
}

}  // namespace rel::gsmp
