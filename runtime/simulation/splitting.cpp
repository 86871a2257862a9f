#include "simulation/splitting.h"

#include <numeric>
#include <utility>

#include "simulation/statistics.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;

/// States whose importance differs by less than this are at one level.
constexpr double level_width = 1.5;
constexpr int time_slices = 8;
constexpr std::size_t most_generations = 100;

}  // namespace

/// What a round of the pilot saw.
struct Splitting::Survey {
  struct Counts {
    /// The expected number of such firings in all lines together, without and with their weights.
    double exposure = 0;
    double flow = 0;
    double births = 0;
    /// Children that outlived their first instant, or scored.
    double viable = 0;
    double score = 0;
  };

  std::map<Stratum, Counts> strata;
  /// By level: how many lines came to it.
  std::map<int, double> arrivals;
  /// Lines that scored, and their weight.
  double hits = 0;
  double hit_weight = 0;
  Moments totals;

  void merge(const Survey& other) {
    for (const auto& [stratum, counts] : other.strata) {
      Counts& sum = strata[stratum];
      sum = {sum.exposure + counts.exposure, sum.flow + counts.flow, sum.births + counts.births,
             sum.viable + counts.viable, sum.score + counts.score};
    }
    for (const auto& [level, count] : other.arrivals) arrivals[level] += count;
    hits += other.hits;
    hit_weight += other.hit_weight;
    totals.merge(other.totals);
  }
};

/// One history and its descendants, played depth first.
class Splitting::Family {
 public:
  Family(Splitting& splitting, const Score::Cuts& cuts, Survey* survey)
      : splitting_(splitting),
        measure_(splitting.experiment_.measure),
        cuts_(cuts),
        survey_(survey),
        stack_(splitting.stacks_.local()) {}

  Score play(Simulator& account, const RandomStream& random) {
    Simulator& simulator = simulator_at(0);
    const std::uint64_t events_before = events();
    simulator.on_choice = nullptr;
    simulator.start(random, cuts_.back());
    Line root{simulator, 0, 1, -infinity};
    follow(
        root, [] {}, true);
    account.charge(events() - events_before + work_ / 4);
    if (survey_) survey_->totals.add(scored_);
    return score_;
  }

 private:
  struct Line {
    Simulator& simulator;
    std::size_t generation;
    double weight;
    /// It ends when its importance is back at or below this.
    double floor;
    /// As they were before the current instant.
    double importance = 0;
    double value = 0;
    int level = 0;
    /// Children stand for it from a rare firing of its own until its importance is back at or below this.
    std::optional<double> silent_until;
    bool falls_silent = false;
    /// The intensity of births still to come before the next one.
    double next_birth = 0;
  };

  std::uint64_t events() const {
    return std::accumulate(stack_.begin(), stack_.end(), std::uint64_t{0},
                           [](std::uint64_t sum, const auto& one) { return sum + one->events(); });
  }

  Simulator& simulator_at(std::size_t generation) {
    if (generation == stack_.size()) {
      stack_.push_back(std::make_unique<Simulator>(splitting_.wiring_, measure_.impulses,
                                                   splitting_.experiment_.request.control));
    }
    return *stack_[generation];
  }

  /// Before a horizon, to be far gone early is rarer than to be so late, and matters more.
  int level_of(double importance, double time) const {
    const bool has_horizon = cuts_[2] == cuts_[3] && cuts_.back() < infinity;
    const int slice = has_horizon ? std::min(time_slices - 1, static_cast<int>(time_slices * time / cuts_.back())) : 0;
    return static_cast<int>(std::lround(importance / level_width)) * time_slices + slice;
  }

  /// Where an excursion that has just taken the importance from `before` to `after` ends.
  static double floor_after(double before, double after) {
    if (after < before - level_width || after < 0.05) return infinity;
    return after - std::max((after - before) / 2, std::min(level_width, after / 2));
  }

  /// By how much such firings are multiplied in this line now; 1 if they are left to chance.
  double multiple_of(const Line& line, int transition, int way) const {
    if (line.generation == most_generations || is_exhausted()) return 1;
    const auto found = splitting_.multiples_.find(stratum_of(line, transition, way));
    return found == splitting_.multiples_.end() ? 1 : found->second;
  }

  Stratum stratum_of(const Line& line, int transition, int way) const {
    return {line.level, splitting_.kinds_[transition], way};
  }

