#include "simulation/scorer.h"

#include <numeric>

#include "simulation/outcome.h"
#include "simulation/until.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;
using Ending = Recorder::Ending;

/// A long run is read at the middle and the end of its warm-up, and of its window.
constexpr int long_run_stops = 4;

Ratio long_run_ratio(MeasureKind kind, double integral, double deficit, double failures, double span) {
  switch (kind) {
    case MeasureKind::Mttf:
    case MeasureKind::Mut: return {integral, failures};
    case MeasureKind::Mdt: return {deficit, failures};
    case MeasureKind::FailureFrequency: return {failures, span};
    default: return {integral, span, deficit};
  }
}

void note_class(Tally& tally, std::optional<int> closed_class, bool is_passing) {
  tally.passing = is_passing ? 1 : 0;
  tally.unsettled = closed_class ? 0 : 1;
  tally.classes = closed_class ? std::uint64_t{1} << *closed_class % 64 : 0;
}

}  // namespace

/// The work of one thread on one share.
class Scorer::Session {
 public:
  Session(const Scorer& scorer, Simulator& simulator, Forcing& forcing, const Round& round)
      : scorer_(scorer),
        design_(scorer.design_),
        simulator_(simulator),
        forcing_(forcing),
        round_(round),
        ways_(scorer.experiments_[0]->laboratory.ways),
        recorder_(scorer.script_, simulator.executor().instance()),
        marks_(scorer.experiments_.size()),
        counts_(round.takes_census ? scorer.census_ends_.size() * ways_.size() : 0) {
    batch_.tallies.resize(scorer.experiments_.size());
    batch_.shares.resize(scorer.experiments_.size());
    batch_.outcomes.resize(scorer.ranked_.size());
    batch_.variances.resize(forcing.chances().size());
    for (Forcing::Chances& chances : forcing.chances()) chances = {chances.way};
    for (const Experiment* experiment : scorer.experiments_) {
      outcomes_.emplace_back();
      if (experiment->measure.outcome != ir::no_expr)
        outcomes_.back().emplace(experiment->instance, experiment->measure);
    }
    if (scorer.settling_) {
      batch_.growth.resize(scorer.settling_->size());
      changes_.resize(scorer.settling_->size());
    }
  }
  ~Session() { forcing_.count_in(nullptr); }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  template <class Player>
  void play(Player& player, RandomStream random) {
    const Score::Cuts cuts = design_.length > 0 ? design_.cuts(random.uniform()) : Score::Cuts{};
    if (design_.length > 0) move_stops(cuts);
    count_in(0);
    const double end = recorder_.play(player, random, [&](std::size_t stop) {
      if (stop >= scorer_.first_mark_) pass_mark(player, stop - scorer_.first_mark_);
    });
    const double weight = design_.plan.is_empty() ? 1 : forcing_.finish(end);
    batch_.used_chance |= player.has_used_chance();
    squared_error_ = 0;
    ranked_ = 0;
    for (std::size_t index = 0; index < scorer_.experiments_.size(); ++index) {
      if (design_.length > 0) {
        add_long_run(index, cuts, weight);
      } else {
        add_finite(index, weight);
      }
    }
    if (scorer_.settling_) scorer_.settling_->add(first_state_, last_state_, weight, batch_.growth, changes_);
    note_variance();
  }

  void play_until(const RandomStream& random) {
    count_in(0);
    const Experiment& experiment = *scorer_.experiments_[0];
    const UntilResult result =
        simulation::play_until(simulator_, random, experiment.measure, experiment.window);
    const double weight = forcing_.finish(result.end);
    batch_.used_chance |= simulator_.has_used_chance();
    const bool is_endless = std::isinf(result.value);
    batch_.tallies[0].endless += is_endless && weight > 0 ? 1 : 0;
    batch_.tallies[0].undecided += result.is_undecided ? weight : 0;
    add(0, is_endless ? Ratio{0, 1} : Ratio{result.value, 1, 1 - result.value}, weight);
  }

