#include "simulation/campaign.h"

#include "simulation/audit.h"

namespace rel::simulation {
namespace {

using ir::MeasureKind;

/// There is no limit on events when the user has set one on time.
bool can_afford(const Request& request, double total_events) {
  // Some minutes' work.
  constexpr double most_events = 2e10;
  return request.control.deadline || total_events <= most_events;
}

/// What splitting cannot score.
bool suits_splitting(Experiment& experiment) {
  const ir::Measure& measure = experiment.measure;
  if (experiment.request.runs || experiment.request.is_rough || experiment.reads_time() ||
      measure.outcome != ir::no_expr || is_until(measure.kind) || measure.kind == MeasureKind::Operational)
    return false;
  // A child ends by its discrete state, which says nothing of how far a level has yet to go back.
  const auto is_level = [&](int variable) {
    return experiment.instance.model().variables[variable].level >= 0;
  };
  if (measure.is_blamed || measure.discount != ir::no_expr || measure.kind == MeasureKind::Failures ||
      std::ranges::any_of(experiment.influence().variables, is_level))
    return false;
  return measure.kind != MeasureKind::Mttf || (!experiment.reachability().has_hopeless_states() &&
                                               experiment.reachability().closed_class_count() <= 1);
}

void add_shortfall(Answer& answer, const std::string& reason) {
  if (!reason.empty())
    answer.shortfall = answer.shortfall.empty() ? reason : reason + "; " + answer.shortfall;
}

}  // namespace

bool should_give_up(const Request& request, double events, double projected_events) {
  // About a second's work, after which the projection has something to go by.
  constexpr double patience = 3e7;
  return !request.runs && events >= patience && !can_afford(request, projected_events);
}

std::uint64_t next_goal(const Request& request, double count, double wanted, double projected_events) {
  // An early variance is a poor guide, so the count grows by steps; smaller ones where they lead nowhere.
  constexpr double least_growth = 1.05;
  constexpr double growth = 4;
  constexpr double growth_out_of_reach = 2;
  const double most =
      count * (request.runs || can_afford(request, projected_events) || count < least_histories_to_stop
                   ? growth
                   : growth_out_of_reach);
  return static_cast<std::uint64_t>(
      std::ceil(std::min(request.runs ? wanted : std::max(wanted, least_growth * count), most)));
}

bool settle_by_graph(Experiment& experiment, Answer& answer) {
  const Estimate& estimate = answer.estimate;
  if (!experiment.measure.is_probability || experiment.measure.is_blamed || estimate.error == 0 ||
      estimate.scale() > estimate.error)
    return false;
  const Certainty certainty = experiment.certainty();
  if (!is_exact(certainty)) return false;
  answer = {.estimate = Estimate::certain(certainty == Certainty::Sure),
            .method = graph_method,
            .time = answer.time,
            .histories = answer.histories};
  return true;
}

void give_up(Answer& answer) {
  if (!answer.shortfall.empty()) return;
  answer.shortfall = answer.unobserved ? "never observed, so this is only a bound"
                                       : "the precision asked is out of reach; set --time-limit to go on";
}

Campaign::Running& Campaign::open(std::vector<Experiment*> experiments, Design design, Lineage lineage) {
  // A first history may be very long, or show that the model uses no chance.
  constexpr std::uint64_t first_goal = 4;
  constexpr std::uint64_t later_goal = 64;
  const std::uint64_t goal = lineage.stages == 0 ? first_goal : later_goal;
  auto stage = std::make_unique<Stage>(std::move(experiments), std::move(design), lineage.stages++);
  return running_.emplace_back(
      Running{std::move(stage), std::move(lineage), std::min(goal, request_.runs.value_or(goal))});
}

void Campaign::add(const std::vector<Experiment*>& experiments) {
  Design design;
  for (Experiment* experiment : experiments) {
    if (is_long_run(experiment->measure.kind))
      design.length = std::max(design.length, first_window(*experiment));
  }
  design.least_length = design.length;
  Experiment& longest = **std::ranges::max_element(experiments, {}, &Experiment::horizon);
  const double length = design.length > 0 ? design.length : longest.horizon;
  Stage& stage = *open(experiments, design, {}).stage;
  // Even the first histories may be long enough to repay compiled steps.
  if (length < infinity) stage.expect(longest.scales().density() * length);
}

void Campaign::run() {
  try {
    while (!running_.empty()) {
      const auto next =
          std::ranges::min_element(running_, {}, [](const Running& one) { return one.stage->events(); });
      play_round(*next);
      if (next->stage->experiments().empty()) running_.erase(next);
    }
  } catch (const Interrupted& stop) {
    cut_short(stop.what());
  }
}

void Campaign::cut_short(const std::string& reason) {
  std::set<const Experiment*> open;
  for (const Running& running : running_)
    open.insert(running.stage->experiments().begin(), running.stage->experiments().end());
  for (const Experiment* experiment : open) {
    Progress& progress = progress_[experiment];
    if (!progress.latest) progress.latest = Answer{.estimate = {not_a_number, infinity}};
    add_shortfall(*progress.latest, progress.obstacle);
    add_shortfall(*progress.latest, reason);
  }
  running_.clear();
}

Answer Campaign::answer_of(const Experiment& experiment) const {
  return progress_.at(&experiment).latest.value();
}

void Campaign::record(Experiment& experiment, Verdict& verdict, double events) {
  Progress& progress = progress_[&experiment];
  Answer& answer = verdict.answer;
  answer.events = progress.events += events;
  if (progress.latest) answer.trace = std::move(progress.latest->trace);
  if (!experiment.is_of_curve) answer.trace.emplace_back(progress.events, answer.estimate);
  progress.latest = answer;
  progress.obstacle = verdict.obstacle;
}

double Campaign::histories_wanted(const Stage& stage, const Verdict& verdict) const {
  // Cheap histories are run well past need, so that a rare kind of history has a chance to show.
  constexpr double least_events = 2e5;
  constexpr double least_rough_histories = 16;
  if (request_.runs) return static_cast<double>(*request_.runs);
  if (verdict.wanted == 0) return 0;
  const double events_per_history = stage.events() / stage.count();
  if (request_.is_rough)
    return std::max(stage.events() > least_events ? 0 : least_rough_histories,
                    rough_events / events_per_history);
  return std::max({verdict.wanted, static_cast<double>(request_.least_histories),
                   stage.design().length > 0 ? 0 : least_events / events_per_history});
}

bool Campaign::may_lengthen(const Running& running) const {
  constexpr int most_lengthenings = 24;
  // The events of the longest first round that a doubt is worth, unless the user has allowed the time.
  constexpr double longest_doubt = 7.5e7;
  const Stage& stage = *running.stage;
  // Forced causes will take as many histories again to show.
  const double histories = request_.runs                    ? static_cast<double>(*request_.runs)
                           : stage.design().plan.is_empty() ? 0
                                                            : stage.count();
  const double next_events = stage.events() * std::max(histories, least_long_histories) / stage.count();
  return !request_.is_rough && running.lineage.lengthenings < most_lengthenings &&
         (request_.control.deadline || next_events <= longest_doubt);
}

bool Campaign::is_over(Running& running, Experiment& experiment, const Verdict& verdict) {
  const Stage& stage = *running.stage;
  Progress& progress = progress_[&experiment];
  Answer& answer = *progress.latest;
  const double wanted = histories_wanted(stage, verdict);
  const bool is_enough = wanted <= stage.count();
  const bool is_judged = is_enough || stage.count() >= least_long_histories;
  if (!(is_enough && answer.is_conclusive && experiment.is_of_curve) && is_judged &&
      settle_by_graph(experiment, answer))
    return true;
  if (is_enough && request_.is_rough && answer.estimate.kind == ErrorKind::Confidence)
    add_shortfall(answer, rough_shortfall);
  if (is_enough && (!verdict.is_too_short || !may_lengthen(running))) {
    // With `--runs` a cause may be left whose effect has no bound.
    if (answer.is_in_doubt && answer.shortfall.empty()) answer.shortfall = verdict.obstacle;
    answer.is_in_doubt &= !answer.shortfall.empty();
    return true;
  }
  const bool is_stuck = verdict.is_too_short
                            ? is_judged && !may_lengthen(running)
                            : verdict.to_force.empty() &&
                                  should_give_up(request_, std::min(progress.events, 4 * stage.events()),
                                                 stage.events() * wanted / stage.count());
  if (!is_stuck || request_.runs) return false;
  if (running.lineage.before_splitting && experiment.measure.kind == MeasureKind::Mttf) {
    open({&experiment}, *running.lineage.before_splitting, {.stages = running.lineage.stages});
    return true;
  }
  add_shortfall(answer, verdict.obstacle);
  give_up(answer);
  return true;
}

void Campaign::play_round(Running& running) {
  Stage& stage = *running.stage;
  const double events_before = stage.events();
  try {
    stage.play(running.goal);
  } catch (const NotApplicable&) {
    if (!running.lineage.before_splitting) throw;
    open(stage.experiments(), *running.lineage.before_splitting, {.stages = running.lineage.stages});
    return stage.remove({true});
  }
  const std::string interruption = stage.interruption();
  const std::vector<Experiment*> experiments = stage.experiments();
  // A stage that has barely begun says less than the last one did.
  if (!interruption.empty() && stage.count() < (stage.number() == 0 ? 2 : least_long_histories / 2))
    throw Interrupted(interruption);
  std::vector<Verdict> verdicts = stage.judge();
  for (std::size_t index = 0; index < verdicts.size(); ++index)
    record(*experiments[index], verdicts[index], stage.events() - events_before);
  if (!interruption.empty()) throw Interrupted(interruption);

  std::vector<bool> is_gone(verdicts.size());
  try {
    split_rare(running, verdicts, is_gone);
    for (std::size_t index = 0; index < verdicts.size(); ++index)
      is_gone[index] = is_gone[index] || is_over(running, *experiments[index], verdicts[index]);
  } catch (const Interrupted&) {
    stage.remove(is_gone);
    throw;
  }
  if (!request_.is_rough &&
      stage.count() >= std::min(least_long_histories, static_cast<double>(request_.runs.value_or(-1))))
    redesign(running, verdicts, is_gone);
  running.goal = 0;
  for (std::size_t index = 0; index < verdicts.size(); ++index) {
    const double wanted = histories_wanted(stage, verdicts[index]);
    if (!is_gone[index])
      running.goal = std::max(
          running.goal, next_goal(request_, stage.count(), wanted, stage.events() * wanted / stage.count()));
  }
  // Paired answers must mostly come out with the same count.
  if (stage.pairs_by_part() && !request_.runs) running.goal = std::bit_ceil(running.goal);
  stage.remove(is_gone);
}

void Campaign::split_rare(Running& running, const std::vector<Verdict>& verdicts,
                          std::vector<bool>& is_gone) {
  // A few hundredths of a second; and in events of splitting, what a pilot itself may take.
  constexpr double fair_trial = 1e6;
  constexpr double long_wait = 1.5e7;
  // Forced causes get this much longer to show what they do.
  constexpr double trial_of_forcing = 4;
  // An event of a splitting family costs about so many plain ones, or memoised ones.
  constexpr double over_plain = 3;
  constexpr double over_memoised = 12;
  const Stage& stage = *running.stage;
  if (stage.design().splitting || stage.count() < least_long_histories) return;
  for (std::size_t index = 0; index < verdicts.size(); ++index) {
    const Verdict& verdict = verdicts[index];
    Experiment& experiment = *stage.experiments()[index];
    Progress& progress = progress_[&experiment];
    const double cost =
        stage.events() * verdict.wanted / stage.count() / (stage.is_memoising() ? over_memoised : over_plain);
    const bool is_ready =
        !verdict.is_too_short && verdict.to_force.empty() && progress.events >= fair_trial &&
        (stage.design().plan.is_empty() ||
         (running.is_calibrated && (verdict.is_audited || stage.events() > trial_of_forcing * fair_trial)));
    if (progress.has_tried_splitting || !verdict.can_split || !is_ready || cost <= long_wait ||
        verdict.wanted <= stage.count())
      continue;
    if (settle_by_graph(experiment, *progress.latest)) {
      is_gone[index] = true;
      continue;
    }
    is_gone[index] = split(experiment, running.lineage, &stage, cost);
  }
}

bool Campaign::split(Experiment& experiment, Lineage lineage, const Stage* from, double plain_cost) {
  Progress& progress = progress_[&experiment];
  progress.has_tried_splitting = true;
  const ir::Measure& measure = experiment.measure;
  if (!suits_splitting(experiment)) return false;
  const bool is_mean_life = measure.kind == MeasureKind::Mttf;
  double usual = 1;
  if (!is_mean_life)
    usual = measure.is_probability ? std::round(progress.latest->estimate.value) : usual_value(experiment);
  // Children lead to the end of a passage, so they cannot help where lasting is what is rare.
  if (is_first_passage(measure.kind) && !is_mean_life &&
      (usual == 1) != (measure.kind == MeasureKind::Reliability))
    return false;

  const double length = is_mean_life ? first_window(experiment) : from->design().least_length;
  Design design{length, length};
  const Census census = from ? from->census() : Census{.histories = 1};
  Census of_family = census;
  if (from && design.length > 0 && !is_mean_life)
    of_family.histories *= from->design().length / design.length;
  if (is_mean_life) of_family = count_ways(experiment, design.cuts(1).back());
  design.plan.add(rare_draws(experiment, of_family), of_family, 0);
  try {
    design.splitting = std::make_shared<Splitting>(
        experiment, design.length > 0 ? design.cuts(0.5) : Splitting::cuts_for(experiment), usual,
        design.plan.tilt());
  } catch (const NotApplicable&) {
    return false;
  }
  if (!design.splitting->beats(plain_cost)) return false;
  if (from) lineage.before_splitting = from->design();
  lineage.stages = std::max(lineage.stages, 1);
  open({&experiment}, std::move(design), std::move(lineage)).is_calibrated = true;
  return true;
}

void Campaign::redesign(Running& running, const std::vector<Verdict>& verdicts, std::vector<bool>& is_gone) {
  // An early variance is a poor guide, so length grows by steps. One of less than `worth_restarting` does not
  // repay the histories lost.
  constexpr double usual_lengthening = 4;
  constexpr double most_lengthening = 16;
  constexpr double worth_restarting = 6;
  // Causes are forced once so few more histories are in sight that they will not show by themselves, or after
  // so many events in any case.
  constexpr double near_end = 16;
  constexpr double long_enough = 1e6;
  constexpr int most_retunings = 12;
  const Stage& stage = *running.stage;
  Design design = stage.design();
  Lineage lineage = running.lineage;
  std::vector<const Cause*> to_force;
  std::vector<bool> moves(verdicts.size());
  bool is_too_short = false;
  bool length_helps =
      design.length > 0 && !design.is_weighted() && !request_.runs && request_.least_histories == 0;
  double growth = 0;
  for (std::size_t index = 0; index < verdicts.size(); ++index) {
    const Verdict& verdict = verdicts[index];
    if (is_gone[index]) continue;
    growth = std::max(growth, verdict.wanted / stage.count());
    is_too_short |= verdict.is_too_short;
    length_helps &= verdict.length_helps;
    const bool is_due = verdict.natural_count < near_end * stage.count() ||
                        progress_[stage.experiments()[index]].events >= long_enough;
    if (verdict.to_force.empty() || !is_due || design.splitting) continue;
    to_force.insert(to_force.end(), verdict.to_force.begin(), verdict.to_force.end());
    moves[index] = true;
  }
  if (growth == 0 && !is_too_short) return;

  bool moves_all = design.length > 0 || design.is_weighted();
  bool has_changed = false;
  if (!design.plan.is_empty() && !design.splitting && lineage.retunings < most_retunings) {
    if (!running.is_calibrated) {
      has_changed = design.plan.calibrate(stage.census());
      running.is_calibrated = !has_changed;
    } else if (growth > near_end && growth < infinity && !stage.variance_shares().empty() &&
               !request_.is_paired && std::ranges::all_of(verdicts, &Verdict::is_audited)) {
      // A harmless cause keeps just enough to be sampled by the end, with room for a wrong projection.
      constexpr double least_occurrences = 2000;
      has_changed =
          design.plan.reallocate(stage.variance_shares(), least_occurrences / (growth * stage.count()));
    }
    lineage.retunings += has_changed ? 1 : 0;
  }
  running.is_calibrated |= lineage.retunings >= most_retunings;
  if (!to_force.empty() && !has_changed) {
    double length = design.length > 0 ? design.cuts(0.5).back() : 0;
    for (std::size_t index = 0; index < verdicts.size() && design.length == 0; ++index) {
      const double horizon = stage.experiments()[index]->horizon;
      if (moves[index])
        length =
            std::max(length, horizon < infinity ? horizon : std::fabs(verdicts[index].answer.estimate.value));
    }
    design.plan.add(to_force, stage.census(), length);
    has_changed = true;
  }
  double factor = 1;
  if (is_too_short && may_lengthen(running)) {
    factor = usual_lengthening;
    design.least_length = factor * design.length;
  } else if (!has_changed && length_helps && growth > worth_restarting && lineage.lengthenings < 24 &&
             !should_give_up(request_, stage.events(), stage.events() * growth)) {
    factor = std::clamp(growth * stage.count() / least_long_histories, usual_lengthening,
                        growth < infinity ? most_lengthening : usual_lengthening);
  }
  if (factor == 1 && !has_changed) return;
  lineage.lengthenings += factor > 1 ? 1 : 0;
  design.length *= factor;
  if (!design.splitting) design.plan.stretch(factor);

  std::vector<Experiment*> moving;
  for (std::size_t index = 0; index < verdicts.size(); ++index) {
    if (is_gone[index] || !(moves_all || moves[index])) continue;
    moving.push_back(stage.experiments()[index]);
    is_gone[index] = true;
  }
  const bool inherits = !has_changed && !is_too_short &&
                        std::ranges::all_of(verdicts, &Verdict::is_audited) &&
                        stage.count() <= factor * least_long_histories;
  Running& next = open(std::move(moving), std::move(design), std::move(lineage));
  next.stage->expect(factor * stage.events() / stage.count());
  next.is_calibrated = running.is_calibrated && !has_changed;
  if (inherits) next.stage->inherit(stage.census(), factor);
}

}  // namespace rel::simulation
