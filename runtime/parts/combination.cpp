#include "parts/combination.h"

#include <fmt/format.h>

#include <atomic>
#include <set>

#include "numerical/discounting.h"
#include "numerical/refinement.h"
#include "parts/bounding.h"
#include "parts/passage.h"
#include "statespace/chain_explorer.h"
#include "statespace/discount_horizon.h"

namespace rel::parts {
namespace {

using ir::MeasureKind;
using Question = Process::Question;
using Reading = Ensemble::Reading;
using Side = Trajectory::Side;

class Combination {
 public:
  Combination(const Toolkit& toolkit, const ir::Measure& measure, const Partition& partition,
              Ensemble::Reader reader)
      : toolkit_(toolkit),
        instance_(toolkit.instance),
        measure_(measure),
        partition_(partition),
        request_(toolkit.request),
        window_(request_.window_of(instance_, measure)),
        discount_(discount_of(instance_, measure)),
        ensemble_(instance_, measure, partition, std::move(reader)),
        groups_(ensemble_.groups),
        views_(ensemble_.views),
        diagrams_(ensemble_.diagrams) {
    // An endless total needs no trajectory if it can be taken group by group.
    const bool restarts =
        discount_ > 0 && window_.from == 0 && window_.to == infinity && ensemble_.is_sum_of_groups();
    question_ = is_long_run(measure.kind) || restarts ? Question::LongRun : Question::Trajectory;
  }

  Answer solve() {
    if (measure_.kind == MeasureKind::Operational || measure_.avoiding != ir::no_expr) {
      throw NotApplicable("this measure does not follow from those of the independent parts");
    }
    if (ensemble_.is_timed() && is_long_run(measure_.kind) && !period_of(instance_, measure_.subject))
      throw NotApplicable("the measured value itself depends on time, and has no period");
    if (is_first_passage(measure_.kind)) prepare_passage(toolkit_, measure_, partition_, ensemble_);
    for_each_group(groups_.size(), [&](std::size_t group) { choose_process(group); });
    const bool is_exact = is_first_passage(measure_.kind) || build_diagrams();
    GridKind grid = GridKind::None;
    for (const Group& group : groups_) {
      const bool follows_trajectory = discount_ > 0 && !is_solved_by_restart(*group.process, window_);
      const GridKind own = grid_of(group, follows_trajectory ? Question::Trajectory : question_);
      if (own >= GridKind::Collocated && grid >= GridKind::Collocated) ++costly_groups_;
      grid = std::max(grid, own);
    }
    // A transform keeps too few digits of a reliability's tail.
    if (grid >= GridKind::Collocated && is_first_passage(measure_.kind) && window_.to == infinity)
      throw NotApplicable("the mean life does not follow from parts that carry ages");
    Answer answer =
        refine([&](const Effort& effort) { return is_exact ? evaluate(effort) : macrostate_chances(effort); },
               grid, request_);
    std::set<std::string> classes;
    answer.backend = ir::Backend::Ctmc;
    for (const Group& group : groups_) {
      answer.backend = std::max(answer.backend, group.process->backend());
      answer.states += group.process->graph().size();
      classes.insert(group.process->class_name());
    }
    answer.model_class = groups_.size() == 1 ? fmt::format("one group of parts ({})", *classes.begin())
                                             : fmt::format("{} independent parts ({})", groups_.size(),
                                                           fmt::join(classes, "; "));
    answer.class_reason = groups_.size() == 1 ? groups_[0].process->class_reason()
                                              : "the parts share nothing but a fixed calendar, if any";
    answer.method = "each part alone, combined through a decision diagram";
    if (!is_exact) bound_by_truncation(toolkit_, ensemble_.lowered(0).circuit, answer);
    return answer;
  }

 private:
  GridKind grid_of(const Group& group, Question question) const {
    return group.process->grid(question, request_.first_effort());
  }

  /// Only one value of it is read, and that for the measure itself.
  bool is_read_whole(const Group& group) const {
    return group.views.size() == 1 && group.views[0]->input.leaves.size() == 1 && !ensemble_.has_reader() &&
           !ensemble_.players;
  }

