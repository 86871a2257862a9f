#include "parts/ensemble.h"

#include <tbb/parallel_for.h>

#include <atomic>
#include <numeric>

#include "base/quadrature.h"
#include "numerical/measures.h"

namespace rel::parts {

using Side = Trajectory::Side;

namespace {

/// The chances that a condition is false and true, from those of its ends.
std::array<double, 2> truth_of(const std::vector<double>& chances, const std::vector<double>& at_ends) {
  std::array<double, 2> truth{};
  for (std::size_t end = 0; end < chances.size(); ++end)
    truth[at_ends[end] != 0 ? 1 : 0] += std::max(chances[end], 0.0);
  return truth;
}

/// The mean size of the values, as a share of the largest.
double share_of_largest(const std::vector<double>& chances, const std::vector<double>& at_ends) {
  double mean = 0;
  double largest = 0;
  for (std::size_t end = 0; end < at_ends.size(); ++end) {
    mean += std::fabs(chances[end] * at_ends[end]);
    largest = std::max(largest, std::fabs(at_ends[end]));
  }
  return largest > 0 ? mean / largest : 0;
}

}  // namespace

void for_each_group(std::size_t count, const std::function<void(std::size_t)>& work) {
  std::vector<std::exception_ptr> failures(count);
  std::atomic<std::size_t> first_failure = count;
  tbb::parallel_for(std::size_t{0}, count, [&](std::size_t group) {
    try {
      if (group < first_failure) work(group);
    } catch (...) {
      failures[group] = std::current_exception();
      first_failure = std::min(first_failure.load(), group);
    }
  });
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

Ensemble::Ensemble(const Instance& instance, const ir::Measure& measure, const Partition& partition,
                   Reader reader)
    : groups(partition.groups.size()),
      views(partition.terms.size()),
      instance_(instance),
      measure_(measure),
      partition_(partition),
      reader_(std::move(reader)) {
  for (std::size_t term = 0; term < views.size(); ++term) {
    views[term].reserve(partition.terms[term].inputs.size());
    for (const auto& [group, leaves] : partition.terms[term].inputs)
      groups[group].views.push_back(&views[term].emplace_back(View{{leaves}}));
  }
  if (measure.is_blamed) players.emplace(instance, measure);
}

Lowered Ensemble::lowered(std::size_t term) const {
  std::vector<const Input*> inputs;
  for (const View& view : views[term]) inputs.push_back(&view.input);
  return {instance_, partition_.terms[term].timeless, inputs};
}

void Ensemble::build_diagrams(DiagramCache& cache, const diagrams::Budget& budget) {
  using enum ir::MeasureKind;
  const bool turns = is_first_passage(measure_.kind) || measure_.kind == Failures ||
                     (is_long_run(measure_.kind) && measure_.kind != Steady);
  if (players) shapley_.emplace(instance_, *players, partition_, groups, views);
  for (std::size_t term = 0; term < views.size(); ++term) {
    const DecisionDiagram& diagram = *diagrams.emplace_back(
        cache.find(lowered(term), turns ? DecisionDiagram::Use::Turns : DecisionDiagram::Use::Means, budget));
    if (instance_.compiled().reads_time(partition_.terms[term].root)) {
      timed_.try_emplace(term, instance_, partition_.terms[term], diagram);
      values_.push_back(nullptr);
      continue;
    }
    if (!std::ranges::all_of(diagram.values(), [](double value) { return std::isfinite(value); }))
      throw NotApplicable("the measured value has a fault in some combination of its parts' states");
    values_.push_back(&diagram.values());
  }
}

bool Ensemble::is_sum_of_groups() const {
  return !is_timed() && !reader_ &&
         std::ranges::all_of(views, [](const std::vector<View>& inputs) { return inputs.size() == 1; });
}

diagrams::Chances Ensemble::chances_in(std::size_t term) const {
  diagrams::Chances chances;
  for (const View& view : views[term]) chances.push_back(&view.chances);
  return chances;
}

JointAccuracy Ensemble::accuracy_of(std::size_t term) const {
  JointAccuracy accuracy;
  for (std::size_t input = 0; input < views[term].size(); ++input) {
    accuracy.add(groups[partition_.terms[term].inputs[input].first].accuracy,
                 std::ranges::min(views[term][input].chances));
  }
  return accuracy;
}

Estimate Ensemble::mean(const EndValues& values) const {
  const bool is_condition = instance_.model().expressions[measure_.subject].type == ir::Type::Bool;
  Estimate sum{partition_.constant, 0};
  for (std::size_t term = 0; term < diagrams.size(); ++term) {
    const JointAccuracy accuracy = accuracy_of(term);
    const std::vector<double> chances = diagrams[term]->chances(chances_in(term));
    if (is_condition && !is_timed()) {
      const auto [no, yes] = truth_of(chances, *values[term]);
      return chance_of({values[term]->begin(), values[term]->end()}, chances, accuracy.at(std::min(no, yes)));
    }
    const auto mean_of = [&](const std::vector<double>& at_ends) {
      WeightedSum weighted;
      weighted.add(chances, at_ends);
      return weighted.estimate(accuracy.at(share_of_largest(chances, at_ends)));
    };
    const Estimate part = mean_of(*values[term]);
    if (is_condition) {
      // Over many steps a condition holds for a share of the time.
      std::vector<double> opposite = *values[term];
      for (double& share : opposite) share = 1 - share;
      const Estimate rest = mean_of(opposite);
      return {rest.value < part.value ? 1 - rest.value : part.value, std::min(part.error, rest.error),
              ErrorKind::Estimate, rest.value < part.value ? rest.value : 1 - part.value};
    }
    sum = {sum.value + partition_.terms[term].factor * part.value,
           sum.error + std::fabs(partition_.terms[term].factor) * part.error};
  }
  sum.error += 2 * epsilon * std::fabs(partition_.constant);
  return sum;
}

Ensemble::Reading Ensemble::read(const EndValues& values, const Effort& effort, bool is_one_of_many) const {
  if (reader_) {
    std::vector<std::vector<double>> truths(diagrams.size());
    diagrams::Chances chances;
    std::vector<Accuracy> accuracies;
    for (std::size_t term = 0; term < diagrams.size(); ++term) {
      // A condition that is the same in every state has no error.
      const bool is_certain = values[term]->size() == 1;
      const auto [no, yes] =
          truth_of(is_certain ? std::vector{1.0} : diagrams[term]->chances(chances_in(term)), *values[term]);
      truths[term] = {no, yes};
      chances.push_back(&truths[term]);
      accuracies.push_back(is_certain ? Accuracy{} : accuracy_of(term).plain());
    }
    return reader_(chances, accuracies, is_one_of_many);
  }
  Reading reading = shapley_ ? shapley_->shares(diagrams, values, effort) : Reading();
  reading.insert(reading.begin(), mean(values));
  return reading;
}

void Ensemble::weigh_at(double time, Side side, bool is_exact) {
  constexpr std::size_t worth_threads = 16;
  const auto weigh = [&](std::size_t index) {
    Group& group = groups[index];
    if (!group.trajectory) return;
    std::vector<double> distribution =
        is_exact ? group.trajectory->at(time, side) : group.trajectory->sample(time, side);
    group.weigh(std::move(distribution), group.trajectory->accuracy());
  };
  if (is_exact || groups.size() >= worth_threads) return for_each_group(groups.size(), weigh);
  for (std::size_t index = 0; index < groups.size(); ++index) weigh(index);
}

Curve Ensemble::course() const {
  std::vector<Trajectory*> trajectories;
  for (const Group& group : groups) {
    if (group.trajectory) trajectories.push_back(group.trajectory.get());
  }
  Curve result;
  result.follow(trajectories);
  return result;
}

Curve Ensemble::curve(bool is_exact) {
  const auto value_at = [this, is_exact](double time, Side side, double moment) {
    weigh_at(time, side, is_exact);
    EndValues values = values_;
    for (auto& [term, timed] : timed_) values[term] = &timed.values(moment);
    return mean(values);
  };
  Curve result = course();
  result.at = [value_at](double time, Side side) {
    return value_at(time, side,
                    side == Side::After ? std::nextafter(time, infinity) : time * (1 - 4 * epsilon));
  };
  result.exactly_at = [value_at](double time) { return value_at(time, Side::After, time); };
  if (is_timed()) {
    result.cycle_hint = 0;
    result.breaks = [switches = std::make_shared<TimeSwitches>(instance_, std::vector{measure_.subject}),
                     own = result.breaks](double from, double to) {
      std::vector<double> times = own(from, to);
      for (const double time : switches->all(from, to)) times.push_back(time);
      return times;
    };
    return result;
  }
  result.exactly_at = nullptr;
  result.bounds = {partition_.constant, partition_.constant};
  for (std::size_t term = 0; term < diagrams.size(); ++term) {
    const auto [least, most] = std::ranges::minmax(diagrams[term]->values());
    const double factor = partition_.terms[term].factor;
    result.bounds[0] += std::min(factor * least, factor * most);
    result.bounds[1] += std::max(factor * least, factor * most);
  }
  return result;
}

std::vector<Ensemble::Sample> Ensemble::sample(Window panel, double discount, const Effort& effort) {
  std::vector<Sample> samples;
  const double length = panel.to - panel.from;
  for (const QuadratureNode& node : kronrod_rule()) {
    const double time = panel.from + node.at * length;
    weigh_at(time, node.at < 0.5 ? Side::After : Side::Before, false);
    const double scale = length * std::exp(-discount * time);
    samples.push_back(
        {read(values_, effort, true), node.weight * scale, (node.weight - node.coarse_weight) * scale});
  }
  return samples;
}

std::vector<Ensemble::Sample> Ensemble::sample_steps(Window panel, StepRule& rule, const Effort& effort) {
  // Chances that differ by less than this share of the tolerance count as constant, and that goes into the
  // error.
  constexpr double constant_share = 1e-3;
  std::vector<std::vector<std::vector<double>>> distributions;
  std::vector<double> drifts(groups.size());
  std::vector<Accuracy> accuracies(groups.size());
  for (const QuadratureNode& node : kronrod_rule()) {
    weigh_at(panel.from + node.at * (panel.to - panel.from), node.at < 0.5 ? Side::After : Side::Before,
             false);
    distributions.emplace_back();
    for (std::size_t index = 0; index < groups.size(); ++index) {
      const std::vector<double>& now = distributions.back().emplace_back(groups[index].distribution);
      const std::vector<double>& first = distributions[0][index];
      accuracies[index] = worse_of(accuracies[index], groups[index].accuracy);
      for (std::size_t state = 0; state < now.size(); ++state) {
        if (now[state] != first[state])
          drifts[index] =
              std::max(drifts[index], std::fabs(now[state] - first[state]) / std::fabs(first[state]));
      }
    }
  }
  const bool are_constant =
      std::accumulate(drifts.begin(), drifts.end(), 0.0) <= constant_share * effort.tolerance;
  std::vector<Sample> samples;
  for (const StepRule::Node& node : rule.nodes(panel, are_constant, effort.control)) {
    for (std::size_t index = 0; index < groups.size(); ++index) {
      Group& group = groups[index];
      if (!group.trajectory) continue;
      const Accuracy accuracy = accuracies[index];
      group.weigh(distributions[node.place][index],
                  {accuracy.relative + (are_constant ? drifts[index] : 0), accuracy.absolute});
    }
    EndValues values = values_;
    auto next = node.values.begin();
    for (const auto& [term, ignored] : timed_) values[term] = &*next++;
    const double excess = node.is_coarse ? -node.weight : node.weight;
    samples.push_back(
        {read(values, effort, true), node.is_coarse ? 0 : node.weight, are_constant ? 0 : excess});
    // Thousands of steps are added up, each with its rounding.
    constexpr double rounding = 256 * epsilon;
    for (Estimate& part : samples.back().reading) part.error += rounding * part.scale();
  }
  return samples;
}

// Each row has a quadrature of its own, but they mostly ask for the same panels.
Ensemble::Reading Ensemble::average(Window window, double discount, const Effort& effort) {
  std::optional<StepRule> rule;
  if (is_timed()) {
    std::vector<TimedTerm*> terms;
    for (auto& [term, timed] : timed_) terms.push_back(&timed);
    rule.emplace(instance_, measure_.subject, std::move(terms), discount);
  }
  Curve along = course();
  along.discount(discount);
  along.breaks = [times = along.breaks(window.from, window.to)](double /*from*/, double /*to*/) {
    return times;
  };
  std::map<std::pair<double, double>, std::vector<Sample>> known;
  Reading means;
  std::size_t rows = players ? players->other() + 2 : 1;
  along.read_panel = [&](Window panel, const Curve::Collector& collect) {
    if (!players && !reader_) known.clear();
    const auto [samples, is_new] = known.try_emplace({panel.from, panel.to});
    if (is_new) samples->second = rule ? sample_steps(panel, *rule, effort) : sample(panel, discount, effort);
    for (const Sample& one : samples->second) {
      rows = one.reading.size();
      const Estimate& part = one.reading[means.size()];
      collect(discount == 0 ? part : Estimate{part.value, part.error}, one.weight, one.excess);
    }
  };
  while (means.size() < rows) means.push_back(average_of(along, window, effort));
  return means;
}

}  // namespace rel::parts
