#include "simulation/causes.h"

#include <fmt/core.h>

#include "simulation/sampling.h"

namespace rel::simulation {
namespace {

using CauseKind = Cause::Kind;

/// The tail beyond which a fifth of the second moment lies, if that is so far out that ordinary runs would
/// misjudge their own variance. Delays count only up to the horizon.
std::optional<Tail> heavy_tail_of(Law law, double horizon) {
  constexpr double variance_share = 0.2;
  constexpr double mean_share = 1e-4;
  constexpr double deepest_ordinary = 1e-4;
  // An exponential law has 6 here.
  constexpr double least_stretch = 20;
  constexpr int levels = 60;
  const auto delay_at = [&](double beyond) { return std::min(law.quantile(1 - beyond, beyond), horizon); };
  const double never = law.never();
  if (never == 0 && !(delay_at(1e-6) > least_stretch * delay_at(0.1))) return std::nullopt;
  if (never > negligible && horizon == infinity)
    return never < deepest_ordinary ? std::optional(Tail{.floor = never, .depth = never}) : std::nullopt;

  // The moments beyond each level, which falls by half a decade at a time.
  const auto level_at = [](double place) { return std::pow(10.0, -place / 2); };
  std::array<double, levels + 1> means{};
  std::array<double, levels + 1> squares{};
  const double unit = delay_at(1e-6);
  for (int level = levels - 1; level >= 0; --level) {
    const double mass = level_at(level) - level_at(level + 1);
    const double delay = std::min(delay_at(level_at(level + 0.5)) / unit, 1e100);
    means[level] = means[level + 1] + mass * delay;
    squares[level] = squares[level + 1] + mass * delay * delay;
  }
  const auto level_with = [&](const auto& moments, double share) {
    return level_at(static_cast<double>(
        std::ranges::find_if(moments, [&](double beyond) { return beyond <= share * moments[0]; }) -
        moments.begin()));
  };
  const double depth = level_with(squares, variance_share);
  if (!(depth < deepest_ordinary)) return std::nullopt;
  return Tail{.floor = std::min(depth / 10, level_with(means, mean_share)), .depth = depth};
}

class Lister {
 public:
  Lister(const Instance& instance, const LikeParts& like, ValueRanges& ranges, double horizon)
      : instance_(instance),
        like_(like),
        ranges_(ranges),
        ways_(instance.model()),
        executor_(instance),
        horizon_(horizon) {
    Forcing forcing(ways_, {});
    RandomStream random(0, 0, 0);
    draw_initial_state(executor_, ways_, forcing, random);
  }

  void add_transition(int index) {
    const ir::Transition& transition = instance_.compiled().transition(index);
    std::vector<int> live;
    for (int branch = 0; branch < Ways::branch_count(transition); ++branch) {
      if (ranges_.is_live(index, branch)) live.push_back(branch);
    }
    if (live.empty()) return;
    const int first = like_.transitions[index];
    const bool is_new = !of_transition_.contains(first);
    std::vector<std::size_t>& places = of_transition_[first];
    if (is_new) {
      const std::size_t before = causes.size();
      describe(index, live);
      for (std::size_t place = before; place < causes.size(); ++place) places.push_back(place);
    }
    for (const std::size_t place : places) {
      causes[place].ways.push_back(causes[place].way - ways_.hazard(first) + ways_.hazard(index));
      causes[place].owners.push_back(index);
    }
  }

  void add_starts(int machine) {
    const std::vector<ir::Branch>& starts = instance_.model().variables[machine].initial_states;
    const auto chance_of = [&](const ir::Branch& start) { return ranges_.range(start.probability).high; };
    if (std::ranges::count_if(starts, [&](const ir::Branch& start) { return chance_of(start) > 0; }) < 2)
      return;
    for (int branch = 0; branch < std::ssize(starts); ++branch) {
      if (chance_of(starts[branch]) <= 0) continue;
      const int way = like_.ways[ways_.start(machine, branch)];
      const auto [place, is_new] = of_start_.try_emplace(way, causes.size());
      if (is_new)
        causes.push_back(
            {.kind = CauseKind::Start, .way = way, .branch = branch, .most = chance_of(starts[branch])});
      causes[place->second].ways.push_back(ways_.start(machine, branch));
      causes[place->second].owners.push_back(machine);
    }
  }

  std::vector<Cause> causes;

 private:
  void describe(int index, const std::vector<int>& live) {
    const ir::Transition& transition = instance_.compiled().transition(index);
    const int hazard = like_.ways[ways_.hazard(index)];
    const bool is_rate = transition.trigger == ir::Trigger::Rate;
    causes.push_back({.way = hazard, .most = is_rate ? ranges_.range(transition.timing).high : infinity});
    for (const int branch : live.size() > 1 ? live : std::vector<int>{}) {
      causes.push_back({.kind = CauseKind::Branch,
                        .way = like_.ways[ways_.branch(index, branch)],
                        .branch = branch,
                        .drawn_at = hazard,
                        .most = ranges_.range(transition.branches[branch].probability).high});
    }
    if (transition.trigger != ir::Trigger::After) return;
    is_fixed_ = !instance_.model().expressions.reads(transition.timing, ir::reads_state | ir::reads_time);
    ir::Evaluator evaluator = executor_.evaluator();
    const std::vector<double> encoding = evaluator.law(transition.timing);
    // A slow clock uses up less of its delay by the horizon, and a fast one more.
    const double speed = transition.speed == ir::no_expr ? 1 : ranges_.range(transition.speed).high;
    if (!Law(encoding.data()).problem())
      describe_law(like_.ways[ways_.law(index)], Law(encoding.data()), horizon_ * speed);
  }