  void choose_process(std::size_t index) {
    Group& group = groups_[index];
    if (is_first_passage(measure_.kind)) count_like_parts(index);
    toolkit_.recogniser.offer(
        {partition_.groups[index], group.stop, question_, toolkit_.only, is_long_run(measure_.kind),
         group.lumped, is_read_whole(group) ? &measure_ : nullptr},
        request_, [&](Process& process) {
          const bool is_discounted_alone =
              discount_ > 0 && (ensemble_.is_sum_of_groups() || measure_.impulses >= 0);
          if (is_discounted_alone && !process.discounts() && !process.on(process.shared_graph()))
            throw NotApplicable("it has no method for a discounted total");
          group.process = &process;
        });
    Executor executor(instance_);
    for (View* view : group.views) view->read(group.process->graph(), executor);
  }

  /// A redundant group may have many like parts, which its one condition cannot tell apart.
  void count_like_parts(std::size_t index) {
    if (groups_[index].views[0]->input.leaves.size() == 1 &&
        is_large_chain(instance_.compiled(), partition_.groups[index]))
      groups_[index].lumped =
          find_lumped_parts(instance_, partition_.groups[index], measure_, request_.control);
  }

  /// Gives false if the diagram is too large, and the measure is one that truncation can bound.
  bool build_diagrams() {
    try {
      ensemble_.build_diagrams(toolkit_.diagrams, toolkit_.budget());
      return true;
    } catch (const diagrams::TooLarge&) {
      const bool is_one_chance =
          measure_.kind == MeasureKind::At || (measure_.kind == MeasureKind::Steady && measure_.impulses < 0);
      if (!is_one_chance || instance_.model().expressions[measure_.subject].type != ir::Type::Bool ||
          ensemble_.is_timed() || ensemble_.players || ensemble_.has_reader())
        throw;
      return false;
    }
  }

  /// The chance of each macrostate of each group, as shares.
  Outcome macrostate_chances(const Effort& effort) {
    if (measure_.kind == MeasureKind::At) {
      weigh_at_end(effort);
    } else if (!weigh_long_run(share_of(effort))) {
      throw diagrams::TooLarge();
    }
    Outcome outcome{.estimate = Estimate::certain(true), .needs_sharp_shares = true};
    for (std::size_t input = 0; input < views_[0].size(); ++input) {
      const Accuracy accuracy = groups_[partition_.terms[0].inputs[input].first].accuracy;
      for (const double chance : views_[0][input].chances)
        outcome.shares.push_back({chance, accuracy.relative * std::fabs(chance) + accuracy.absolute});
    }
    return outcome;
  }

  Effort share_of(const Effort& effort) const {
    return {effort.control, effort.tolerance / static_cast<double>(groups_.size()), effort.level,
            effort.horizon, effort.work / costly_groups_};
  }

  void start_trajectories(double horizon, const Effort& effort) {
    for_each_group(groups_.size(), [&](std::size_t index) {
      Group& group = groups_[index];
      const bool stops = is_first_passage(measure_.kind);
      group.trajectory = group.process->shared_trajectory(
          stops ? group.process->graph().stopped : std::vector<bool>{}, horizon, share_of(effort));
    });
  }

  /// What all groups earn by firing, given what each accrues: in all, and then for each row of a blame.
  Reading earnings(const std::function<Discounted(std::size_t group)>& accrue) {
    const std::optional<Players>& players = ensemble_.players;
    Reading total(players ? players->other() + 2 : 1, {0, 0});
    if (measure_.impulses < 0) return total;
    std::vector<std::vector<std::pair<std::size_t, Estimate>>> earned(groups_.size());
    for_each_group(groups_.size(), [&](std::size_t index) {
      const Discounted accrued = accrue(index);
      const auto add = [&](std::size_t row, int impulses) {
        WeightedSum sum;
        sum.add_earnings(groups_[index].process->graph(), impulses, accrued.accrual);
        earned[index].emplace_back(row, sum.estimate(accrued.accuracy));
      };
      add(0, measure_.impulses);
      for (std::size_t part = 0; part < measure_.impulses_by_part.size(); ++part)
        add(1 + players->of_impulses[part], measure_.impulses_by_part[part]);
    });
    for (const auto& of_group : earned) {
      for (const auto& [row, part] : of_group)
        total[row] = {total[row].value + part.value, total[row].error + part.error};
    }
    return total;
  }

