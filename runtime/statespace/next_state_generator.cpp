#include "statespace/next_state_generator.h"

#include <fmt/core.h>

#include "ir/interval.h"

namespace rel {

using ir::Trigger;

NextStateGenerator::NextStateGenerator(const Instance& instance, const Exploration& exploration,
                                       StateGraph& graph)
    : compiled_(instance.compiled()),
      exploration_(exploration),
      graph_(graph),
      executor_(instance),
      fields_(compiled_.model.variables.size()) {
  const Slice& slice = graph.slice = exploration.slice;
  executor_.restrict_to(slice.transitions, slice.variables);
  // Up to so many states, asking every guard costs little more than looking the state up.
  constexpr std::size_t small_machine = 16;
  BitLayout layout;
  for (const int index : slice.variables) {
    const ir::Variable& variable = compiled_.model.variables[index];
    fields_[index] = layout.add(variable.low, variable.high);
    graph.fields.push_back(fields_[index]);
    graph.seen.emplace_back(variable.states.size());
    if (variable.states.size() <= std::max<std::size_t>(rates_by_state_.size(), small_machine)) continue;
    large_machine_ = index;
    rates_by_state_.resize(variable.states.size());
  }
  std::vector<int> by_rank = slice.transitions;
  std::sort(by_rank.begin(), by_rank.end(),
            [&](int a, int b) { return compiled_.rank[a] < compiled_.rank[b]; });
  for (const int transition : by_rank) {
    if ((!is_untimed(transition) || exploration.skips_endless_delays) && never_ends(transition)) continue;
    refuse_unsupported(transition);
    const Trigger trigger = compiled_.transition(transition).trigger;
    if (trigger == Trigger::Immediately) {
      immediates_.push_back(transition);
    } else if (trigger == Trigger::Rate) {
      const bool varies = is_open(transition) || varies_with_time(compiled_, transition);
      (varies ? varying_rates_ : constant_rates_).push_back(transition);
    } else if (trigger != Trigger::On && is_untimed(transition)) {
      untimed_.push_back(transition);
    } else if (trigger != Trigger::On) {
      const bool has_offset = trigger == Trigger::Every &&
                              ticks_of(instance, transition).first != ticks_of(instance, transition).period;
      tracked_.push_back({transition, layout.add(Fresh, Paused), layout.add(0, has_offset ? 1 : 0)});
    }
  }
  std::erase_if(constant_rates_, [&](int index) {
    const ir::Transition& transition = compiled_.transition(index);
    if (large_machine_ < 0 || transition.machine != large_machine_) return false;
    for (const int source : transition.sources) {
      if (rates_by_state_[source].empty() || rates_by_state_[source].back() != index)
        rates_by_state_[source].push_back(index);
    }
    return true;
  });
  if (exploration.clocks == Exploration::Clocks::Untimed) {
    graph.taken.resize(compiled_.transition_count());
    for (const int index : graph.slice.transitions)
      graph.taken[index].resize(std::max<std::size_t>(compiled_.transition(index).branches.size(), 1));
  }
  if (!tracked_.empty()) tangible_field_ = layout.add(0, 1);
  graph.states = StateTable(layout.words());
  key_.resize(layout.words());
}

void NextStateGenerator::refuse(int transition, std::string_view reason) const {
  throw NotApplicable(fmt::format("{} {}", compiled_.cite(transition), reason));
}

bool NextStateGenerator::is_open(int transition) const {
  return std::binary_search(exploration_.open_rates.begin(), exploration_.open_rates.end(), transition);
}

bool NextStateGenerator::is_untimed(int transition) const {
  return exploration_.clocks == Exploration::Clocks::Untimed ||
         std::binary_search(exploration_.calendar.begin(), exploration_.calendar.end(), transition);
}

void NextStateGenerator::refuse_unsupported(int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  const bool is_tracked = !is_untimed(transition);
  const auto timed = [&](ir::ExprId id) { return compiled_.reads_time(id); };
  if (source.trigger == Trigger::Crossing) refuse(transition, "is a level");
  for (const auto& [clock, share] : source.rejuvenations) {
    const bool is_timed_here = exploration_.clocks != Exploration::Clocks::Untimed &&
                               std::ranges::binary_search(exploration_.slice.transitions, clock);
    // A share that is known need not be checked in each state, and matters only to a clock with an age.
    const bool is_known = !compiled_.model.expressions.reads(share, ir::reads_state | ir::reads_time);
    const double known = is_known ? executor_.instance().evaluator().value(share) : not_a_number;
    if (is_timed_here && known != 1 && (compiled_.inherits_age[clock] || !(known >= 0 && known <= 1)))
      refuse(transition, "leaves a clock a share of its age");
  }
  if (source.trigger != Trigger::Rate) {
    if (timed(source.guard)) refuse(transition, "has a guard that depends on time");
    for (const ir::Branch& branch : source.branches) {
      if (timed(branch.probability)) refuse(transition, "has branches that depend on time");
    }
    if (is_tracked && (timed(source.timing) || timed(source.speed)))
      refuse(transition, "has a clock that depends on time");
  }
  for (const ir::Assignment& assignment : source.assignments) {
    if (timed(assignment.value)) refuse(transition, "has an action that depends on time");
  }
}

Arcs NextStateGenerator::initial_arcs() {
  const std::size_t words = key_.size();
  Arcs arcs = new_arcs();
  arcs.keys.assign(words, 0);
  arcs.weights = {1};
  for (const int index : graph_.slice.variables) {
    const ir::Variable& variable = compiled_.model.variables[index];
    std::vector<std::pair<int, double>> choices;
    const auto given = std::find_if(exploration_.start.begin(), exploration_.start.end(),
                                    [&](const Write& write) { return write.variable == index; });
    if (given != exploration_.start.end()) {
      choices.emplace_back(given->value, 1);
    } else if (variable.states.empty()) {
      choices.emplace_back(executor_.initial_value(index), 1);
    } else {
      const std::span<const double> probabilities = executor_.initial_probabilities(index);
      for (std::size_t i = 0; i < probabilities.size(); ++i) {
        if (probabilities[i] > 0) choices.emplace_back(variable.initial_states[i].target, probabilities[i]);
      }
    }
    const std::size_t count = arcs.weights.size();
    if (count * choices.size() > exploration_.max_states)
      throw TooManyStates("the model has too many initial states");
    arcs.keys.resize(count * choices.size() * words);
    arcs.weights.resize(count * choices.size());
    for (std::size_t i = arcs.weights.size(); i-- > 0;) {
      if (i >= count) std::copy_n(&arcs.keys[i % count * words], words, &arcs.keys[i * words]);
      fields_[index].set(&arcs.keys[i * words], choices[i / count].first);
      arcs.weights[i] = arcs.weights[i % count] * choices[i / count].second;
    }
  }
  return arcs;
}

void NextStateGenerator::load(const std::uint64_t* key) {
  std::copy_n(key, key_.size(), key_.begin());
  const std::vector<int>& variables = graph_.slice.variables;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    const std::int32_t value = graph_.fields[i].get(key);
    executor_.state()[variables[i]] = value;
    if (!graph_.seen[i].empty()) graph_.seen[i][value] = true;
  }
  for (Tracked& clock : tracked_) {
    clock.age = static_cast<Age>(clock.field.get(key));
    clock.next_age = clock.age;
  }
  clocks_read_ = false;
}