  void play_split(RandomStream random) {
    const Experiment& experiment = *scorer_.experiments_[0];
    const MeasureKind kind = experiment.measure.kind;
    Splitting& splitting = *design_.splitting;
    const Score::Cuts cuts =
        design_.length > 0 ? design_.cuts(random.uniform()) : Splitting::cuts_for(experiment);
    const Score score = splitting.play(simulator_, random, cuts, counts_.empty() ? nullptr : counts_.data());
    const double usual = splitting.usual();
    batch_.used_chance = true;
    if (design_.length == 0) {
      const auto sum = [](const auto& parts) { return std::accumulate(parts.begin(), parts.end(), 0.0); };
      const double length = experiment.window.to - experiment.window.from;
      const double excess = is_first_passage(kind)
                                ? (1 - 2 * usual) * sum(score.failures)
                                : sum(score.excess) / (kind == MeasureKind::Average ? length : 1);
      return add(0, {usual * (kind == MeasureKind::Total ? length : 1) + excess, 1, (1 - usual) - excess}, 1);
    }
    std::array<Ratio, Score::stretches> parts;
    for (std::size_t part = 0; part < parts.size(); ++part) {
      const double span = cuts[part + 1] - cuts[part];
      const double integral = kind == MeasureKind::Mttf
                                  ? score.weight * std::clamp(score.survived - cuts[part], 0.0, span)
                                  : usual * span + score.excess[part];
      parts[part] =
          long_run_ratio(kind, integral, (1 - usual) * span - score.excess[part], score.failures[part], span);
    }
    Tally tally{.first_half = parts[2], .probe = parts[1], .before = parts[0] + parts[1]};
    note_class(tally, score.closed_class, score.is_passing);
    batch_.tallies[0].merge(tally);
    add(0, parts[2] + parts[3], 1);
  }

  void find_centres(const RandomStream& random) {
    recorder_.play(simulator_, random, [](std::size_t /*stop*/) {});
    for (std::size_t index = 0; index < outcomes_.size(); ++index) {
      Experiment& experiment = *scorer_.experiments_[index];
      if (!outcomes_[index] || !experiment.centre.empty()) continue;
      experiment.pivot = outcome(index);
      for (const Outcome::Value& part : parts_) experiment.centre.push_back(part.value);
    }
  }

  Batch finish() {
    if (!round_.takes_census) return std::move(batch_);
    Census& census = batch_.census;
    const ir::Model& model = simulator_.executor().compiled().model;
    const std::vector<int>& like = scorer_.experiments_[0]->laboratory.like_parts().ways;
    census.counts.reserve(counts_.size() - std::ranges::count(counts_, 0) + model.transitions.size());
    census.histories = batch_.tallies[0].histories;
    for (std::size_t span = 0; span < scorer_.census_ends_.size(); ++span) {
      std::uint64_t* counts = &counts_[span * ways_.size()];
      for (int transition = 0; transition < std::ssize(model.transitions); ++transition)
        counts[ways_.hazard(transition)] = std::accumulate(counts + ways_.branch(transition),
                                                           counts + ways_.law(transition), std::uint64_t{0});
      for (int way = 0; way < ways_.size(); ++way) {
        if (way != like[way]) counts[like[way]] += std::exchange(counts[way], 0);
      }
      for (int way = 0; way < ways_.size(); ++way) {
        if (counts[way] > 0)
          census.counts.push_back({scorer_.census_ends_[span], way, static_cast<double>(counts[way])});
      }
    }
    for (const Forcing::Chances& chances : forcing_.chances())
      census.chances.push_back({like[chances.way], chances.exposure, chances.lapses, chances.histories});
    return std::move(batch_);
  }

 private:
  void count_in(std::size_t span) {
    if (!counts_.empty()) forcing_.count_in(&counts_[span * ways_.size()]);
  }