  Outcome accumulate(const Reading& mean, const Reading& earned, double length) const {
    Outcome outcome{accumulated(measure_, mean[0], earned[0], length)};
    for (std::size_t row = 1; row < mean.size(); ++row) {
      const double rounding = epsilon * std::fabs(earned[row].value / length);
      outcome.shares.push_back({mean[row].value + earned[row].value / length,
                                mean[row].error + earned[row].error / length + rounding});
    }
    return outcome;
  }

  Estimate discounted_total(const Effort& effort) {
    if (window_.from == window_.to) return {0, 0};
    const double length = discounted_length(discount_, window_);
    std::vector<std::optional<Discounted>> accrued(groups_.size());
    const auto accrue = [&](std::size_t index) {
      if (!accrued[index])
        accrued[index] = discounted_accrual(*groups_[index].process, discount_, window_, share_of(effort));
      return *accrued[index];
    };
    const Estimate earned = earnings(accrue)[0];
    if (ensemble_.is_sum_of_groups() && length > 0) {
      for_each_group(groups_.size(), [&](std::size_t index) {
        auto [accrual, accuracy] = accrue(index);
        for (double& share : accrual.time) share /= length;
        groups_[index].weigh(std::move(accrual.time),
                             {accuracy.relative + 4 * epsilon, accuracy.absolute / length});
      });
      return accumulated(measure_, ensemble_.mean(), earned, length);
    }
    const double exponent = discount_exponent(effort);
    const Window cut = within_discount_horizon(instance_, measure_, window_, exponent);
    start_trajectories(cut.to, effort);
    Estimate total = with_cut_tail(ensemble_.average(cut, discount_, effort)[0], cut,
                                   cut.to < window_.to ? exponent : infinity);
    if (!ensemble_.is_timed()) {
      const auto [least, most] = ensemble_.curve().bounds;
      total.error += std::max(most, -least) * discounted_length(discount_, {cut.to, window_.to});
    }
    return {total.value + earned.value, total.error + earned.error + epsilon * std::fabs(earned.value)};
  }

  Outcome evaluate(const Effort& effort) {
    if (discount_ > 0) return {discounted_total(effort)};
    if (ensemble_.has_reader()) return read_conditions(effort);
    if (question_ == Question::LongRun) return long_run(effort);
    if (measure_.kind == MeasureKind::Reach && window_.to == infinity) {
      if (may_never_end(toolkit_, measure_, partition_, ensemble_, effort))
        throw NotApplicable(
            "the chance of ever reaching the goal does not follow from the independent parts");
      return {Estimate::certain(true)};
    }
    if (measure_.kind == MeasureKind::Mttf) {
      if (may_never_end(toolkit_, measure_, partition_, ensemble_, effort)) return {{infinity, 0}};
      return {mean_life(
          [&](double horizon) {
            start_trajectories(horizon, effort);
            return ensemble_.curve();
          },
          effort)};
    }
    start_trajectories(window_.to, effort);
    if (measure_.kind == MeasureKind::At || is_first_passage(measure_.kind)) {
      const Curve curve = ensemble_.curve(true);
      const Estimate chance =
          curve.exactly_at ? curve.exactly_at(window_.to) : curve.at(window_.to, Side::After);
      return {measure_.kind == MeasureKind::Unreliability ? chance.opposite() : chance};
    }
    if (measure_.kind == MeasureKind::Lowest || measure_.kind == MeasureKind::Highest) {
      const Extreme extreme =
          find_extreme(ensemble_.curve(), window_, measure_.kind == MeasureKind::Highest, effort);
      return {extreme.estimate, extreme.time};
    }
    const double length = window_.to - window_.from;
    if (length == 0) return {{0, 0}};
    if (measure_.kind == MeasureKind::Failures) return {failures_in_window(effort)};
    const Reading earned = earnings([&](std::size_t index) {
      Trajectory& trajectory = *groups_[index].trajectory;
      Accrual accrual = trajectory.over(window_.from, window_.to);
      return Discounted{std::move(accrual),
                        {trajectory.accuracy().relative, trajectory.accuracy().absolute * length}};
    });
    return accumulate(mean_over_window(effort), earned, length);
  }