int NextStateGenerator::store_law(const std::vector<double>& encoding) {
  const auto [place, added] =
      law_places_.try_emplace(encoding, static_cast<int>(graph_.law_encodings.size()));
  if (added) graph_.law_encodings.insert(graph_.law_encodings.end(), encoding.begin(), encoding.end());
  return place->second;
}

int NextStateGenerator::read_law(int transition) {
  std::vector<double> encoding(executor_.law_size(transition));
  executor_.law(transition, encoding.data());
  return store_law(encoding);
}

// The calendar runs on even while its transition is disabled.
bool NextStateGenerator::is_running(const Tracked& clock) {
  return compiled_.transition(clock.transition).trigger == Trigger::Every ||
         executor_.enabled(clock.transition);
}

void NextStateGenerator::read_clocks() {
  if (clocks_read_) return;
  clocks_read_ = true;
  for (Tracked& clock : tracked_) {
    const ir::Transition& source = compiled_.transition(clock.transition);
    clock.enabled = is_running(clock);
    if (!clock.enabled) continue;
    if (source.trigger == Trigger::Every) {
      const Ticks ticks = ticks_of(executor_.instance(), clock.transition);
      const double period = clock.has_ticked.get(key_.data()) != 0 ? ticks.period : ticks.first;
      clock.law =
          store_law({static_cast<double>(ir::LawKind::Deterministic), ir::law_header_size + 1, period});
    } else if (compiled_.reads_state(source.timing) && clock.age != Fresh) {
      clock.law = -1;
    } else if (compiled_.reads_state(source.timing) || clock.law < 0) {
      clock.law = read_law(clock.transition);
    }
  }
}