  void move_stops(const Score::Cuts& cuts) {
    for (std::size_t stop = 0; stop < recorder_.times.size(); ++stop)
      recorder_.times[stop] =
          scorer_.longest_lag_ + cuts[static_cast<std::size_t>(scorer_.script_.stops[stop].time)];
  }

  template <class Player>
  void pass_mark(Player& player, std::size_t mark) {
    if (design_.length == 0) return count_in(mark + 1);
    count_in(1);
    const Executor& executor = player.executor();
    scorer_.settling_->read(executor, recorder_.times[scorer_.first_mark_ + mark],
                            mark == 0 ? first_state_ : last_state_);
    for (std::size_t index = 0; mark == 0 && index < marks_.size(); ++index) {
      const Reachability& reachability = scorer_.experiments_[index]->reachability();
      note_class(marks_[index], reachability.closed_class(executor), reachability.is_passing(executor));
    }
    if (mark == 1) windows_held_ = round_.memoises ? 0 : windows_held();
  }

  /// At the end of the window: how many windows the longest delay lasts that has run for a whole warm-up.
  double windows_held() const {
    const double now = recorder_.times.back();
    double windows = 0;
    for (const int transition : scorer_.long_tailed_) {
      const Clocks::Clock& clock = simulator_.clocks()[transition];
      if (!clock.is_enabled || clock.speed == 0) continue;
      const double held = simulator_.clocks().age_of(transition) / clock.speed + (now - simulator_.now());
      // A delay that never ends is counted as one that no window will reach.
      constexpr double most_windows = 1e100;
      if (held > design_.shortest_warm_up())
        windows = std::clamp((held + clock.timer.due.time - now) / design_.length, std::max(windows, 1.0),
                             most_windows);
    }
    return windows;
  }

  void add(std::size_t index, const Ratio& sample, double weight) {
    Tally& tally = batch_.tallies[index];
    ++tally.histories;
    tally.weight += weight;
    tally.whole = tally.whole + sample * weight;
    if (round_.aims.empty() || !(round_.aims[index].error > 0)) return;
    const double error =
        weight * (sample.top - round_.aims[index].value * sample.bottom) / round_.aims[index].error;
    squared_error_ += error * error;
  }

  /// Adds what a blame's rows gained between two stops.
  void add_shares(std::size_t index, int first, int last, double factor) {
    if (!scorer_.experiments_[index]->measure.is_blamed) return;
    std::vector<double>& sums = batch_.shares[index];
    sums.resize(recorder_.shares[last].size());
    for (std::size_t row = 0; row < sums.size(); ++row)
      sums[row] += factor * (recorder_.shares[last][row] - recorder_.shares[first][row]);
  }

  void note_variance() {
    if (squared_error_ == 0) return;
    batch_.variance += squared_error_;
    for (const int place : forcing_.forced()) batch_.variances[place] += squared_error_;
  }

  /// For one history, with 1 as its bottom.
  Ratio read(const Experiment::Part& part, const Place& place) const {
    const MeasureKind kind = part.measure->kind;
    if (place.passage >= 0) {
      const Ending& ending = recorder_.endings[place.passage];
      if (kind == MeasureKind::Mttf) return {ending.kind == Ending::Kind::Endless ? 0 : ending.time, 1};
      const Ending::Kind sought = kind == MeasureKind::Reach ? Ending::Kind::Reached : Ending::Kind::Ended;
      const bool is_found = ending.kind == sought && is_by(ending.time, part.window.to);
      return is_found == (kind != MeasureKind::Reliability) ? Ratio{1, 1, 0} : Ratio{0, 1, 1};
    }
    const Recorder::Reading& first = recorder_.readings[place.stop];
    if (kind == MeasureKind::At) return {first.value, 1, 1 - first.value};
    const Recorder::Reading& last = recorder_.readings[place.stop + 1];
    if (kind == MeasureKind::Failures) return {last.failures - first.failures, 1};
    const double length = kind == MeasureKind::Average ? part.window.to - part.window.from : 1;
    return {((last.integral - first.integral) + (last.earned - first.earned)) / length, 1,
            (last.deficit - first.deficit) / length};
  }