  void weigh_at_end(const Effort& effort) {
    start_trajectories(window_.to, effort);
    ensemble_.weigh_at(window_.to, Side::After, true);
  }

  Outcome read_conditions(const Effort& effort) {
    if (measure_.kind == MeasureKind::At) weigh_at_end(effort);
    const Reading rows = measure_.kind == MeasureKind::At || weigh_long_run(share_of(effort))
                             ? ensemble_.read(effort)
                             : ensemble_.average(start_limit_cycles(effort), 0, effort);
    return {rows[0], {}, {rows.begin() + 1, rows.end()}, true};
  }

  Estimate failures_in_window(const Effort& effort) {
    if (std::ranges::any_of(groups_, [&](const Group& group) {
          return group.process->backend() != ir::Backend::Ctmc || grid_of(group, question_) != GridKind::None;
        }))
      throw NotApplicable(
          "failures over a finite time follow from the parts only where those have constant rates");
    const Estimate frequency = failure_frequency_over(window_, effort);
    return {frequency.value * (window_.to - window_.from), frequency.error * (window_.to - window_.from)};
  }

  Reading mean_over_window(const Effort& effort) {
    if (!ensemble_.is_sum_of_groups()) return ensemble_.average(window_, 0, effort);
    for_each_group(groups_.size(), [&](std::size_t index) {
      Group& group = groups_[index];
      std::vector<double> time = group.trajectory->over(window_.from, window_.to).time;
      for (double& share : time) share /= window_.to - window_.from;
      group.weigh(std::move(time), group.trajectory->accuracy());
    });
    return ensemble_.read(effort);
  }

  /// Gives whether the groups' averages over time combine. They multiply only if all groups but one have
  /// settled; otherwise they must be combined instant by instant.
  bool weigh_long_run(const Effort& share) {
    std::atomic<int> cycling = 0;
    for_each_group(groups_.size(), [&](std::size_t index) {
      const LongRun& limit = groups_[index].process->long_run(share);
      groups_[index].weigh(limit.per_hour.time, limit.accuracy());
      cycling += limit.settles ? 0 : 1;
    });
    return !ensemble_.is_timed() && (cycling <= 1 || ensemble_.is_sum_of_groups());
  }

  Outcome long_run(const Effort& effort) {
    const Effort share = share_of(effort);
    const bool averages_combine = weigh_long_run(share);
    if (measure_.kind != MeasureKind::Steady) {
      if (averages_combine)
        return {cycle_measure(measure_, ensemble_.mean(), failure_frequency(changes_in_long_run(share)))};
      const Window cycle = start_limit_cycles(effort);
      return {cycle_measure(measure_, ensemble_.average(cycle, 0, effort)[0],
                            failure_frequency_over(cycle, effort))};
    }
    const Reading earned = earnings([&](std::size_t index) {
      const LongRun& limit = groups_[index].process->long_run(share);
      return Discounted{limit.per_hour, limit.accuracy()};
    });
    return accumulate(
        averages_combine ? ensemble_.read(effort) : ensemble_.average(start_limit_cycles(effort), 0, effort),
        earned, 1);
  }

  Window start_limit_cycles(const Effort& effort) {
    for_each_group(groups_.size(), [&](std::size_t index) {
      Group& group = groups_[index];
      group.trajectory = group.process->long_run(share_of(effort)).settles
                             ? nullptr
                             : group.process->limit_cycle(share_of(effort));
    });
    std::optional<Cycle> cycle;
    if (ensemble_.is_timed()) cycle = {0, *period_of(instance_, measure_.subject)};
    for (const Group& group : groups_) {
      if (!group.trajectory) continue;
      cycle = cycle ? common_cycle(*cycle, *group.trajectory->cycle()) : group.trajectory->cycle();
      if (!cycle) throw NotApplicable("the periods of the parts' calendars have no common multiple");
    }
    return {cycle->start, cycle->start + cycle->length};
  }

  using Changes = diagrams::Changes;

