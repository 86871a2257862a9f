#pragma once

// Reads one history for any number of measures. It keeps running totals of each subject, which cost nothing
// while the subject keeps its value, and copies them out at the times that are asked for. A measure is then a
// difference of readings, or the end of a passage.

#include <deque>

#include "simulation/blamer.h"
#include "simulation/reachability.h"
#include "simulation/replicator.h"

namespace rel::simulation {

/// What histories are to be read for.
struct Script {
  struct Stop {
    double time = 0;
    /// Places in the watchlist, or -1.
    int subject = -1;
    int purse = -1;
    bool reads_value = false;
    /// Places in the script's own lists, or -1.
    int discounted_purse = -1;
    int blame = -1;
  };
  struct DiscountedPurse {
    int purse;
    double rate;
  };
  struct Blame {
    const ir::Measure* measure;
    /// No earlier time is read.
    double from;
    /// In step with its `impulses_by_part`.
    std::vector<int> purses;
  };
  struct Passage {
    const ir::Measure* measure;
    int subject;
    int avoiding;
    double to;
    /// With no time limit: it tells when to give up.
    const Reachability* reachability;
  };

  Watchlist watched;
  std::vector<Stop> stops;
  std::vector<Passage> passages;
  std::vector<DiscountedPurse> discounted_purses;
  std::vector<Blame> blames;
  /// By subject: the time before which its integral is not needed, and may not exist.
  std::map<int, double> integrated_from;
};

class Recorder {
 public:
  /// All but `value` count from time 0.
  struct Reading {
    double value = 0;
    double integral = 0;
    /// The integral of 1 less the subject, which keeps its digits where the subject is nearly always 1.
    double deficit = 0;
    /// How often it fell to 0.
    double failures = 0;
    double earned = 0;
  };
  struct Ending {
    enum class Kind { Open, Ended, Reached, Endless, Undecided };
    Kind kind = Kind::Open;
    double time = 0;
  };

  /// A history with no time limit is cut off after so many events.
  static constexpr std::uint64_t longest_history = 20'000'000;

  Recorder(const Script& script, const Instance& instance);

  /// By stop. They may be changed between histories, as long as their order stays.
  std::vector<double> times;
  std::vector<Reading> readings;
  /// For a stop with a blame: what has gone to each of its rows.
  std::vector<std::vector<double>> shares;
  /// By passage.
  std::vector<Ending> endings;
  std::uint64_t most_events = longest_history;

  /// Plays a history for as long as it is needed, and gives that time. `on_stop` hears of each stop while the
  /// player is in the state of that time.
  template <class Player, class OnStop>
  double play(Player& player, const RandomStream& random, const OnStop& on_stop) {
    const double last_stop = order_.empty() ? 0 : times[order_.back()];
    player.start(random, std::max(last_stop, longest_passage_));
    begin(player);
    std::size_t passed = 0;
    double stop_time = order_.empty() ? infinity : times[order_[0]];
    while (passed < order_.size() || open_ > 0) {
      const double next = player.next_time();
      if (!is_by(next, std::min(stop_time, passage_horizon_))) [[unlikely]] {
        for (; passed < order_.size() && !is_by(next, times[order_[passed]]); ++passed) {
          read(player, order_[passed]);
          on_stop(order_[passed]);
        }
        stop_time = passed < order_.size() ? times[order_[passed]] : infinity;
        const double horizon = std::max(last_stop, expire(next));
        if (passed == order_.size() && open_ == 0) return std::max(player.now(), horizon);
      }
      flow(player, next);
      player.advance();
      player.for_each_touched([&](int subject) { follow(subject, player.value(subject), player); });
      if (open_ > 0) check_passages(player);
      if (!discounted_.empty()) [[unlikely]]
        discount_earnings(player);
    }
    return player.now();
  }

 private:
  struct Track {
    Reading sums;
    /// Up to when the sums go, and when the present value began to count.
    double since = 0;
    double counts_from = 0;
    double lag = 0;
    double discount = 0;
  };
  /// What a purse held when it was last looked at, and its sum with weights.
  struct DiscountedSum {
    double seen = 0;
    double sum = 0;
  };

  template <class Player>
  void begin(Player& player) {
    player.for_each_touched([](int /*subject*/) {});
    for (int subject = 0; subject < std::ssize(tracks_); ++subject) {
      const double lag = script_.watched.subjects[subject].lag;
      tracks_[subject] = {{flows_[subject] != 0 ? 0 : player.value(subject)},
                          0,
                          lag,
                          lag,
                          script_.watched.subjects[subject].discount};
    }
    std::ranges::fill(discounted_, DiscountedSum{});
    discount_earnings(player);
    for (Blamer& blamer : blamers_) blamer.reset();
    blamed_until_ = 0;
    std::ranges::fill(endings, Ending{});
    open_ = endings.size();
    passage_horizon_ = shortest_passage_;
    instants_ = 0;
    first_event_ = player.events();
    has_changed_ = true;
    if (open_ > 0) check_passages(player);
  }