int NextStateGenerator::aged_clock() const {
  const auto found =
      std::find_if(tracked_.begin(), tracked_.end(), [](const Tracked& clock) { return clock.age == Aged; });
  return found == tracked_.end() ? -1 : found->transition;
}

std::vector<NextStateGenerator::Holding> NextStateGenerator::holdings() {
  read_clocks();
  std::vector<Holding> all;
  for (const Tracked& clock : tracked_) {
    if (clock.enabled || clock.age != Fresh)
      all.push_back({clock.transition, clock.law, clock.age == Fresh, clock.enabled});
  }
  return all;
}

void NextStateGenerator::set_holding(std::uint64_t* key, int transition, bool holds) const {
  const auto found = std::ranges::find(tracked_, transition, &Tracked::transition);
  if (found != tracked_.end()) found->field.set(key, holds ? Aged : Fresh);
}

std::optional<int> NextStateGenerator::vanishing_arcs(Arcs& arcs) {
  for (const int transition : immediates_) {
    if (!executor_.enabled(transition)) continue;
    read_clocks();
    fire(transition, 1, arcs);
    return transition;
  }
  if (tracked_.empty() || follows_ages() || tangible_field_.get(key_.data()) != 0) return std::nullopt;
  return zero_delay_arcs(arcs);
}

std::optional<int> NextStateGenerator::zero_delay_arcs(Arcs& arcs) {
  read_clocks();
  std::optional<int> fired;
  double none_so_far = 1;
  for (Tracked& clock : tracked_) {
    if (!clock.enabled || none_so_far == 0) continue;
    if (clock.age != Due && clock.age != Fresh) continue;
    const double chance = clock.age == Due ? 1 : law_of(clock).atom_at(0);
    if (chance == 0 || (clock.age == Fresh && executor_.speed(clock.transition) == 0)) continue;
    graph_.has_zero_delays |= clock.age == Fresh;
    fire(clock.transition, none_so_far * chance, arcs);
    fired = clock.transition;
    none_so_far *= clock.age == Due ? 0 : law_of(clock).survival(0);
    // Its delay is now known not to be 0, which is more than a fresh clock knows.
    clock.next_age = Paused;
  }
  if (fired && none_so_far > 0) {
    arcs.keys.insert(arcs.keys.end(), key_.begin(), key_.end());
    tangible_field_.set(last_key(arcs), 1);
    arcs.weights.push_back(none_so_far);
  }
  return fired;
}

bool NextStateGenerator::can_win(const Tracked& clock) const {
  if (clock.age == Aged) return true;
  const Law law = law_of(clock);
  const double earliest = law.lowest() / clock.speed;
  if (earliest == infinity) return false;
  return std::all_of(tracked_.begin(), tracked_.end(), [&](const Tracked& other) {
    if (&other == &clock || !runs(other) || other.law < 0) return true;
    const double latest = law_of(other).highest() / other.speed;
    if (!same_instant(earliest, latest)) return earliest < latest;
    return other.age == Fresh && &clock < &other && law.atom_at(law.lowest()) > 0 &&
           law_of(other).atom_at(law_of(other).highest()) > 0;
  });
}

void NextStateGenerator::tracked_arcs(Tracked& clock, ClockArcs& result) {
  const auto fixed_delay = [&](const Tracked& of) {
    const bool is_fixed = runs(of) && of.age == Fresh && law_of(of).lowest() == law_of(of).highest();
    return is_fixed ? std::optional(law_of(of).lowest() / of.speed) : std::nullopt;
  };
  std::vector<Tracked*> tied;
  if (const std::optional<double> delay = fixed_delay(clock)) {
    for (Tracked& other : tracked_) {
      const std::optional<double> other_delay = fixed_delay(other);
      if (other_delay && same_instant(*other_delay, *delay)) tied.push_back(&other);
    }
  }
  for (Tracked* other : tied) other->next_age = Due;
  fire(clock.transition, 1, result.arcs);
  for (Tracked* other : tied) other->next_age = Aged;
}