  /// Sets a group's changes of macrostate from its changes of node.
  void set_changes(const Group& group, Changes& changes,
                   const std::function<void(const FlowVisitor&)>& visit_flows) const {
    const View& view = *group.views.at(0);
    std::map<std::pair<std::uint32_t, std::uint32_t>, double> flows;
    visit_flows([&](NodeId from, NodeId to, double weight) {
      flows[{view.of_node[from], view.of_node[to]}] += weight;
    });
    std::vector<diagrams::Change>& own = changes[&view - views_[0].data()];
    own.clear();
    for (const auto& [macrostates, weight] : flows)
      own.push_back({macrostates.first, macrostates.second, weight});
  }

  Changes changes_in_long_run(const Effort& share) const {
    Changes changes(groups_.size());
    for (const Group& group : groups_) {
      if (!group.trajectory)
        set_changes(group, changes,
                    [&](const FlowVisitor& visit) { group.process->visit_flows(share, visit); });
    }
    return changes;
  }

  Estimate with_error(double frequency) const {
    double relative_error = 0;
    for (const Group& group : groups_) relative_error += 2 * group.accuracy.relative + 4 * epsilon;
    return {frequency, relative_error * frequency};
  }

  Estimate failure_frequency(const Changes& changes) const {
    const Estimate own = diagrams_[0]->failure_frequency(ensemble_.chances_in(0), changes, toolkit_.budget());
    return {own.value, own.error + with_error(own.value).error};
  }

  /// Between ticks one group changes at a time; at a tick all may change together.
  Estimate failure_frequency_over(Window cycle, const Effort& effort) {
    Changes changes = changes_in_long_run(share_of(effort));
    Curve intensity = ensemble_.curve();
    intensity.at = [&](double time, Side side) {
      for (Group& group : groups_) {
        if (!group.trajectory) continue;
        const std::vector<double> distribution = group.trajectory->at(time, side);
        group.weigh(distribution, group.trajectory->accuracy());
        set_changes(group, changes, [&](const FlowVisitor& visit) {
          for (NodeId node = 0; node < distribution.size(); ++node) {
            group.process->graph().rates.for_row(
                node, [&](NodeId target, double rate) { visit(node, target, distribution[node] * rate); });
          }
        });
      }
      return failure_frequency(changes);
    };
    const Estimate between = average_of(intensity, cycle, effort);

    std::vector<double> instants = intensity.breaks(cycle.from, cycle.to);
    sort_instants(instants);
    double failures = 0;
    for (const double time : instants) {
      for (const Group& group : groups_) {
        set_changes(group, changes, [&](const FlowVisitor& visit) {
          if (group.trajectory) return group.trajectory->visit_jumps(time, visit);
          const std::vector<double>& shares = group.process->long_run(share_of(effort)).per_hour.time;
          for (NodeId node = 0; node < shares.size(); ++node) visit(node, node, shares[node]);
        });
      }
      failures += diagrams_[0]->chance_of_failing(changes, toolkit_.budget());
    }
    const Estimate at_ticks = with_error(failures / (cycle.to - cycle.from));
    return {between.value + at_ticks.value, between.error + at_ticks.error};
  }

  const Toolkit& toolkit_;
  const Instance& instance_;
  const ir::Measure& measure_;
  const Partition& partition_;
  const Request& request_;
  Window window_;
  double discount_;
  Ensemble ensemble_;
  std::vector<Group>& groups_;
  std::vector<std::vector<View>>& views_;
  const Diagrams& diagrams_;
  Question question_;
  /// Those that count their work, and so share what is allowed; or 1.
  double costly_groups_ = 1;
};

}  // namespace

Answer solve_by_parts(const Toolkit& toolkit, const ir::Measure& measure, const Slice& slice,
                      const Partition& partition) {
  try {
    return Combination(toolkit, measure, partition, nullptr).solve();
  } catch (const OverlappingRepairs& overlap) {
    if (overlap.branches.empty()) throw;
    const Partition coarser(toolkit.instance, measure, slice, {.joined = overlap.branches});
    if (coarser.groups.size() < 2) throw;
    return Combination(toolkit, measure, coarser, nullptr).solve();
  }
}

Answer read_conditions(const Toolkit& toolkit, const ir::Measure& measure, const Slice& slice,
                       const std::vector<ir::ExprId>& conditions, Ensemble::Reader reader) {
  const Partition partition(toolkit.instance, measure, slice, {.conditions = conditions});
  return Combination(toolkit, measure, partition, std::move(reader)).solve();
}

}  // namespace rel::parts