  double outcome(std::size_t index) {
    const Experiment& experiment = *scorer_.experiments_[index];
    parts_.clear();
    for (std::size_t part = 0; part < experiment.parts.size(); ++part) {
      const auto& [measure, window] = experiment.parts[part];
      const Place& place = scorer_.places_[index][part];
      const Ratio sample = read(experiment.parts[part], place);
      const double length = measure->kind == MeasureKind::Average ? window.to - window.from : 1;
      const double reach = measure->kind == MeasureKind::At ? 0 : place.size * window.to / length;
      // A subject that was 0 throughout has nothing to round.
      parts_.push_back(
          {sample.top, sample.top == 0 ? 0 : tie_tolerance * std::max(reach, std::fabs(sample.top))});
    }
    return outcomes_[index]->of(parts_);
  }

  void add_finite(std::size_t index, double weight) {
    const Experiment& experiment = *scorer_.experiments_[index];
    Tally& tally = batch_.tallies[index];
    if (!outcomes_[index]) {
      const Place& place = scorer_.places_[index][0];
      if (place.passage >= 0 && experiment.window.to == infinity) {
        const Ending::Kind kind = recorder_.endings[place.passage].kind;
        tally.endless += kind == Ending::Kind::Endless && weight > 0 ? 1 : 0;
        tally.undecided += kind == Ending::Kind::Undecided ? weight : 0;
      }
      if (experiment.is_cut_short()) {
        const Recorder::Reading& last = recorder_.readings[place.stop + 1];
        const Recorder::Reading& late = recorder_.readings[place.stop + 2];
        tally.probe.top += weight * std::fabs((last.integral - late.integral) + (last.earned - late.earned));
      }
      add_shares(index, place.stop, place.stop + 1, weight / (experiment.window.to - experiment.window.from));
      return add(index, read(experiment.parts[0], place), weight);
    }
    // The rows of a distribution follow each other.
    const ir::ExprId id = experiment.measure.outcome;
    if (index == 0 || scorer_.experiments_[index - 1]->measure.outcome != id) outcome_ = outcome(index);
    if (experiment.measure.kind == MeasureKind::Percentile && ranked_ < scorer_.ranked_.size() &&
        scorer_.ranked_[ranked_] == id)
      batch_.outcomes[ranked_++].push_back(outcome_);
    const double off = outcome_ - experiment.pivot;
    tally.squares += weight * off * off;
    add(index, {outcome_, 1, 1 - outcome_}, weight);
  }

  void add_long_run(std::size_t index, const Score::Cuts& cuts, double weight) {
    const Recorder::Reading* readings = &recorder_.readings[scorer_.places_[index][0].stop];
    std::array<Ratio, long_run_stops - 1> parts;
    for (std::size_t part = 0; part < parts.size(); ++part) {
      const Recorder::Reading& first = readings[part];
      const Recorder::Reading& last = readings[part + 1];
      parts[part] = long_run_ratio(scorer_.experiments_[index]->measure.kind,
                                   (last.integral - first.integral) + (last.earned - first.earned),
                                   last.deficit - first.deficit, last.failures - first.failures,
                                   cuts[part + 2] - cuts[part + 1]);
    }
    const Ratio window = parts[1] + parts[2];
    Tally tally = marks_[index];
    tally.passing *= weight;
    tally.probe = parts[0] * weight;
    tally.first_half = parts[1] * weight;
    tally.clocked = round_.memoises ? 0 : 1;
    tally.held = window * (weight * windows_held_);
    batch_.tallies[index].merge(tally);
    const int first = scorer_.places_[index][0].stop;
    add_shares(index, first + 1, first + long_run_stops - 1, weight);
    add(index, window, weight);
  }

