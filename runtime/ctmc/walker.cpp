#include "ctmc/walker.h"

#include "invariant.h"

namespace rel::ctmc {
namespace {

/// The matrices of a gap are dense, so they are kept only for so many nodes.
constexpr std::size_t largest_remembered = 400;
/// A margin on the tolerance of one gap, since an answer passes through many.
constexpr double gap_tolerance_margin = 100;
/// The rounding of many gaps or cycles is taken as so many times that of the roughest.
constexpr double rounding_margin = 4;

std::size_t support_size(const std::vector<double>& distribution) {
  return std::count_if(distribution.begin(), distribution.end(), is_positive);
}

}  // namespace

std::vector<double> Walker::CycleMap::gather(const std::vector<double>& distribution) const {
  std::vector<double> weights;
  weights.reserve(nodes.size());
  for (const NodeId node : nodes) weights.push_back(distribution[node]);
  return weights;
}

std::vector<double> Walker::CycleMap::scatter(const std::vector<double>& weights, std::size_t size) const {
  std::vector<double> distribution(size);
  for (std::size_t i = 0; i < nodes.size(); ++i) distribution[nodes[i]] = weights[i];
  return distribution;
}

// Series are never cut early here, since a tiny chance in one cycle can decide the long run.
Walker::Walker(const StateGraph& graph, const Calendar& calendar, Timeline timeline,
               std::vector<bool> absorbing, const Effort& effort)
    : graph_(graph),
      timeline_(std::move(timeline)),
      jumps_(graph, calendar),
      absorbing_(std::move(absorbing)),
      effort_{effort.control, effort.tolerance / gap_tolerance_margin,
              graph.size() <= MatrixPowers::max_size ? 1 : effort.level},
      propagator_(graph.rates.without_rows(absorbing_), effort_) {}

void Walker::flow(std::vector<double>& distribution, double length, Accrual* accrual, Accuracy& accuracy,
                  bool recurs) {
  if (length <= 0) return;
  const std::size_t size = distribution.size();
  constexpr std::size_t most_lengths = 32;
  const bool may_remember =
      recurs && size <= largest_remembered && (gaps_.size() < most_lengths || gaps_.contains(length));
  GapMatrices* gap = may_remember ? &gaps_[length] : nullptr;
  if (gap) ++gap->uses;
  // The matrices cost as much as one use for each node.
  if (!gap || gap->uses <= size)
    return propagator_.advance(distribution, length, accrual ? &accrual->time : nullptr, accuracy);
  gap->ends.resize(size);
  gap->stays.resize(size);
  std::vector<double> result(size);
  for (std::size_t node = 0; node < size; ++node) {
    if (distribution[node] == 0) continue;
    std::vector<double>& end = gap->ends[node];
    std::vector<double>& stay = gap->stays[node];
    if (end.empty()) {
      end.resize(size);
      stay.resize(size);
      end[node] = 1;
      gap->accuracy = {};
      propagator_.advance(end, length, &stay, gap->accuracy);
    }
    for (std::size_t target = 0; target < size; ++target) result[target] += distribution[node] * end[target];
    for (std::size_t target = 0; target < size && accrual; ++target)
      accrual->time[target] += distribution[node] * stay[target];
  }
  distribution = std::move(result);
  accuracy.relative += gap->accuracy.relative;
  accuracy.absolute += gap->accuracy.absolute;
}

// The rounding in a gap acts like a slight change of its rates, so it does not add up from one to the
// next.
void Walker::step_through(std::vector<double>& distribution, long double from, long double to,
                          Timeline::Index first, Timeline::Index last, Accrual* accrual, Accuracy& accuracy,
                          const InstantVisitor& visit) {
  double roughest = 0;
  for (Timeline::Index index = first; index <= last; ++index) {
    if (index % 64 == 0) effort_.control.check();
    const long double next = index < last ? std::min(timeline_.time(index), to) : to;
    // What a tick has emptied must not fill again in the rounding of its time.
    if (index == last && last > first && !accrual &&
        same_instant(static_cast<double>(from), static_cast<double>(to)))
      break;
    Accuracy of_gap;
    flow(distribution, static_cast<double>(next - from), accrual, of_gap, index < last);
    roughest = std::max(roughest, of_gap.relative);
    accuracy.absolute += of_gap.absolute;
    from = std::max(from, next);
    if (index == last) break;
    if (visit) visit(timeline_.transitions(index), distribution);
    jumps_.apply(timeline_.transitions(index), absorbing_, distribution,
                 accrual ? &accrual->firings : nullptr);
  }
  const auto gaps = static_cast<double>(last - first + 1);
  accuracy.relative += roughest * std::min(gaps, rounding_margin) + 4 * epsilon * gaps;
}

void Walker::walk_cycle(std::vector<double>& distribution, Accrual* accrual, Accuracy& accuracy,
                        const InstantVisitor& visit) {
  const Cycle& cycle = timeline_.cycle().value();
  step_through(distribution, cycle.start, static_cast<long double>(cycle.start) + cycle.length,
               timeline_.prefix_size(), timeline_.prefix_size() + timeline_.cycle_size(), accrual, accuracy,
               visit);
}

std::size_t Walker::affordable_nodes() const {
  // In operations on one entry of a matrix.
  constexpr double budget = 2e10;
  // Even a short gap takes a series, and one whose matrices are not kept takes several dense products.
  constexpr double least_steps_per_gap = 200;
  constexpr int products_per_gap = 20;
  const auto size = static_cast<double>(graph_.size());
  const auto gaps = static_cast<double>(timeline_.cycle_size() + 1);
  const double jumps =
      propagator_.fastest_rate() * timeline_.cycle().value().length + least_steps_per_gap * gaps;
  double per_cycle = jumps * (static_cast<double>(graph_.rates.entry_count()) + size);
  if (graph_.size() <= MatrixPowers::max_size)
    per_cycle = std::min(per_cycle,
                         gaps * size * size * (graph_.size() <= largest_remembered ? 1 : products_per_gap));
  return static_cast<std::size_t>(std::min<double>(budget / per_cycle, MatrixPowers::max_size));
}

const Walker::CycleMap& Walker::cycle_map(const std::vector<double>& from) {
  if (map_ && support_size(map_->gather(from)) == support_size(from)) return *map_;
  CycleMap map;
  std::vector<std::optional<NodeId>> places(graph_.size());
  const auto entries_of = [&](const std::vector<double>& distribution) {
    std::vector<Entry> row;
    for (NodeId node = 0; node < graph_.size(); ++node) {
      if (!(distribution[node] > 0)) continue;
      if (!places[node]) {
        places[node] = static_cast<NodeId>(map.nodes.size());
        map.nodes.push_back(node);
      }
      row.push_back({*places[node], distribution[node]});
    }
    if (map.nodes.size() > affordable_nodes())
      throw NotApplicable("the chain is too large to work out its map over one cycle of the calendar");
    merge_entries(row);
    return row;
  };
  entries_of(from);
  for (std::size_t place = 0; place < map.nodes.size(); ++place) {
    std::vector<double> distribution(graph_.size());
    distribution[map.nodes[place]] = 1;
    Accrual accrual(graph_);
    Accuracy accuracy;
    walk_cycle(distribution, absorbing_.empty() ? nullptr : &accrual, accuracy);
    map.chances.add_row(entries_of(distribution));
    map.time_alive.push_back(0);
    for (std::size_t node = 0; node < absorbing_.size(); ++node)
      map.time_alive.back() += absorbing_[node] ? 0 : accrual.time[node];
    map.relative_error = std::max(map.relative_error, accuracy.relative);
  }
  // The map is closed: every node that it leads to has a row.
  REL_ASSERT(map.chances.size() == map.nodes.size());
  map.relative_error *= 4 + std::sqrt(static_cast<double>(map.nodes.size()));
  powers_.reset();
  return map_.emplace(std::move(map));
}

void Walker::skip_cycles(std::vector<double>& distribution, double count, Accrual* accrual,
                         Accuracy& accuracy) {
  // Walking goes on until it has cost what the map would.
  double roughest = 0;
  for (; count > 0; --count, ++cycles_walked_) {
    const std::size_t nodes = support_size(distribution);
    const bool map_pays = count + cycles_walked_ > 2.0 * static_cast<double>(nodes) &&
                          nodes <= affordable_nodes() / 2 && cycles_walked_ > 0;
    if (map_ || map_pays) break;
    // Without a map, walking may cost so many times what the largest one would.
    constexpr double most_walking = 100;
    if (count > most_walking * static_cast<double>(affordable_nodes() + 1) && cycles_walked_ > 0)
      throw NotApplicable("the chain is too large to follow through so many cycles of the calendar");
    Accuracy of_cycle;
    walk_cycle(distribution, accrual, of_cycle);
    roughest = std::max(roughest, of_cycle.relative);
    accuracy = {accuracy.relative + 4 * epsilon, accuracy.absolute + of_cycle.absolute};
  }
  accuracy.relative += rounding_margin * roughest;
  if (count == 0) return;
  const CycleMap& map = cycle_map(distribution);
  const std::size_t size = map.nodes.size();
  if (!powers_) {
    std::vector<double> matrix(size * size);
    for (std::size_t row = 0; row < size; ++row)
      map.chances.for_row(row, [&](NodeId column, double chance) { matrix[row * size + column] = chance; });
    powers_.emplace(std::move(matrix), size);
  }
  std::vector<double> weights = map.gather(distribution);
  std::vector<double> visits(size);
  powers_->advance(weights, count, accrual ? &visits : nullptr, effort_.control);
  distribution = map.scatter(weights, graph_.size());
  accuracy.relative += map.relative_error + powers_->rounding();
  if (!accrual) return;
  std::vector<double> starts = map.scatter(visits, graph_.size());
  walk_cycle(starts, accrual, accuracy);
}

void Walker::walk(std::vector<double>& distribution, double from, double to, Side side, Accrual* accrual,
                  Accuracy& accuracy) {
  Timeline::Index first = timeline_.passed(from, Side::After);
  const Timeline::Index last = std::max(first, timeline_.passed(to, side));
  long double now = from;
  if (const std::optional<Cycle>& cycle = timeline_.cycle()) {
    const double begin = std::max(0.0, std::ceil((from - cycle->start) / cycle->length));
    const double end = std::floor((to - cycle->start) / cycle->length) - 1;
    const auto boundary = [&](double count) {
      return cycle->start + static_cast<long double>(count) * cycle->length;
    };
    const auto passed_at = [&](double count) {
      return timeline_.prefix_size() + static_cast<Timeline::Index>(count) * timeline_.cycle_size();
    };
    if (end > begin) {
      step_through(distribution, now, boundary(begin), first, std::max(first, passed_at(begin)), accrual,
                   accuracy, {});
      skip_cycles(distribution, end - begin, accrual, accuracy);
      now = boundary(end);
      first = passed_at(end);
    }
  }
  step_through(distribution, now, to, first, last, accrual, accuracy, {});
}

}  // namespace rel::ctmc
