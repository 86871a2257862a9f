#include "parts/passage.h"

#include <set>

#include "process/calendar.h"
#include "statespace/slicing.h"

namespace rel::parts {
namespace {

using diagrams::Change;
using diagrams::Changes;
using diagrams::Marks;

/// 1 for each node that the process might never leave for good, and 0 for the others.
std::vector<double> nodes_that_may_last(const StateGraph& graph, const CompiledModel& compiled) {
  const bool has_endless_delay = std::ranges::any_of(graph.clocks, [&](const StateGraph::Clock& clock) {
    // A rate is a clock only if it depends on time, and may then die away.
    if (compiled.transition(clock.transition).trigger == ir::Trigger::Rate) return true;
    return clock.law >= 0 && graph.law(clock).never() > negligible;
  });
  const Components classes(graph.edges().without_rows(graph.stopped));
  std::vector<double> lasting(graph.size());
  for (std::size_t node = 0; node < graph.size(); ++node)
    lasting[node] = has_endless_delay || classes.closed[classes.of[node]] ? 1 : 0;
  return lasting;
}

/// The changes of macrostate that a group can make, whatever its delays are. Reads the view on the way.
std::vector<Change> possible_changes(const Toolkit& toolkit, const Slice& slice, const Stop& stop,
                                     View& view) {
  const Exploration outline{.slice = slice,
                            .clocks = Exploration::Clocks::Untimed,
                            .stops = stop.holds,
                            .max_states = toolkit.request.max_states,
                            .skips_endless_delays = true};
  const StateGraph graph = explore(toolkit.instance, outline, toolkit.request.control);
  Executor executor(toolkit.instance);
  view.read(graph, executor);
  const SparseRows edges = graph.edges();
  std::set<std::pair<std::uint32_t, std::uint32_t>> found;
  for (NodeId node = 0; node < graph.size(); ++node)
    edges.for_row(node, [&](NodeId target, double /*weight*/) {
      found.emplace(view.of_node[node], view.of_node[target]);
    });
  std::vector<Change> changes;
  for (const auto& [from, to] : found) changes.push_back({from, to});
  return changes;
}

/// The subject's value until the passage ends.
double going_on_in(const ir::Measure& measure) { return measure.kind == ir::MeasureKind::Reach ? 0 : 1; }

/// The conditions that must each have a value for this one to have `value`.
void add_branches(const ir::Expressions& expressions, ir::ExprId id, bool value,
                  std::map<ir::ExprId, bool>& branches, std::set<ir::ExprId>& seen) {
  const ir::Node& node = expressions[id];
  if (!expressions.reads(id, ir::reads_state) || !seen.insert(id).second) return;
  if (node.op == ir::Op::Not) return add_branches(expressions, node.operands[0], !value, branches, seen);
  if (node.op != (value ? ir::Op::All : ir::Op::Any)) return void(branches.emplace(id, value));
  for (const ir::ExprId operand : node.operands) add_branches(expressions, operand, value, branches, seen);
}

std::map<ir::ExprId, bool> branches_of(const ir::Expressions& expressions, const ir::Measure& measure) {
  std::map<ir::ExprId, bool> branches;
  std::set<ir::ExprId> seen;
  add_branches(expressions, measure.subject, going_on_in(measure) == 1, branches, seen);
  return branches;
}

/// The variables of each of the outermost parts that differ.
std::vector<std::vector<int>> by_parts(const ir::Model& model, const std::vector<int>& variables) {
  for (std::size_t start = 0;;) {
    std::map<std::string, std::vector<int>> parts;
    for (const int variable : variables) {
      const std::string& name = model.variables[variable].name;
      parts[name.substr(0, ir::end_of_step(name, start))].push_back(variable);
    }
    start = parts.begin()->first.size() + 1;
    if (parts.size() == 1 && start < model.variables[variables[0]].name.size()) continue;
    std::vector<std::vector<int>> sets;
    for (auto& [name, own] : parts) sets.push_back(std::move(own));
    return sets;
  }
}

/// The branches that read a group whose changes can bring the system back. Where the condition does not show
/// its branches, they may be its parts, which are worth a try if they are small.
std::vector<std::vector<int>> returning_branches(const ir::Model& model, const ir::Measure& measure,
                                                 const std::set<ir::ExprId>& leaves) {
  constexpr double small_part = 5000;
  std::set<int> returning;
  for (const ir::ExprId leaf : leaves)
    std::ranges::copy(model.expressions.leaves(leaf, ir::Op::Variable),
                      std::inserter(returning, returning.end()));
  const std::map<ir::ExprId, bool> branches = branches_of(model.expressions, measure);
  std::vector<std::vector<int>> found;
  for (const auto& [branch, value] : branches)
    found.push_back(model.expressions.leaves(branch, ir::Op::Variable));
  if (found.size() == 1) found = by_parts(model, found[0]);
  std::erase_if(found, [&](const std::vector<int>& variables) {
    return variables.size() < 2 ||
           std::ranges::none_of(variables, [&](int variable) { return returning.contains(variable); });
  });
  const auto is_large = [&](const std::vector<int>& variables) {
    return state_bound(model, {variables}) > small_part;
  };
  if (branches.size() == 1 && std::ranges::any_of(found, is_large)) return {};
  return found;
}

std::size_t input_of(const Ensemble& ensemble, std::size_t group) {
  return ensemble.groups[group].views.at(0) - ensemble.views[0].data();
}

/// The macrostates that hold a marked node, by input.
Marks marks_from(const Ensemble& ensemble,
                 const std::function<std::vector<double>(std::size_t group)>& marked) {
  Marks marks(ensemble.groups.size());
  for (std::size_t group = 0; group < marks.size(); ++group) {
    const std::vector<double> nodes = marked(group);
    const View& view = *ensemble.groups[group].views[0];
    std::vector<bool>& own = marks[input_of(ensemble, group)];
    own.resize(view.input.macrostates.size());
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      if (nodes[node] > 0) own[view.of_node[node]] = true;
    }
  }
  return marks;
}

}  // namespace