  const Scorer& scorer_;
  const Design& design_;
  Simulator& simulator_;
  /// That of whichever simulator plays.
  Forcing& forcing_;
  const Round& round_;
  const Ways& ways_;
  Recorder recorder_;
  Batch batch_;
  std::vector<std::optional<Outcome>> outcomes_;
  std::vector<Outcome::Value> parts_;
  /// Of the history that is being scored.
  std::vector<Tally> marks_;
  std::vector<double> first_state_;
  std::vector<double> last_state_;
  double windows_held_ = 0;
  double outcome_ = 0;
  std::size_t ranked_ = 0;
  double squared_error_ = 0;
  std::vector<double> changes_;
  std::vector<std::uint64_t> counts_;
};

Scorer::Scorer(std::vector<Experiment*> experiments, const Design& design)
    : experiments_(std::move(experiments)), design_(design), census_ends_{0} {
  Laboratory& laboratory = experiments_[0]->laboratory;
  laboratory.like_parts();
  if (design.length > 0) experiments_[0]->reachability();
  if (design.splitting || is_until(experiments_[0]->measure.kind)) {
    script_.watched = Watchlist::of(experiments_[0]->measure);
    return;
  }
  std::set<int> long_tailed;
  for (Experiment* experiment : experiments_) {
    std::vector<Place>& places = places_.emplace_back();
    for (const Experiment::Part& part : experiment->parts)
      places.push_back(design.length > 0 ? add_long_run(*experiment) : add_finite(*experiment, part));
    const ir::Measure& measure = experiment->measure;
    if (measure.kind == MeasureKind::Percentile && std::ranges::count(ranked_, measure.outcome) == 0)
      ranked_.push_back(measure.outcome);
    if (design.length == 0) continue;
    experiment->reachability();
    for (const Cause& cause : experiment->causes()) {
      if (cause.kind == Cause::Kind::Component || cause.kind == Cause::Kind::Tail)
        long_tailed.insert(cause.owners.begin(), cause.owners.end());
    }
  }
  long_tailed_.assign(long_tailed.begin(), long_tailed.end());
  first_mark_ = script_.stops.size();
  if (design.length == 0) {
    add_census_stops();
    return;
  }
  script_.stops.insert(script_.stops.end(), {{.time = 2}, {.time = long_run_stops}});
  // What comes before the window is counted as at time 0.
  census_ends_ = {0, infinity};
  settling_.emplace(laboratory.instance, laboratory.like_parts());
}

Scorer::Place Scorer::add_finite(Experiment& experiment, const Experiment::Part& part) {
  const ir::Measure& measure = *part.measure;
  const double discount = discount_of(experiment.instance, measure);
  const int subject = measure.discounted_subject == ir::no_expr
                          ? script_.watched.add_subject({measure.subject, measure.span, 0, discount})
                          : script_.watched.add_subject({measure.discounted_subject, measure.span});
  if (is_first_passage(measure.kind)) {
    // The points of a curve share one passage, unless its end may be tied to their times.
    const bool is_shared = experiment.is_of_curve && !experiment.reads_time();
    if (!is_shared || script_.passages.empty() || script_.passages.back().measure != &measure) {
      script_.passages.push_back(
          {&measure, subject, script_.watched.add_subject({measure.avoiding, measure.span}), part.window.to,
           part.window.to == infinity ? &experiment.reachability() : nullptr});
    }
    script_.passages.back().to = std::max(script_.passages.back().to, part.window.to);
    return {.passage = static_cast<int>(script_.passages.size()) - 1};
  }
  Place place{.stop = static_cast<int>(script_.stops.size())};
  if (measure.kind == MeasureKind::At) {
    script_.stops.push_back({.time = part.window.to, .subject = subject, .reads_value = true});
    return place;
  }
  const int purse = script_.watched.add_impulses(measure.impulses);
  Script::Stop stop{.subject = subject, .purse = purse, .blame = add_blame(measure, part.window.from)};
  if (discount > 0 && purse >= 0) {
    stop.discounted_purse = static_cast<int>(script_.discounted_purses.size());
    script_.discounted_purses.push_back({purse, discount});
  }
  for (const double time : {part.window.from, part.window.to}) script_.stops.emplace_back(stop).time = time;
  if (experiment.is_cut_short())
    script_.stops.emplace_back(stop).time = (part.window.from + 3 * part.window.to) / 4;
  double& from = script_.integrated_from.try_emplace(subject, infinity).first->second;
  from = std::min(from, part.window.from);
  if (experiment.measure.outcome != ir::no_expr) {
    const ir::Interval range = experiment.ranges().range(measure.subject);
    place.size = std::max(std::fabs(range.low), std::fabs(range.high));
    if (place.size == infinity) place.size = 0;
  }
  return place;
}