  static void catch_up(Track& track, double time) {
    const double length = std::max(time - track.since, 0.0);
    double counted = track.lag == 0 ? length : std::clamp(time - track.counts_from, 0.0, length);
    if (track.discount > 0) [[unlikely]]
      counted = discounted_length(track.discount, {track.since, track.since + length});
    track.sums.integral += track.sums.value * counted;
    track.sums.deficit += (1 - track.sums.value) * counted + (length - counted);
    track.since += length;
  }

  template <class Player>
  void follow(int subject, double value, const Player& player) {
    Track& track = tracks_[subject];
    if (value == track.sums.value) return;
    catch_up(track, player.now());
    track.since = player.now();
    track.counts_from = player.now() + track.lag;
    track.sums.value = value;
    track.sums.failures += value == 0 ? 1 : 0;
    has_changed_ = true;
  }

  template <class Player>
  void discount_earnings(const Player& player) {
    for (std::size_t index = 0; index < discounted_.size(); ++index) {
      const auto [purse, rate] = script_.discounted_purses[index];
      auto& [seen, sum] = discounted_[index];
      if (player.earned(purse) != seen) sum += (player.earned(purse) - seen) * std::exp(-rate * player.now());
      seen = player.earned(purse);
    }
  }

  /// Subjects that change between instants are integrated before the state changes.
  void flow(Simulator& simulator, double time) {
    if (!flowing_.empty() || !script_.blames.empty()) integrate_flowing(simulator, time);
  }
  static void flow(const MemoisingSimulator& /*memoiser*/, double /*time*/) {}
  void integrate_flowing(Simulator& simulator, double time);

  template <class Player>
  void read(Player& player, std::size_t stop) {
    const Script::Stop& asked = script_.stops[stop];
    flow(player, times[stop]);
    if (asked.subject >= 0) {
      if (flows_[asked.subject] == 0) catch_up(tracks_[asked.subject], times[stop]);
      readings[stop] = tracks_[asked.subject].sums;
      if (asked.reads_value && is_timed_[asked.subject] != 0)
        readings[stop].value = value_at(player.executor(), asked.subject, times[stop]);
    }
    if (asked.purse >= 0) readings[stop].earned = player.earned(asked.purse);
    if (asked.discounted_purse >= 0) readings[stop].earned = discounted_[asked.discounted_purse].sum;
    if (asked.blame < 0) return;
    const Blamer& blamer = blamers_[asked.blame];
    shares[stop] = blamer.sums();
    const std::vector<int>& purses = script_.blames[asked.blame].purses;
    for (std::size_t part = 0; part < purses.size(); ++part)
      shares[stop][blamer.players().of_impulses[part]] += player.earned(purses[part]);
  }
  double value_at(Executor& executor, int subject, double time) const;

  template <class Player>
  void check_passages(Player& player) {
    // Looking a state up costs several steps, so it is done at doubling intervals.
    constexpr std::uint64_t first_look = 64;
    if (has_changed_) end_passages(player.now(), is_any_timed_ ? &player.executor() : nullptr);
    if (longest_passage_ < infinity) return;
    if (++instants_ >= first_look && (instants_ & (instants_ - 1)) == 0)
      drop_hopeless(player.executor(), player.now());
    if (player.events() - first_event_ > most_events) cut_off(player.now());
  }
  void end_passages(double now, Executor* executor);
  void drop_hopeless(const Executor& executor, double now);
  void cut_off(double now);
  /// Closes the passages whose time is up before the next instant. Gives the latest of their finite limits.
  double expire(double next);
  void close(std::size_t passage, Ending ending);

  const Script& script_;
  std::vector<std::size_t> order_;
  std::vector<Track> tracks_;
  std::vector<char> is_timed_;
  std::vector<char> flows_;
  std::vector<std::pair<int, double>> flowing_;
  std::vector<DiscountedSum> discounted_;
  std::deque<Blamer> blamers_;
  double blamed_until_ = 0;
  bool is_any_timed_ = false;
  double shortest_passage_ = infinity;
  double longest_passage_ = 0;

  std::size_t open_ = 0;
  /// No open passage has an earlier limit.
  double passage_horizon_ = infinity;
  bool has_changed_ = false;
  std::uint64_t instants_ = 0;
  std::uint64_t first_event_ = 0;
};

}  // namespace rel::simulation
