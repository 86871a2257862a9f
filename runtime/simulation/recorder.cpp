#include "simulation/recorder.h"

#include <numeric>

#include "scoped.h"

namespace rel::simulation {
namespace {

using EndingKind = Recorder::Ending::Kind;

/// Calls `work` with the executor's time set to another.
template <class Work>
auto at_time(Executor& executor, double time, const Work& work) {
  const double now = executor.time();
  executor.set_time(time);
  const auto result = work();
  executor.set_time(now);
  return result;
}

}  // namespace

Recorder::Recorder(const Script& script, const Instance& instance)
    : readings(script.stops.size()),
      shares(script.blames.empty() ? 0 : script.stops.size()),
      endings(script.passages.size()),
      script_(script),
      order_(script.stops.size()),
      tracks_(script.watched.subjects.size()),
      discounted_(script.discounted_purses.size()) {
  const CompiledModel& compiled = instance.compiled();
  for (const Script::Blame& blame : script.blames) blamers_.emplace_back(instance, *blame.measure);
  for (const Script::Stop& stop : script.stops) times.push_back(stop.time);
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::stable_sort(order_, {}, [&](std::size_t stop) { return times[stop]; });
  for (const Watchlist::Subject& subject : script.watched.subjects) {
    is_timed_.push_back(compiled.reads_time(subject.id) ? 1 : 0);
    flows_.push_back(compiled.flows(subject.id) ? 1 : 0);
    is_any_timed_ |= is_timed_.back() != 0;
  }
  for (const auto& [subject, from] : script.integrated_from) {
    if (flows_[subject] != 0) flowing_.emplace_back(subject, from);
  }
  for (const Script::Passage& passage : script.passages) {
    shortest_passage_ = std::min(shortest_passage_, passage.to);
    longest_passage_ = std::max(longest_passage_, passage.to);
  }
}

double Recorder::value_at(Executor& executor, int subject, double time) const {
  const Watchlist::Subject& watched = script_.watched.subjects[subject];
  return at_time(executor, time, [&] { return executor.observe(watched.id, watched.span); });
}

void Recorder::integrate_flowing(Simulator& simulator, double time) {
  for (std::size_t index = 0; index < blamers_.size(); ++index) {
    const double from = std::max(blamed_until_, script_.blames[index].from);
    if (const double to = std::min(time, times[order_.back()]); to > from)
      blamers_[index].add(simulator, from, to);
  }
  blamed_until_ = std::max(blamed_until_, time);
  for (const auto& [subject, first] : flowing_) {
    Track& track = tracks_[subject];
    const double from = std::max(track.since, first);
    const double to = std::min(time, times[order_.back()]);
    if (to <= from) continue;
    const Exposure::Progress progress =
        simulator.exposure().integral(script_.watched.subjects[subject].id, from, to);
    // This throws, with the cause.
    if (progress.end == Exposure::Progress::End::Invalid)
      value_at(simulator.executor(), subject, progress.time);
    track.sums.integral += progress.integral;
    track.sums.deficit += (to - from) - progress.integral;
    track.since = to;
  }
}

void Recorder::close(std::size_t passage, Ending ending) {
  endings[passage] = ending;
  --open_;
}

void Recorder::end_passages(double now, Executor* executor) {
  has_changed_ = false;
  for (std::size_t index = 0; index < endings.size(); ++index) {
    const Script::Passage& passage = script_.passages[index];
    if (endings[index].kind != EndingKind::Open) continue;
    const bool holds = tracks_[passage.subject].sums.value != 0;
    const bool is_reach = passage.measure->kind == ir::MeasureKind::Reach;
    const bool is_lost = passage.avoiding >= 0 && tracks_[passage.avoiding].sums.value != 0;
    if (holds != is_reach && !is_lost) continue;
    // `time <= t` turns false at the next double after `t`, which is the same instant but is not by `t`.
    const bool is_in_time =
        !executor || executor->time() <= passage.to ||
        at_time(*executor, passage.to, [&] { return ends_passage(*passage.measure, *executor); });
    const EndingKind kind = is_reach && holds ? EndingKind::Reached : EndingKind::Ended;
    close(index, {is_in_time ? kind : EndingKind::Endless, now});
  }
}

void Recorder::drop_hopeless(const Executor& executor, double now) {
  for (std::size_t index = 0; index < endings.size(); ++index) {
    const Reachability* reachability = script_.passages[index].reachability;
    if (endings[index].kind == EndingKind::Open && reachability && reachability->is_hopeless(executor))
      close(index, {EndingKind::Endless, now});
  }
}

void Recorder::cut_off(double now) {
  for (std::size_t index = 0; index < endings.size(); ++index) {
    if (endings[index].kind == EndingKind::Open) close(index, {EndingKind::Undecided, now});
  }
}

double Recorder::expire(double next) {
  double latest = 0;
  passage_horizon_ = infinity;
  for (std::size_t index = 0; index < endings.size(); ++index) {
    const double to = script_.passages[index].to;
    if (endings[index].kind != EndingKind::Open) continue;
    if (is_by(next, to)) {
      passage_horizon_ = std::min(passage_horizon_, to);
      continue;
    }
    close(index, {EndingKind::Endless, to});
    if (to < infinity) latest = std::max(latest, to);
  }
  return latest;
}

}  // namespace rel::simulation