// Until a history is played, a stop's time is its place among the cuts.
Scorer::Place Scorer::add_long_run(const Experiment& experiment) {
  const ir::Measure& measure = experiment.measure;
  const double lag = measure.kind == MeasureKind::Operational ? experiment.window.to : 0;
  longest_lag_ = std::max(longest_lag_, lag);
  const int subject = script_.watched.add_subject({measure.subject, measure.span, lag});
  const int purse = script_.watched.add_impulses(measure.impulses);
  const Place place{.stop = static_cast<int>(script_.stops.size())};
  const int blame = add_blame(measure, design_.shortest_warm_up());
  for (int cut = 1; cut <= long_run_stops; ++cut)
    script_.stops.push_back({.time = 1.0 * cut, .subject = subject, .purse = purse, .blame = blame});
  script_.integrated_from[subject] = design_.shortest_warm_up() / 2;
  return place;
}

int Scorer::add_blame(const ir::Measure& measure, double from) {
  if (!measure.is_blamed) return -1;
  Script::Blame& blame = script_.blames.emplace_back(Script::Blame{&measure, from});
  for (const int set : measure.impulses_by_part) blame.purses.push_back(script_.watched.add_impulses(set));
  return static_cast<int>(script_.blames.size()) - 1;
}

void Scorer::add_census_stops() {
  // A measure is then credited with at least two thirds of its time.
  constexpr double least_ratio = 1.5;
  constexpr std::size_t most_spans = 12;
  std::set<double> ends;
  for (const Experiment* experiment : experiments_) {
    if (!experiment->is_counted())
      ends.insert(experiment->is_of_curve ? experiment->horizon : experiment->telling_until());
  }
  if (ends.empty()) return;
  census_ends_.clear();
  for (const double end : ends) {
    if (census_ends_.empty() || end > least_ratio * census_ends_.back()) census_ends_.push_back(end);
  }
  if (census_ends_.size() > most_spans)
    census_ends_.erase(census_ends_.begin(), census_ends_.end() - most_spans);
  for (const double end : census_ends_) {
    if (end < infinity) script_.stops.push_back({end});
  }
  if (census_ends_.back() < infinity) census_ends_.push_back(infinity);
}

void Scorer::find_centres(Simulator& simulator) const {
  const auto lacks_centre = [](const Experiment* one) {
    return one->measure.outcome != ir::no_expr && one->centre.empty();
  };
  if (std::ranges::none_of(experiments_, lacks_centre)) return;
  const Round round;
  Session(*this, simulator, simulator.forcing(), round)
      .find_centres(RandomStream(experiments_[0]->request.seed, pilot_family, 0));
}

Batch Scorer::play(Replicator::Worker& worker, const Replicator::Share& share, const Round& round) const {
  Session session(*this, worker.simulator,
                  round.memoises ? worker.memoiser().forcing() : worker.simulator.forcing(), round);
  if (design_.splitting) {
    share.for_each([&](const RandomStream& random) { session.play_split(random); });
  } else if (is_until(experiments_[0]->measure.kind)) {
    share.for_each([&](const RandomStream& random) { session.play_until(random); });
  } else if (round.memoises) {
    share.for_each([&](const RandomStream& random) { session.play(worker.memoiser(), random); });
  } else {
    share.for_each([&](const RandomStream& random) { session.play(worker.simulator, random); });
  }
  return session.finish();
}

}  // namespace rel::simulation