  /// It walks the law as `Forcing::draw` does.
  void describe_law(int way, Law law, double horizon) {
    const auto describe_inner = [&](int offset) {
      describe_law(way + ir::law_header_size + offset, law.inner(offset), horizon);
    };
    if (law.kind() == ir::LawKind::Mixture) {
      for_each_component(law, [&](double weight, int offset) {
        if ((is_fixed_ && weight == 0) || law.inner(offset).problem()) return;
        const Law component = law.inner(offset);
        causes.push_back({.kind = CauseKind::Component,
                          .way = way + ir::law_header_size + offset,
                          .drawn_at = way,
                          .most = is_fixed_ ? weight : 1,
                          .delay = component.never() > 0 ? infinity : typical_delay(component)});
        describe_inner(offset);
      });
    } else if (law.kind() == ir::LawKind::Shifted) {
      describe_inner(1);
    } else if (law.kind() == ir::LawKind::Earliest) {
      describe_inner(0);
      describe_inner(law.inner(0).size());
    } else if (std::optional<Tail> tail = heavy_tail_of(law, horizon)) {
      // Wider tails are forced where draws are few, but never one wider than this.
      constexpr double widest = 1e-3;
      tail->top = widest;
      tail->threshold = is_fixed_ ? law.quantile(1 - 2 * widest, 2 * widest) * (1 - 1e-9) : 0;
      causes.push_back({.kind = CauseKind::Tail,
                        .way = way + Ways::to_tail,
                        .drawn_at = way,
                        .most = tail->depth,
                        .delay = law.quantile(1 - tail->depth / 2, tail->depth / 2),
                        .tail = *tail});
    }
  }

  const Instance& instance_;
  const LikeParts& like_;
  ValueRanges& ranges_;
  const Ways ways_;
  /// In an initial state, in which a law that reads the state is judged.
  Executor executor_;
  double horizon_;
  bool is_fixed_ = true;
  std::map<int, std::vector<std::size_t>> of_transition_;
  std::map<int, std::size_t> of_start_;
};

}  // namespace

std::string Cause::name(const CompiledModel& compiled) const {
  if (kind == Kind::Start) {
    const ir::Variable& machine = compiled.model.variables[owners[0]];
    return fmt::format("a start in '{}' (line {})",
                       machine.states[machine.initial_states[branch].target].name,
                       machine.initial_span.line());
  }
  const ir::Transition& transition = compiled.transition(owners[0]);
  std::string cited = compiled.cite(owners[0]);
  if (kind == Kind::Component) return "a component of the mixture in " + cited;
  if (kind == Kind::Tail && delay == infinity)
    return fmt::format("the delay of {}, which never ends with a chance of {:.2g},", cited, tail.depth);
  if (kind == Kind::Tail) return "the far tail of the delay of " + cited;
  if (kind == Kind::Firing) return cited;
  return fmt::format(
      "the branch to '{}' of {}",
      compiled.model.variables[transition.machine].states[transition.branches[branch].target].name, cited);
}

std::vector<Cause> list_causes(const Instance& instance, const Slice& slice, const LikeParts& like,
                               ValueRanges& ranges, double horizon) {
  Lister lister(instance, like, ranges, horizon);
  for (const int transition : slice.transitions) lister.add_transition(transition);
  for (const int variable : slice.variables) lister.add_starts(variable);
  return std::move(lister.causes);
}

double largest_impulse(ValueRanges& ranges, const std::vector<ir::Impulse>& impulses,
                       std::optional<int> transition) {
  double largest = 0;
  for (const ir::Impulse& impulse : impulses) {
    if (transition && impulse.transition != transition) continue;
    const ir::Interval range = ranges.range(impulse.amount);
    largest = std::max({largest, std::fabs(range.low), std::fabs(range.high)});
  }
  return largest;
}

void Census::merge(const Census& other) {
  histories += other.histories;
  counts.insert(counts.end(), other.counts.begin(), other.counts.end());
  chances.insert(chances.end(), other.chances.begin(), other.chances.end());
}

void Census::tidy() {
  const auto pool = [](auto& items, const auto& key, const auto& add) {
    std::ranges::stable_sort(items, {}, key);
    std::size_t kept = 0;
    for (std::size_t place = 0; place < items.size(); ++place) {
      if (kept > 0 && key(items[kept - 1]) == key(items[place])) {
        add(items[kept - 1], items[place]);
      } else {
        items[kept++] = items[place];
      }
    }
    items.resize(kept);
  };
  pool(
      counts, [](const Count& count) { return std::pair(count.way, count.until); },
      [](Count& sum, const Count& count) { sum.taken += count.taken; });
  pool(
      chances, [](const Forcing::Chances& one) { return one.way; },
      [](Forcing::Chances& sum, const Forcing::Chances& one) {
        sum.exposure += one.exposure;
        sum.lapses += one.lapses;
        sum.histories += one.histories;
      });
}

double Census::taken(int way, double until) const {
  double sum = 0;
  for (const Count& count : std::ranges::equal_range(counts, way, {}, &Count::way))
    sum += count.until <= until ? count.taken : 0;
  return sum;
}

Forcing::Chances Census::chances_of(int way) const {
  const auto found = std::ranges::lower_bound(chances, way, {}, &Forcing::Chances::way);
  return found != chances.end() && found->way == way ? *found : Forcing::Chances{way};
}

}  // namespace rel::simulation