void prepare_passage(const Toolkit& toolkit, const ir::Measure& measure, const Partition& partition,
                     Ensemble& ensemble) {
  const ir::Expressions& expressions = toolkit.instance.model().expressions;
  const double going_on = going_on_in(measure);
  const std::map<ir::ExprId, bool> branches = branches_of(expressions, measure);
  Changes changes(ensemble.groups.size());
  for_each_group(changes.size(), [&](std::size_t group) {
    View& view = *ensemble.groups[group].views.at(0);
    // Most of a redundant group's states lie beyond its failure.
    const auto has_failed = [&](Executor& executor) {
      return std::ranges::any_of(view.input.leaves, [&](ir::ExprId leaf) {
        const auto branch = branches.find(leaf);
        return branch != branches.end() && executor.try_value(leaf) == (branch->second ? 0 : 1);
      });
    };
    const bool has_ticks =
        !Calendar(toolkit.instance, partition.groups[group], Calendar::Reach::Implied).sources.empty();
    changes[input_of(ensemble, group)] =
        possible_changes(toolkit, partition.groups[group], has_ticks ? Stop{} : Stop{{}, has_failed}, view);
  });
  ensemble.build_diagrams(toolkit.diagrams, toolkit.budget());
  const DecisionDiagram& diagram = *ensemble.diagrams[0];
  const Marks harmless = diagram.allowing(going_on);
  for (std::size_t input = 0; input < changes.size(); ++input)
    std::erase_if(changes[input], [&](const Change& change) { return !harmless[input][change.from]; });
  const std::vector<diagrams::Turn> turns = diagram.possible_turns(changes, toolkit.budget());
  std::set<ir::ExprId> returning;
  for (std::size_t input = 0; input < turns.size(); ++input) {
    const std::vector<ir::ExprId>& leaves = ensemble.views[0][input].input.leaves;
    if ((going_on == 1 ? turns[input].rise : turns[input].fall) > 0)
      returning.insert(leaves.begin(), leaves.end());
  }
  if (!returning.empty())
    throw OverlappingRepairs(returning_branches(toolkit.instance.model(), measure, returning));
  for (std::size_t group = 0; group < ensemble.groups.size(); ++group) {
    const std::vector<bool>& good = harmless[input_of(ensemble, group)];
    if (std::ranges::count(good, false) == 0) continue;
    View& view = *ensemble.groups[group].views[0];
    ensemble.groups[group].stop = {{-1, 1.0 * measure.subject, going_on}, [&view, good](Executor& executor) {
                                     return !good.at(view.macrostate_in(executor));
                                   }};
  }
}

bool may_never_end(const Toolkit& toolkit, const ir::Measure& measure, const Partition& partition,
                   Ensemble& ensemble, const Effort& effort) {
  const double going_on = going_on_in(measure);
  std::vector<Group>& groups = ensemble.groups;
  const DecisionDiagram& diagram = *ensemble.diagrams[0];
  const auto ask = [&](std::size_t group, Process::Question question,
                       const std::function<void(Process&)>& use) {
    // The first class that can answer need not be the one that gives the trajectory.
    toolkit.recogniser.offer(
        {partition.groups[group], groups[group].stop, question, toolkit.only, false, groups[group].lumped},
        toolkit.request, use);
  };
  const auto lasting = [&](std::size_t group) {
    return nodes_that_may_last(groups[group].process->graph(), toolkit.instance.compiled());
  };
  if (!diagram.can_be(going_on, marks_from(ensemble, lasting))) return false;
  // One group that is sure to stop is enough.
  std::optional<NotApplicable> unknown;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    try {
      double never = 1;
      if (groups[group].stop.holds)
        ask(group, Process::Question::Passage,
            [&](Process& process) { never = process.passage(process.graph().stopped, effort).never; });
      if (never == 0) return false;
    } catch (const NotApplicable& refusal) {
      unknown = refusal;
    }
  }
  if (!diagram.can_be(1 - going_on, diagram.allowing(going_on))) {
    // They are in series.
    if (unknown) throw NotApplicable(*unknown);
    return true;
  }
  // A system that stays down once it is down never fails just if it can be up in the long run.
  int cycling = 0;
  Executor executor(toolkit.instance);
  const bool can_be_up = diagram.can_be(going_on, marks_from(ensemble, [&](std::size_t group) {
                                          std::vector<double> shares;
                                          ask(group, Process::Question::LongRun, [&](Process& process) {
                                            shares = process.long_run(effort).per_hour.time;
                                            cycling += process.long_run(effort).settles ? 0 : 1;
                                            groups[group].views[0]->read(process.graph(), executor);
                                          });
                                          return shares;
                                        }));
  for (Group& group : groups) group.views[0]->read(group.process->graph(), executor);
  if (can_be_up && cycling > 1) throw NotApplicable("the system may never fail");
  return can_be_up;
}

}  // namespace rel::parts