  /// A pilot with poor multiples must not run away. It need not be unbiased.
  bool is_exhausted() const { return survey_ && work_ > 400'000; }

  /// Gives birth for `expected` firings. `fire(child, share)` makes a child's firing, `share` of the way
  /// through them.
  template <class Fire>
  void give_birth(Line& parent, int transition, int way, double multiple, double expected, const Fire& fire) {
    Survey::Counts* counts =
        survey_ && expected > 0 ? &survey_->strata[stratum_of(parent, transition, way)] : nullptr;
    if (counts) {
      counts->exposure += expected;
      counts->flow += parent.weight * expected;
    }
    const double intensity = multiple > 1 ? multiple * expected : 0;
    for (; parent.next_birth < intensity; ++parent.next_birth) {
      if (is_exhausted()) parent.next_birth += std::floor(intensity - parent.next_birth);
      Line child{simulator_at(parent.generation + 1),
                 parent.generation + 1,
                 parent.weight / multiple,
                 parent.floor,
                 parent.importance, parent.value, parent.level};
      child.simulator.copy(parent.simulator, RandomStream(splitting_.experiment_.request.seed, child_family,
                                                          parent.simulator.random()()));
      const double scored_before = scored_;
      const bool is_viable = follow(
          child, [&] { fire(child.simulator, parent.next_birth / intensity); }, false);
      if (!counts) continue;
      ++counts->births;
      counts->viable += is_viable || scored_ != scored_before ? 1 : 0;
      counts->score += scored_ - scored_before;
    }
    parent.next_birth -= intensity;
  }

  /// Births for what could happen before the line's own next instant.
  void give_births(Line& line, double next) {
    Simulator& simulator = line.simulator;
    const double end = std::min(next, cuts_.back());
    for (const int transition : splitting_.hazards_) {
      if (!simulator.has_hazard(transition) || end == infinity) continue;
      const double multiple = multiple_of(line, transition, by_hazard);
      if (multiple == 1 && !survey_) continue;
      ++work_;
      const double hazard = simulator.hazard_until(transition, end);
      give_birth(line, transition, by_hazard, multiple, hazard, [&](Simulator& child, double share) {
        child.force(transition,
                    std::min(child.time_of_hazard(transition, share * hazard), std::nextafter(end, 0.0)));
      });
    }
    const auto [fixed, due] = simulator.first_fixed();
    if (fixed < 0 || splitting_.kinds_[fixed] < 0 || !is_by(due, cuts_.back())) return;
    const double multiple = multiple_of(line, fixed, by_waiting);
    line.falls_silent = multiple > 1 && next == due && simulator.was_scheduled();
    if (multiple == 1 && !survey_) return;
    double hazard = 0;
    for (int transition = 0; transition < std::ssize(splitting_.kinds_); ++transition) {
      hazard += simulator.has_hazard(transition) ? simulator.hazard_until(transition, due) : 0;
    }
    give_birth(line, fixed, by_waiting, multiple, std::exp(-hazard),
               [time = due](Simulator& child, double /*share*/) {
                 child.wait_until(time);
                 child.advance();
               });
  }

  void on_choice(Line& line, std::size_t place, int transition, std::span<const double> cumulative,
                 int drawn) {
    if (line.silent_until || line.falls_silent || splitting_.kinds_[transition] < 0) return;
    for (int branch = 0; branch < std::ssize(cumulative); ++branch) {
      const double multiple = multiple_of(line, transition, branch);
      const double chance = line.simulator.machine().branch_probabilities(transition)[branch];
      give_birth(line, transition, branch, multiple, chance,
                 [&](Simulator& child, double /*share*/) { child.resume(place, branch); });
      if (branch == drawn && multiple > 1) line.falls_silent = true;
    }
  }

  void add(std::array<double, Score::stretches>& sums, double time, double amount) {
    const auto stretch =
        std::partition_point(cuts_.begin(), cuts_.end(), [&](double cut) { return !is_by(time, cut); }) -
        cuts_.begin();
    if (stretch == 0 && !is_first_passage(measure_.kind)) return;
    sums[std::clamp<std::ptrdiff_t>(stretch - 1, 0, Score::stretches - 1)] += amount;
    scored_ += std::fabs(amount);
  }

  /// Scores the instant that has just closed. Gives false if the passage has ended.
  bool score_instant(Line& line, bool counts, bool is_start) {
    Simulator& simulator = line.simulator;
    const double before = line.value;
    line.value = simulator.machine().observe(measure_.subject, measure_.span);
    if (is_first_passage(measure_.kind)) {
      if (!ends_passage(measure_, simulator.machine())) return true;
      if (line.generation == 0) score_.survived = simulator.now();
      if (counts && (measure_.kind != MeasureKind::Reach || line.value != 0))
        add(score_.failures, simulator.now(), line.weight);
      return false;
    }
    if (!counts || is_start) return true;
    if (simulator.earned() != 0) add(score_.excess, simulator.now(), line.weight * simulator.earned());
    const bool counts_failures = is_long_run(measure_.kind) && measure_.kind != MeasureKind::Steady;
    if (counts_failures && before != 0 && line.value == 0) add(score_.failures, simulator.now(), line.weight);
    return true;
  }

  void score_stay(const Line& line, double next) {
    const double excess = line.weight * (line.value - splitting_.usual_);
    if (excess == 0 || is_first_passage(measure_.kind)) return;
    if (measure_.kind == MeasureKind::At)
      return is_by(next, cuts_.back()) ? void() : add(score_.excess, infinity, excess);
    for (std::size_t stretch = 0; stretch < Score::stretches; ++stretch) {
      const double length =
          std::min(next, cuts_[stretch + 1]) - std::max(line.simulator.now(), cuts_[stretch]);
      if (length <= 0) continue;
      score_.excess[stretch] += excess * length;
      const bool counts_failures = is_long_run(measure_.kind) && measure_.kind != MeasureKind::Steady;
      scored_ += counts_failures ? 0 : std::fabs(excess * length);
    }
  }

  /// Plays a line from its first instant, which `first_instant` makes. Gives whether it outlived that
  /// instant.
  template <class FirstInstant>
  bool follow(Line& line, const FirstInstant& first_instant, bool is_root) {
    Simulator& simulator = line.simulator;
    simulator.on_choice = [this, &line](std::size_t place, int transition, std::span<const double> cumulative,
                                        int drawn) { on_choice(line, place, transition, cumulative, drawn); };
    line.next_birth = simulator.random().uniform();
    first_instant();
    bool has_scored = false;
    std::uint64_t instants = 0;
    for (;; ++instants) {
      work_ += 4;
      const double importance = splitting_.importance_.of(simulator.machine().state());
      if (instants == 0 && !is_root)
        line.floor = std::max(line.floor, floor_after(line.importance, importance));
      if (std::exchange(line.falls_silent, false))
        line.silent_until = floor_after(line.importance, importance);
      const double scored_before = scored_;
      const bool goes_on = score_instant(line, !line.silent_until, is_root && instants == 0);
      has_scored |= scored_ != scored_before;
      if (!goes_on || importance <= line.floor) break;
      if (line.silent_until && importance <= *line.silent_until) line.silent_until.reset();
      const int level = level_of(importance, simulator.now());
      if (survey_ && !line.silent_until &&
          (instants == 0 || level != line.level)) {
        survey_->arrivals[level] +=
            is_root && instants == 0 ? splitting_.births_per_level() : 1;
      }
      line.importance = importance;
      line.level = level;
      if (cuts_.back() == infinity && is_lost(line, instants)) break;

      const double next = simulator.next_time();
      if (is_root && simulator.now() <= cuts_[2] && cuts_[2] < next && cuts_[2] < cuts_[3]) {
        score_.closed_class = splitting_.experiment_.outlook().closed_class(simulator.machine());
        score_.is_passing = splitting_.experiment_.outlook().is_passing(simulator.machine());
      }
      if (!line.silent_until) {
        const double scored_earlier = scored_;
        score_stay(line, next);
        has_scored |= scored_ != scored_earlier;
        give_births(line, next);
      }
      if (!is_by(next, cuts_.back())) {
        ++instants;
        break;
      }
      const int opener = simulator.open_instant();
      if (!line.silent_until && opener >= 0 && splitting_.kinds_[opener] >= 0 &&
          simulator.has_hazard(opener)) {
        line.falls_silent = multiple_of(line, opener, by_hazard) > 1;
      }
      simulator.close_instant();
    }
    if (survey_ && has_scored) {
      ++survey_->hits;
      survey_->hit_weight += line.weight;
    }
    return instants > 0;
  }

  /// With no horizon, a line ends where the goal is out of reach.
  bool is_lost(const Line& line, std::uint64_t instants) const {
    constexpr std::uint64_t longest_line = 1'000'000;
    if (instants > longest_line) throw NotApplicable("a history is too long to be split");
    return splitting_.experiment_.outlook().is_hopeless(line.simulator.machine());
  }

  Splitting& splitting_;
  const ir::Measure& measure_;
  const Score::Cuts& cuts_;
  Survey* survey_;
  std::vector<std::unique_ptr<Simulator>>& stack_;
  Score score_;
  /// The size of all that has been scored, to tell which lines matter.
  double scored_ = 0;
  std::uint64_t work_ = 0;
};

Splitting::Splitting(Experiment& experiment, const Score::Cuts& cuts, double usual)
    : experiment_(experiment),
      wiring_(experiment.instance, {experiment.measure.subject, experiment.measure.avoiding}, false),
      importance_(experiment, cuts.back()),
      usual_(usual),
      kinds_(wiring_.links.size(), -1) {
  std::map<Span, int> by_declaration;
  for (const int index : experiment.influence().transitions) {
    kinds_[index] =
        by_declaration
            .try_emplace(experiment.instance.compiled().transition(index).span, by_declaration.size())
            .first->second;
    if (wiring_.links[index].kind == Wiring::Kind::Rate || wiring_.links[index].is_continuous)
      hazards_.push_back(index);
  }
  tune(cuts);
}

Splitting::~Splitting() = default;

double Splitting::births_per_level() const {
  return std::clamp(importance_.history_length() / 8, 16.0, 1000.0);
}

Score Splitting::play(Simulator& account, const RandomStream& random, const Score::Cuts& cuts) {
  return Family(*this, cuts, nullptr).play(account, random);
}

double Splitting::cost_of(double precision) const {
  return events_per_history_ * std::max(64.0, 4 * relative_variance_ / (precision * precision));
}

// Each round reaches about one level further. Rounds go on until nothing new turns up that could matter.
void Splitting::tune(const Score::Cuts& cuts) {
  constexpr int most_rounds = 80;
  constexpr int settling_rounds = 3;
  constexpr double most_events = 1e8;
  const auto histories = static_cast<std::uint64_t>(std::clamp(1000 / births_per_level(), 8.0, 64.0));
  const std::uint64_t events_at_start = experiment_.events();
  for (int round = 0, quiet_rounds = 0; round < most_rounds; ++round) {
    Survey survey;
    const std::uint64_t events_before = experiment_.events();
    experiment_.run(tuning_family, round * histories, (round + 1) * histories, Survey{}, survey,
                    [&](Simulator& account, const RandomStream& random, Survey& seen) {
                      Family(*this, cuts, &seen).play(account, random);
                    });
    if (!experiment_.interruption().empty()) return;
    hits_ = survey.hits;
    events_per_history_ =
        static_cast<double>(experiment_.events() - events_before) / static_cast<double>(histories);
    relative_variance_ =
        survey.totals.count() * std::pow(survey.totals.standard_error() / survey.totals.mean(), 2);
    const bool is_spent = static_cast<double>(experiment_.events() - events_at_start) > most_events;
    if (quiet_rounds >= (hits_ > 0 ? settling_rounds : 4 * settling_rounds) || is_spent) return;
    quiet_rounds = retune(survey) ? 0 : quiet_rounds + 1;
  }
}

// Each level gets about the same number of births, shared equally among the kinds of rare firing there,
// whatever their true odds. No way to the event can then stay hidden behind a likelier one.
bool Splitting::retune(const Survey& survey) {
  constexpr double least_multiple = 2;
  constexpr double most_births_per_arrival = 3;
  const double wanted = births_per_level() * survey.totals.count();
  const double total_score = survey.totals.mean() * survey.totals.count();
  const auto share_of = [&](const Stratum& stratum, const Survey::Counts& counts) {
    if (counts.births >= 20 && counts.viable == 0) harmless_.insert(stratum);
    if (harmless_.contains(stratum) || counts.flow < 1e-5 * survey.hit_weight ||
        counts.flow < 1e3 * negligible)
      return 0.0;
    const bool matters_little = survey.hits >= 30 && counts.births >= 20 && counts.score < 1e-3 * total_score;
    return matters_little ? 0.125 : 1.0;
  };
  std::map<int, double> shares;
  for (const auto& [stratum, counts] : survey.strata)
    shares[stratum.level] += counts.exposure < wanted / 2 ? share_of(stratum, counts) : 0;

  bool found_more = false;
  for (const auto& [stratum, counts] : survey.strata) {
    const auto arrivals = survey.arrivals.find(stratum.level);
    const double births = std::min(
        wanted, most_births_per_arrival * (arrivals == survey.arrivals.end() ? 1 : arrivals->second));
    const double multiple =
        births * share_of(stratum, counts) / std::max(shares[stratum.level], 1.0) / counts.exposure;
    if (multiple < least_multiple) {
      multiples_.erase(stratum);
      continue;
    }
    const auto [known, is_new] = multiples_.try_emplace(stratum, multiple);
    found_more |= is_new && met_.insert(stratum).second && counts.flow > 1e-3 * survey.hit_weight;
    known->second = std::sqrt(known->second * multiple);
  }
  return found_more;
}

}  // namespace rel::simulation
