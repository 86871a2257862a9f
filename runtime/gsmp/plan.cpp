#include "gsmp/plan.h"

#include "gsmp/visits.h"

namespace rel::gsmp {
namespace {

/// The first with an error of its own.
constexpr int first_judged_level = 2;

std::size_t most_frames(const Effort& effort) {
  constexpr double work_for_frame = 4e5;
  constexpr double fewest = 2000;
  constexpr double most = 200'000;
  return static_cast<std::size_t>(std::clamp(effort.work / work_for_frame, fewest, most));
}

}  // namespace

Plan::Plan(const ClockGraph& graph, std::optional<Laps> laps, double horizon, const Effort& effort)
    : frames_(graph, laps, most_frames(effort), effort.control),
      kinks_(frames_, effort.control),
      ledger_(frames_),
      scales_(frames_) {
  // A stage gains about so much, so frames that are rarer by this factor may be one stage behind.
  constexpr double gain_of_stage = 20;
  constexpr double cheap = 3e8;
  for (int dimension = 0; dimension <= frames_.most_dimensions(); ++dimension)
    first_stages_.push_back(std::clamp(3 - dimension, 0, 2));
  const auto is_cheap = [&] { return work_for(mesh(first_judged_level)) <= cheap; };
  if (first_stages_.size() <= 2 || is_cheap()) return;
  const std::vector<double> shares = shares_by_dimension(horizon, effort);
  for (std::size_t dimension = first_stages_.size(); dimension-- > 2;) {
    const double lag = std::floor(std::log(std::max(shares[dimension], epsilon)) / -std::log(gain_of_stage));
    const int lowest = first_stages_[dimension] - static_cast<int>(lag);
    const auto own_work = [&] {
      std::vector<int> stages(first_stages_.size(), -1);
      stages[dimension] = first_stages_[dimension] + first_judged_level;
      return work_for(Mesh(frames_, kinks_, {stages}));
    };
    while (first_stages_[dimension] > lowest && first_stages_[dimension] + first_judged_level >= 0 &&
           own_work() > cheap)
      --first_stages_[dimension];
  }
  // No frame is finer than those on the way to it.
  for (std::size_t dimension = 2; dimension < first_stages_.size(); ++dimension) {
    const int before = first_stages_[dimension - 1];
    first_stages_[dimension] =
        std::min(first_stages_[dimension], before + first_judged_level < 0 ? before - 1 : before);
  }
}

/// The share of the steps, or of the time if that is more, at which so many ages or more are carried.
std::vector<double> Plan::shares_by_dimension(double horizon, const Effort& effort) const {
  constexpr double lives_to_settle = 100;
  double longest = scales_.longest;
  for (const Frame& frame : frames_) longest = std::max(longest, frame.rate > 0 ? 1 / frame.rate : 0);
  std::vector<int> stages(first_stages_.size(), -1);
  stages[0] = stages[1] = 1;
  const Mesh rough(frames_, kinks_, {stages});
  Budget budget(effort);
  budget.expect(work_for(rough));
  const Kernel kernel(rough, 1 / std::min(horizon, lives_to_settle * longest), budget);
  const std::vector<double> visits = Visits(kernel, 1e-10, budget).from(kernel.initial());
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

bool Plan::is_smooth() const {
  return std::ranges::all_of(frames_.delays(), [](const Delay& delay) {
    return delay.is_fixed() ? delay.length() == 0 : delay.edges().empty() && delay.peaks().empty();
  });
}

Mesh Plan::mesh(int level, double frequency, double reach) const {
  Resolution resolution{first_stages_, frequency, reach};
  for (int& stage : resolution.stages) stage += level;
  return {frames_, kinks_, std::move(resolution)};
}

void Plan::check_cost(int level, const Budget& budget, const std::function<double(int)>& cost) {
  constexpr int last_level = 9;
  if (level > last_level)
    throw NotApplicable("its answers do not settle as the ages are followed more closely");
  budget.expect(cost(level == 0 ? first_judged_level : level));
}

double Plan::tail(const Mesh& mesh) const {
  double tail = std::exp(-mesh.resolution().hazard());
  for (const Delay& delay : frames_.delays()) tail = std::max(tail, delay.tail(mesh.resolution().hazard()));
  return tail;
}

}  // namespace rel::gsmp