void NextStateGenerator::varying_arcs(int transition, std::vector<ClockArcs>& clocks) {
  const ir::Transition& source = compiled_.transition(transition);
  ir::Evaluator evaluator = executor_.instance().evaluator();
  evaluator.state = executor_.state().data();
  const auto always_zero = [&](ir::ExprId id) {
    if (is_open(transition) && id != source.guard &&
        compiled_.model.expressions.reads(id, ir::reads_parameters))
      return false;
    const ir::Interval range = ir::range_over_time(evaluator, id, {0, std::numeric_limits<double>::max()});
    return range.low == 0 && range.high == 0;
  };
  if (always_zero(source.guard) || always_zero(source.timing)) return;
  exact_ = false;
  const bool splits = source.has_choice;
  for (int branch = 0; branch < std::max<int>(1, static_cast<int>(source.branches.size())); ++branch) {
    if (splits && always_zero(source.branches[branch].probability)) continue;
    clocks.push_back({{.transition = transition, .branch = splits ? branch : -1}, new_arcs()});
    fire(transition, 1, clocks.back().arcs, branch);
  }
}

/// Lets time pass in the loaded state, so that the clocks that run there grow old.
void NextStateGenerator::start_waiting() {
  const Tracked* aged = nullptr;
  for (Tracked& clock : tracked_) {
    if (!clock.enabled) continue;
    clock.speed = executor_.speed(clock.transition);
    if (runs(clock)) clock.next_age = Aged;
    if (exploration_.clocks == Exploration::Clocks::None) refuse(clock.transition, "is not exponential");
    if (clock.age != Fresh) exact_ = false;
    if (carries_any()) continue;
    if (clock.age == Paused) refuse(clock.transition, "goes on from the age that it had");
    if (clock.age == Aged && clock.speed == 0) refuse(clock.transition, "changes its speed while it runs");
    if (clock.age == Aged && aged) {
      refuse(clock.transition, fmt::format("and {} both keep running while other transitions fire",
                                           compiled_.cite(aged->transition)));
    }
    if (clock.age == Aged) aged = &clock;
  }
}

bool NextStateGenerator::never_ends(int transition) const {
  const ir::Transition& source = compiled_.transition(transition);
  if (source.trigger != Trigger::After || compiled_.reads_state(source.timing) ||
      compiled_.reads_time(source.timing))
    return false;
  ir::Evaluator evaluator = executor_.instance().evaluator();
  const std::vector<double> encoding = evaluator.law(source.timing);
  const Law law(encoding.data());
  return evaluator.fault == ir::Fault::None && law.kind() == ir::LawKind::Deterministic && law[0] == infinity;
}

void NextStateGenerator::calendar_arcs(std::vector<ClockArcs>& clocks) {
  read_clocks();
  for (const int transition : untimed_) {
    if (!executor_.enabled(transition)) continue;
    exact_ = false;
    clocks.push_back({{transition}, new_arcs()});
    fire(transition, 1, clocks.back().arcs);
  }
}

void NextStateGenerator::rate_arcs(Arcs& arcs, const double* weights) {
  const auto add = [&](const std::vector<int>& transitions) {
    for (const int transition : transitions) {
      const double weight = weights ? weights[transition] : 1;
      if (weight == 0 || !executor_.enabled(transition)) continue;
      if (const double rate = executor_.rate(transition); rate > 0) fire(transition, weight * rate, arcs);
    }
  };
  add(constant_rates_);
  if (large_machine_ >= 0) add(rates_by_state_[executor_.state()[large_machine_]]);
}

void NextStateGenerator::timed_arcs(Arcs& at_rates, std::vector<ClockArcs>& clocks, const double* weights) {
  read_clocks();
  start_waiting();
  // A state that the calendar passes through in no time has its rates read here, but not by the model.
  if (!exploration_.calendar.empty()) exact_ = false;
  rate_arcs(at_rates, weights);
  for (const int transition : varying_rates_) varying_arcs(transition, clocks);
  calendar_arcs(clocks);
  for (Tracked& clock : tracked_) {
    if (runs(clock)) add_clock_arcs(clock, clocks);
  }
}

void NextStateGenerator::punctual_arcs(std::vector<ClockArcs>& clocks) {
  read_clocks();
  start_waiting();
  for (Tracked& clock : tracked_) {
    if (runs(clock) && (clock.law < 0 || !law_of(clock).atoms().empty())) add_clock_arcs(clock, clocks);
  }
}

