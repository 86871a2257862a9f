#include "simulation/blamer.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace rel::simulation {

Blamer::Blamer(const Instance& instance, const ir::Measure& measure)
    : measure_(measure),
      players_(instance, measure),
      executor_(instance),
      nominal_lines_(executor_.lines().begin(), executor_.lines().end()),
      exposure_(executor_),
      flows_(instance.compiled().flows(measure.subject) ||
             instance.model().expressions.reads_flow(measure.subject, ir::reads_state)),
      switches_(instance, {measure.subject}, executor_.lines().data()),
      sums_(players_.other() + 1) {
  for (const std::vector<int>& variables : players_.variables)
    read_.insert(read_.end(), variables.begin(), variables.end());
  seen_.resize(read_.size());
  std::ranges::copy(players_.nominal, executor_.state().begin());
}

void Blamer::reset() {
  std::ranges::fill(sums_, 0);
  is_known_ = false;
}

bool Blamer::find_away(const Executor& real) {
  const ir::Model& model = real.compiled().model;
  bool has_changed = !std::exchange(is_known_, true) || real.compiled().reads_time(measure_.subject);
  for (std::size_t place = 0; place < read_.size(); ++place)
    has_changed |= std::exchange(seen_[place], real.state()[read_[place]]) != real.state()[read_[place]];
  if (!has_changed) return false;
  away_.clear();
  for (const int variable : read_) {
    const int level = model.variables[variable].level;
    const bool is_away = real.state()[variable] != players_.nominal[variable] ||
                         (level >= 0 && model.levels[level].variable == variable);
    if (is_away && (away_.empty() || away_.back() != players_.of_variable[variable]))
      away_.push_back(players_.of_variable[variable]);
  }
  return true;
}

/// Null takes the player out.
void Blamer::put(int player, const Executor* real) {
  for (const int variable : players_.variables[player]) {
    executor_.state()[variable] = real ? real->state()[variable] : players_.nominal[variable];
    if (const int level = executor_.compiled().model.variables[variable].level; level >= 0)
      executor_.lines()[level] = real ? real->lines()[level] : nominal_lines_[level];
  }
}

double Blamer::value() {
  if (!flows_) return executor_.observe(measure_.subject, measure_.span);
  double integral = 0;
  for (double from = stretch_.from; from < stretch_.to;) {
    const double to = std::min(switches_.next(executor_.state().data(), from, stretch_.to), stretch_.to);
    const Exposure::Progress progress = exposure_.integral(measure_.subject, from, to);
    if (progress.end == Exposure::Progress::End::Invalid) {
      // This throws, with the cause.
      executor_.set_time(progress.time);
      executor_.observe(measure_.subject, measure_.span);
    }
    integral += progress.integral;
    from = to;
  }
  return integral / (stretch_.to - stretch_.from);
}

// Coalitions come in Gray's order, in which each differs from the last by one player.
void Blamer::share_exactly(const Executor& real) {
  const std::size_t count = away_.size();
  values_.assign(std::size_t{1} << count, shares_.back());
  for (std::size_t turn = 1, coalition = 0; turn < values_.size(); ++turn) {
    const int bit = std::countr_zero(turn);
    coalition ^= std::size_t{1} << bit;
    put(away_[bit], (coalition >> bit & 1) != 0 ? &real : nullptr);
    values_[coalition] = value();
  }
  for (const int player : away_) put(player, nullptr);
  for (std::size_t coalition = 0; coalition + 1 < values_.size(); ++coalition) {
    // The chance that just these come before a player, in a random order.
    double chance = 1 / static_cast<double>(count);
    for (int size = 1; size <= std::popcount(coalition); ++size)
      chance *= size / (static_cast<double>(count) - size);
    for (std::size_t bit = 0; bit < count; ++bit)
      shares_[bit] += chance * (values_[coalition | std::size_t{1} << bit] - values_[coalition]);
  }
}

// Joining in one order and leaving in the same one gives the gains of that order and of its reverse.
void Blamer::share_at_random(const Executor& real, RandomStream& random) {
  for (std::size_t place = away_.size() - 1; place > 0; --place)
    std::swap(
        away_[place],
        away_[std::min(place, static_cast<std::size_t>(random.uniform() * static_cast<double>(place + 1)))]);
  double last = shares_.back();
  for (const bool joins : {true, false}) {
    for (std::size_t place = 0; place < away_.size(); ++place) {
      put(away_[place], joins ? &real : nullptr);
      const double next = value();
      shares_[place] += (joins ? next - last : last - next) / 2;
      last = next;
    }
  }
}

void Blamer::add(Simulator& simulator, double from, double to) {
  // A history that uses no chance should stay exact.
  const std::size_t most_listed = simulator.has_used_chance() ? 4 : 12;
  const Executor& real = simulator.executor();
  if (find_away(real)) {
    stretch_ = {from, to};
    executor_.set_time(real.time());
    shares_.assign(away_.size(), 0);
    shares_.push_back(value());
    if (away_.size() <= most_listed) {
      share_exactly(real);
    } else {
      share_at_random(real, simulator.random());
    }
  }
  for (std::size_t place = 0; place < away_.size(); ++place)
    sums_[away_[place]] += shares_[place] * (to - from);
  sums_.back() += shares_.back() * (to - from);
}

}  // namespace rel::simulation
