#include "simulation/stage.h"

#include <fmt/core.h>

namespace rel::simulation {

Stage::Stage(std::vector<Experiment*> experiments, Design design, int number)
    : experiments_(std::move(experiments)),
      design_(std::move(design)),
      number_(number),
      samples_(experiments_.size()) {}

void Stage::inherit(const Census& census, double length_ratio) {
  census_ = census;
  census_.histories /= length_ratio;
  round_.takes_census = false;
}

void Stage::prepare() {
  scorer_.emplace(experiments_, design_);
  const Experiment& first = *experiments_[0];
  if (!replicator_ || replicator_->dependencies.watched != scorer_->watched()) {
    replicator_.emplace(first.instance, first.request, scorer_->watched(),
                        design_.splitting ? Tilt{} : design_.plan.tilt(),
                        fmt::format("{} {} {} {}", first.measure.span.begin, first.window.to,
                                    experiments_.size(), design_.length),
                        pairs_by_part());
    does_memoising_pay_.reset();
  }
  scorer_->find_centres(replicator_->worker(0).simulator);
}

void Stage::play(std::uint64_t goal) {
  // The trial takes about as long as so many events.
  constexpr double worth_a_trial = 5e4;
  if (!scorer_) prepare();
  const bool is_long = count_ == 0 || events_ * static_cast<double>(goal - count_) > worth_a_trial * count();
  // Only the general simulator knows the ages of clocks, so it plays the first histories of a census.
  constexpr std::uint64_t clocked_histories = 256;
  const bool may_memoise =
      (!round_.takes_census || count_ >= clocked_histories) && scorer_->can_memoise() && !pairs_by_part();
  if (may_memoise && is_long && !does_memoising_pay_) {
    const Experiment* longest = *std::ranges::max_element(experiments_, {}, &Experiment::horizon);
    does_memoising_pay_ = replicator_->does_memoising_pay(longest->horizon);
  }
  round_.memoises = may_memoise && does_memoising_pay_.value_or(false);

  if (!round_.memoises && !design_.splitting)
    replicator_->expect(count_ == 0 ? events_per_history_ * static_cast<double>(goal)
                                    : events_ * static_cast<double>(goal) / count());

  const std::uint64_t events_before = replicator_->events();
  std::vector<double> variances(replicator_->dependencies.tilt.size() + 1);
  replicator_->run(
      number_ == 0 ? plain_family : first_stage_family + number_, count_, goal,
      [&](Replicator::Worker& worker, const Replicator::Share& share) {
        return scorer_->play(worker, share, round_);
      },
      [&](std::size_t batch, Batch& played) { take(batch, played, variances); });
  census_.tidy();
  events_ += static_cast<double>(replicator_->events() - events_before);
  variance_shares_.clear();
  const std::vector<int>& like = experiments_[0]->laboratory.like_parts().ways;
  std::size_t place = 0;
  for (const auto& [way, push] : replicator_->dependencies.tilt) {
    if (variances.back() > 0) variance_shares_[like[way]] += variances[place++] / variances.back();
  }
}

void Stage::take(std::size_t batch, Batch& played, std::vector<double>& variances) {
  count_ += static_cast<std::uint64_t>(played.tallies[0].histories);
  used_chance_ |= played.used_chance;
  for (std::size_t index = 0; index < samples_.size(); ++index)
    samples_[index].add(batch, played.tallies[index], played.shares[index]);
  for (std::size_t index = 0; index < played.outcomes.size(); ++index) {
    std::vector<std::vector<double>>& batches = outcomes_[scorer_->ranked()[index]];
    batches.resize(Replicator::batches);
    batches[batch].insert(batches[batch].end(), played.outcomes[index].begin(), played.outcomes[index].end());
  }
  census_.merge(played.census);
  growth_.resize(played.growth.size());
  for (std::size_t place = 0; place < growth_.size(); ++place) {
    const auto [sum, squares, level] = played.growth[place];
    growth_[place] = {growth_[place].sum + sum, growth_[place].squares + squares,
                      growth_[place].level + level};
  }
  for (std::size_t place = 0; place < played.variances.size(); ++place)
    variances[place] += played.variances[place];
  variances.back() += played.variance;
}

std::vector<Verdict> Stage::judge() {
  std::map<const ir::Measure*, double> sizes;
  // Below this, splitting each point of a curve takes less than plain histories do for all.
  constexpr double rare = 1e-4;
  for (std::size_t index = 0; index < experiments_.size(); ++index) {
    Experiment& experiment = *experiments_[index];
    const Ratio& whole = samples_[index].total().whole;
    if (!experiment.is_of_curve) continue;
    const double size =
        (experiment.is_share() ? std::min(whole.top, whole.rest) : std::fabs(whole.top)) / whole.bottom;
    double& largest = sizes[&experiment.measure];
    if (size >= rare || !experiment.measure.is_probability) largest = std::max(largest, size);
  }
  // The points that are done may have been the largest.
  for (const auto& [measure, size] : sizes) {
    if (!has_lost_measures_ || size > curve_sizes_[measure]) curve_sizes_[measure] = size;
  }
  std::vector<Verdict> verdicts;
  round_.aims.clear();
  for (std::size_t index = 0; index < experiments_.size(); ++index) {
    Experiment& experiment = *experiments_[index];
    const bool is_ranked = experiment.measure.kind == ir::MeasureKind::Percentile;
    const Evidence evidence{design_,
                            samples_[index],
                            census_,
                            used_chance_,
                            is_ranked ? &outcomes_.at(experiment.measure.outcome) : nullptr,
                            scorer_->settling(),
                            growth_,
                            experiment.is_of_curve ? curve_sizes_[&experiment.measure] : 0};
    Verdict& verdict = verdicts.emplace_back(design_.length > 0 ? judge_long_run(experiment, evidence)
                                             : is_ranked        ? judge_percentile(experiment, evidence)
                                                                : judge_finite(experiment, evidence));
    Answer& answer = verdict.answer;
    answer.method = design_.splitting       ? splitting_method
                    : design_.is_weighted() ? forcing_method
                                            : method_for(experiment.measure);
    answer.shares = samples_[index].shares(answer.estimate);
    answer.is_memoised = round_.memoises;
    answer.histories = count_;
    answer.is_conclusive |= evidence.least_scale > 0 || experiment.measure.is_of_distribution;
    verdict.can_split &= evidence.least_scale == 0;
    const Tally& total = samples_[index].total();
    if (!design_.plan.is_empty())
      round_.aims.push_back(
          {total.whole.top / total.whole.bottom, verdict.target * total.whole.bottom / total.weight});
  }
  // The census goes on while a measure has a use for it.
  round_.takes_census = design_.splitting || !std::ranges::all_of(verdicts, &Verdict::is_audited);
  return verdicts;
}

void Stage::remove(const std::vector<bool>& is_gone) {
  std::size_t kept = 0;
  for (std::size_t index = 0; index < experiments_.size(); ++index) {
    if (is_gone[index]) continue;
    if (kept < index) {
      experiments_[kept] = experiments_[index];
      samples_[kept] = std::move(samples_[index]);
      if (!round_.aims.empty()) round_.aims[kept] = round_.aims[index];
    }
    ++kept;
  }
  if (kept == experiments_.size()) return;
  experiments_.resize(kept);
  samples_.resize(kept);
  scorer_.reset();
  has_lost_measures_ = true;
}

}  // namespace rel::simulation