void NextStateGenerator::add_clock_arcs(Tracked& clock, std::vector<ClockArcs>& clocks) {
  clocks.push_back({{clock.transition, clock.law, clock.speed, -1, clock.age != Fresh}, new_arcs()});
  if (carries_any()) {
    exact_ = false;
    fire(clock.transition, 1, clocks.back().arcs);
  } else if (can_win(clock)) {
    tracked_arcs(clock, clocks.back());
  }
}

void NextStateGenerator::fire(int transition, double weight, Arcs& arcs, std::optional<int> branch) {
  gather_due_step(executor_, transition, step_);
  if (step_.empty()) return miss_tick(transition, weight, arcs);
  for (const Firing& firing : step_) earn(firing.transition, weight, arcs);
  step_[0].branch = branch.value_or(0);
  const std::size_t arcs_before = arcs.weights.size();
  for_each_outcome(executor_, step_, branch ? 1 : 0, weight, [&](double chance) {
    if (arcs.weights.size() - arcs_before > exploration_.max_states)
      throw TooManyStates("one step has too many outcomes");
    add_arc(chance, arcs);
    if (exploration_.clocks != Exploration::Clocks::Untimed) return;
    for (const auto& [fired, taken] : step_) graph_.taken[fired][taken] = true;
  });
}

void NextStateGenerator::miss_tick(int transition, double weight, Arcs& arcs) {
  add_arc(weight, arcs);
  for (const Tracked& clock : tracked_) {
    if (clock.transition == transition) clock.restart(last_key(arcs));
  }
}

void NextStateGenerator::earn(int fired, double weight, Arcs& arcs) {
  const std::vector<int>& borrowed = graph_.slice.borrowed;
  if (compiled_.earnings[fired].empty() || std::binary_search(borrowed.begin(), borrowed.end(), fired))
    return;
  // A graph knows no time. No method takes a reward that reads it, so such an amount is never asked for.
  const auto is_known = [&](const CompiledModel::Earning& earning) {
    return !compiled_.reads_time(earning.amount);
  };
  for_each_earning(executor_, fired, is_known,
                   [&](int set, double amount) { arcs.earned[set] += weight * amount; });
}

void NextStateGenerator::add_arc(double weight, Arcs& arcs) {
  // 256 MB for the successors of one state.
  constexpr std::size_t most_words = 32'000'000;
  const std::span<const Write> writes = executor_.writes(step_);
  if (arcs.keys.size() > most_words)
    throw TooManyStates("the states are too wide, and have too many ways out");
  for (const std::uint64_t word : key_) arcs.keys.push_back(word);
  arcs.weights.push_back(weight);
  std::uint64_t* key = last_key(arcs);
  for (const Write& write : writes) fields_[write.variable].set(key, write.value);
  if (!tracked_.empty()) carry_ages(writes, key);
}

void NextStateGenerator::carry_ages(std::span<const Write> writes, std::uint64_t* key) {
  tangible_field_.set(key, 0);
  undo_.clear();
  for (const Write& write : writes) {
    undo_.push_back({write.variable, executor_.state()[write.variable]});
    executor_.state()[write.variable] = write.value;
  }
  for (const Tracked& clock : tracked_) {
    const ir::Transition& source = compiled_.transition(clock.transition);
    const bool is_restarted = restarts(compiled_, step_, clock.transition);
    const ClockChange change = clock_change({.restarts = is_restarted,
                                             .was_enabled = clock.enabled,
                                             .is_enabled = is_running(clock),
                                             .keeps_age = source.keeps_age});
    clock.field.set(key, age_after(clock, change));
    if (is_restarted) clock.restart(key);
  }
  for (const Write& write : undo_) executor_.state()[write.variable] = write.value;
}

// A fresh clock is taken to read its law where it first runs. One that holds a delay of another law than it
// would read there is not fresh, though no time has passed for it.
NextStateGenerator::Age NextStateGenerator::age_after(const Tracked& clock, ClockChange change) {
  if (change == ClockChange::Start || change == ClockChange::Discard) return Fresh;
  if (!clock.enabled) return clock.next_age;
  const bool holds_own_law =
      clock.next_age == Fresh && compiled_.reads_state(compiled_.transition(clock.transition).timing);
  const bool pauses = change == ClockChange::Pause;
  const bool hides_law = holds_own_law && (pauses || read_law(clock.transition) != clock.law);
  if (hides_law && follows_ages())
    refuse(clock.transition, "reads its law in a state that lasts no time, and that law then changes");
  return hides_law || (pauses && clock.next_age != Fresh) ? Paused : clock.next_age;
}

}  // namespace rel
