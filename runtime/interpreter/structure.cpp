#include "interpreter/structure.h"

#include <fmt/format.h>

#include "interpreter/sketch.h"
#include "ir/printer.h"

namespace rel {
namespace {

using Rows = parts::Ensemble::Reading;

/// A sum of products of chances.
Estimate within(double value, const parts::JointAccuracy& joint, double own_error = 0) {
  const Accuracy accuracy = joint.at(value + own_error);
  return {value, own_error + accuracy.relative * (value + own_error) + accuracy.absolute};
}

Estimate chance_from(double yes, double no, Accuracy accuracy) {
  return chance_of({false, true}, {no, yes}, accuracy);
}

/// A part that surely decides more often than its failure adds to the unavailability.
std::optional<std::size_t> helpful_part(const std::vector<Estimate>& columns,
                                        const ir::Structure& structure) {
  for (std::size_t part = 0; part < structure.conditions.size(); ++part) {
    const Estimate* own = &columns[1 + part * ir::Study::importance_columns];
    const double if_true = own[1].value - own[2].value;
    const double added = structure.conditions[part].if_working.value_or(if_true < 0) ? -if_true : if_true;
    if (own[3].value - added > 3 * (own[1].stated_error() + own[2].stated_error() + own[3].stated_error()))
      return part;
  }
  return std::nullopt;
}

/// Some of the variables that `up` reads outside all its conditions; empty if there are none.
std::string read_as_numbers(const ir::Model& model, const ir::Structure& structure) {
  constexpr std::size_t most_named = 8;
  std::set<ir::ExprId> seen;
  for (const ir::Structure::Condition& condition : structure.conditions) seen.insert(condition.id);
  std::set<int> variables;
  for (std::vector pending{structure.up}; !pending.empty();) {
    const ir::ExprId id = pending.back();
    pending.pop_back();
    if (!seen.insert(id).second) continue;
    const ir::Node& node = model.expressions[id];
    if (node.op == ir::Op::Variable) variables.insert(node.index);
    pending.insert(pending.end(), node.operands.begin(), node.operands.end());
  }
  std::vector<std::string> names;
  for (const int variable : variables) {
    if (names.size() < most_named) names.push_back(model.variables[variable].name);
  }
  return fmt::format(
      "{}{}", fmt::join(names, ", "),
      variables.size() > most_named ? fmt::format(" and {} more", variables.size() - most_named) : "");
}

/// Names that differ in a number sort by it.
bool comes_earlier(const std::string& a, const std::string& b) {
  return a.size() != b.size() ? a.size() < b.size() : a < b;
}

}  // namespace

StructureStudy::StructureStudy(Variant& variant, const ir::Query& query, const Choice& choice,
                               const Request& request, ColumnReader read_columns)
    : variant_(variant),
      instance_(variant.instance),
      query_(query),
      structure_(*query.study->structure),
      measure_(
          instance_.model().measures[instance_.model().expressions[query.study->columns[0].value].index]),
      choice_(choice),
      request_(request),
      budget_(diagrams::budget_for(request.control, request.max_states)),
      read_columns_(std::move(read_columns)) {
  for (const ir::Structure::Condition& condition : structure_.conditions) conditions_.push_back(condition.id);
  const Window window = window_of(instance_, measure_);
  if (measure_.kind == ir::MeasureKind::At) time_ = window.to;
  ties_ = ties_among(instance_, conditions_, time_);
}

const parts::DecisionDiagram& StructureStudy::diagram() {
  if (!diagram_) diagram_ = diagram_within({});
  return *diagram_;
}

std::shared_ptr<const parts::DecisionDiagram> StructureStudy::diagram_within(
    const std::vector<Tie>& ties) const {
  std::vector<parts::Input> inputs;
  std::vector<const parts::Input*> pointers;
  inputs.reserve(conditions_.size());
  for (const ir::ExprId condition : conditions_)
    pointers.push_back(&inputs.emplace_back(parts::Input{{condition}, {{0}, {1}}}));
  parts::Lowered up(instance_, {structure_.up}, pointers, time_);
  for (const Tie& tie : ties) spare_impossible(up, tie);
  auto found =
      variant_.compilation->diagrams->find(std::move(up), parts::DecisionDiagram::Use::Turns, budget_);
  if (std::isnan(found->values().back())) throw NotApplicable("it has a fault in some combination of them");
  return found;
}

std::optional<std::vector<Estimate>> StructureStudy::read_independent(parts::Ensemble::Reader reader) {
  if (choice_.backend == ir::Backend::Simulation) return std::nullopt;
  try {
    Answer answer =
        variant_.solver.read_conditions(measure_, conditions_, choice_.backend, request_, std::move(reader));
    findings_.backend = std::max(findings_.backend, std::optional(answer.backend));
    findings_.grid = std::max(findings_.grid, answer.grid);
    answer.shares.insert(answer.shares.begin(), answer.estimate);
    if (!answer.shortfall.empty()) findings_.shortfall = answer.shortfall;
    return std::move(answer.shares);
  } catch (const diagrams::TooLarge&) {
    is_too_large_ = true;
    return std::nullopt;
  } catch (const NotApplicable&) {
    return std::nullopt;
  } catch (const ModelError&) {
    // The measures will tell whether the model can get there.
    return std::nullopt;
  }
}

std::vector<Estimate> StructureStudy::read_measures(std::vector<double> asked) {
  studies::Reading reading = read_columns_(std::move(asked), choice_);
  findings_.backend = std::max(findings_.backend, reading.backend);
  if (!reading.reason.empty()) findings_.reason = reading.reason;
  if (!reading.mark.empty()) findings_.shortfall = reading.mark;
  return std::move(reading.values);
}

std::optional<std::vector<Estimate>> StructureStudy::importance_in_one_pass() {
  return read_independent([&](const diagrams::Chances& chances, const std::vector<Accuracy>& accuracies,
                              bool /*is_one_of_many*/) {
    parts::JointAccuracy accuracy;
    for (std::size_t i = 0; i < chances.size(); ++i)
      accuracy.add(accuracies[i], std::ranges::min(*chances[i]));
    const parts::DecisionDiagram& up = diagram();
    std::vector<double> is_down;
    for (const double value : up.values()) is_down.push_back(1 - value);
    const std::vector<std::vector<double>> down_given = up.conditional_means(chances, is_down);
    const std::vector<diagrams::Turn> turns = up.turns(chances, budget_);
    const std::vector<double> at_ends = up.chances(chances);
    Rows rows{chance_of({is_down.begin(), is_down.end()}, at_ends, accuracy.at(std::ranges::min(at_ends)))};
    for (std::size_t i = 0; i < chances.size(); ++i) {
      rows.insert(rows.end(), {chance_from((*chances[i])[1], (*chances[i])[0], accuracies[i]),
                               within(down_given[i][1], accuracy), within(down_given[i][0], accuracy),
                               within(turns[i].rise + turns[i].fall, accuracy, 2 * turns[i].error)});
    }
    // If all chances are above 0, then a 0 comes from the structure alone, or from underflow.
    if (std::ranges::all_of(chances,
                            [](const std::vector<double>* row) { return (*row)[0] * (*row)[1] > 0; })) {
      for (Estimate& row : rows)
        row.error = row.value == 0 && row.error <= accuracy.plain().absolute ? std::min(row.error, negligible)
                                                                             : row.error;
    }
    return rows;
  });
}

Findings StructureStudy::importance() {
  std::optional<std::vector<Estimate>> columns = importance_in_one_pass();
  if (!columns && is_too_large_) {
    // The diagram of every one of the measures would be too.
    findings_.reason = diagrams::TooLarge().what();
    if (choice_.backend || conditions_.size() > ir::Structure::most_ranked_by_measures)
      throw Interrupted(findings_.reason + " for them to be ranked (see --max-states and --max-memory)");
    choice_.backend = ir::Backend::Simulation;
  }
  const auto is_sharp = [&](const Estimate& column) {
    return column.meets(request_.precision_of_derived(findings_.grid));
  };
  if (columns && findings_.shortfall.empty() && !std::ranges::all_of(*columns, is_sharp))
    findings_.shortfall = "the precision asked was not reached for every part";
  if (!columns) columns = read_measures({});
  findings_.table = studies::importance(*columns, structure_);
  findings_.sketch = sketch_of(instance_, structure_, time_, studies::criticalities(*columns, structure_));
  if (const std::optional<std::size_t> part = helpful_part(*columns, structure_)) {
    findings_.notes.push_back(
        fmt::format("the system is not coherent: a failure of {} can also bring it up, and that counts in "
                    "birnbaum and criticality too",
                    structure_.conditions[*part].label));
  }
  if (const std::string numbers = read_as_numbers(instance_.model(), structure_); !numbers.empty()) {
    findings_.notes.push_back(
        fmt::format("not ranked, since they are read as numbers and not as conditions: {}; 'blame' and "
                    "'sensitivity' show their effect",
                    numbers));
  }
  if (!ties_.empty()) {
    findings_.notes.push_back(fmt::format(
        "some conditions, such as {} and {}, share their variables; each is forced by itself, even where the "
        "others "
        "could not then stay as they are",
        structure_.conditions[ties_[0].members[0]].label, structure_.conditions[ties_[0].members[1]].label));
  }
  if ((*columns)[0].value == 0)
    findings_.notes.emplace_back("the system is never down, so the ratios have no value");
  return std::move(findings_);
}

// A part's `up` says which value is its failure. Failing that, it is the value that can only do harm; and
// failing that, the one that the part does not have in its first state.
std::vector<std::uint32_t> StructureStudy::failed_values() {
  diagrams::Changes changes(conditions_.size());
  for (std::size_t i = 0; i < changes.size(); ++i) {
    if (!structure_.conditions[i].if_working) changes[i] = {{0, 1}};
  }
  const std::vector<diagrams::Turn> turns = diagram().possible_turns(changes, budget_);
  ir::Evaluator evaluator = instance_.evaluator();
  std::vector<std::int32_t> first;
  for (const ir::Variable& variable : instance_.model().variables)
    first.push_back(
        variable.initial == ir::no_expr ? 0 : static_cast<std::int32_t>(evaluator.value(variable.initial)));
  evaluator.state = first.data();
  std::vector<std::uint32_t> failed;
  for (std::size_t i = 0; i < conditions_.size(); ++i) {
    std::optional<bool> if_working = structure_.conditions[i].if_working;
    if (!if_working && turns[i].rise != turns[i].fall) if_working = turns[i].rise > 0;
    // A level has no value outside a history.
    if (!if_working)
      if_working = instance_.compiled().reads_time(conditions_[i]) || evaluator.value(conditions_[i]) != 0;
    failed.push_back(*if_working ? 0 : 1);
  }
  return failed;
}

std::vector<std::pair<StructureStudy::Set, Estimate>> StructureStudy::likeliest(
    const diagrams::CutSets& sets, const std::vector<std::uint32_t>& failed, std::size_t wanted) {
  // Where products do not give the order, so many more sets are tried.
  constexpr std::size_t more_numerically = 1000;
  std::vector<Set> tried;
  // By condition: its greatest chance of being failed at any time that was read.
  std::vector<double> peaks(conditions_.size());
  bool has_cycles = false;
  const auto reader = [&](const diagrams::Chances& chances, const std::vector<Accuracy>& accuracies,
                          bool is_one_of_many) {
    const auto together = [&](const Set& set) {
      double product = 1;
      parts::JointAccuracy accuracy;
      for (const std::uint32_t i : set) {
        if ((*chances[i])[failed[i]] == 0 && accuracies[i].absolute == 0) return Estimate{0, 0};
        product *= (*chances[i])[failed[i]];
        accuracy.add(accuracies[i], (*chances[i])[failed[i]]);
      }
      return within(product, accuracy);
    };
    has_cycles = is_one_of_many;
    Rows rows{Estimate::certain(true)};
    for (std::size_t i = 0; i < chances.size() && tried.empty(); ++i) {
      rows.push_back(together({static_cast<std::uint32_t>(i)}));
      peaks[i] = std::max(is_one_of_many ? peaks[i] : 0, rows.back().value);
    }
    for (const Set& set : tried) rows.push_back(together(set));
    return rows;
  };
  const auto measures_of = [&](const std::vector<Set>& some) {
    std::vector<double> asked;
    for (const Set& set : some) {
      for (const std::uint32_t i : set) asked.push_back(failed[i] == 1 ? i + 1.0 : -1.0 - i);
      asked.push_back(0);
    }
    return read_measures(std::move(asked));
  };
  const double count = sets.count().value;
  if (count == 0 || wanted == 0) return {};
  const bool is_independent = read_independent(reader).has_value();
  if (!is_independent && count > static_cast<double>(wanted)) {
    std::vector<Set> singles;
    for (std::uint32_t i = 0; i < conditions_.size(); ++i) singles.push_back({i});
    const std::vector<Estimate> chances = measures_of(singles);
    for (std::size_t i = 0; i < peaks.size(); ++i) peaks[i] = chances[1 + i].value;
  }
  const bool is_by_product = is_independent && !has_cycles;
  tried = sets.heaviest(
      peaks, wanted + (is_by_product || findings_.backend == ir::Backend::Simulation ? 0 : more_numerically));
  findings_.shortfall.clear();
  const std::optional<Rows> products = is_independent ? read_independent(reader) : std::nullopt;
  const Rows chances = products ? *products : measures_of(tried);
  std::vector<std::pair<Set, Estimate>> ranked;
  for (std::size_t i = 0; i < tried.size(); ++i) ranked.emplace_back(tried[i], chances[1 + i]);
  std::ranges::sort(ranked, {}, [](const auto& one) {
    return std::tuple(-rounded_to_digits(one.second.value, 9), one.first.size(), one.first);
  });
  ranked.resize(std::min(ranked.size(), wanted));
  double bound = 1;
  for (const std::uint32_t i : tried.back()) bound *= peaks[i];
  if (!is_by_product && count > static_cast<double>(tried.size()) &&
      !(is_independent && bound <= ranked.back().second.value)) {
    findings_.notes.push_back(
        fmt::format("the parts do not fail independently, so these are the likeliest of the {} sets whose "
                    "parts fail most, and others may be likelier",
                    tried.size()));
  }
  const auto is_sharp = [&](const auto& one) {
    return one.second.meets(request_.precision_of_derived(findings_.grid));
  };
  if (products && findings_.shortfall.empty() && !std::ranges::all_of(ranked, is_sharp))
    findings_.shortfall = "the precision asked was not reached for every set";
  return ranked;
}

std::string StructureStudy::name_of(const Set& set, const std::vector<std::uint32_t>& failed) const {
  std::vector<std::string> names;
  for (const std::uint32_t i : set) {
    const ir::Structure::Condition& condition = structure_.conditions[i];
    names.push_back(condition.is_whole_part
                        ? condition.label
                        : (failed[i] == 1 ? "" : "not ") + ir::print(instance_.model(), condition.id));
  }
  std::ranges::sort(names, comes_earlier);
  return set.empty() ? "(none)" : fmt::format("{}", fmt::join(names, ", "));
}

std::size_t StructureStudy::whole_argument(ir::ExprId id, const char* what, std::size_t fallback) const {
  if (id == ir::no_expr) return fallback;
  const double value = instance_.fixed(id, measure_.span, what);
  if (value < 0 || value != std::floor(value))
    throw ModelError(measure_.span,
                     fmt::format("{} must be a whole number that is not negative, but is {}", what, value));
  return static_cast<std::size_t>(std::min(value, ir::integer_limit));
}

diagrams::CutSets StructureStudy::find_sets(const std::vector<std::uint32_t>& failed, std::size_t order) {
  if (ties_.empty()) return {diagram(), failed, order, budget_};
  const auto failure = [&](std::size_t i) { return name_of({static_cast<std::uint32_t>(i)}, failed); };
  for (const Tie& tie : ties_) {
    if (const std::string obstacle = obstacle_to_cut_sets(tie, failed, failure); !obstacle.empty())
      throw ModelError(
          measure_.span,
          fmt::format("{}, so this condition has no cut sets; read a part by one condition, or by "
                      "ways of failing that exclude each other",
                      obstacle));
  }
  return {*diagram_within(ties_), failed, order, budget_};
}

Findings StructureStudy::cut_sets() {
  constexpr std::size_t usually_listed = 50;
  const std::size_t order = whole_argument(structure_.order, "the order", conditions_.size());
  const std::size_t top = whole_argument(structure_.top, "'top'", usually_listed);
  if (const std::string numbers = read_as_numbers(instance_.model(), structure_); !numbers.empty())
    throw ModelError(
        measure_.span,
        fmt::format("this condition has no cut sets, since it reads numbers that neither work nor fail: {}",
                    numbers));
  std::vector<std::uint32_t> failed;
  std::optional<diagrams::CutSets> sets;
  try {
    failed = failed_values();
    sets = find_sets(failed, order);
  } catch (const diagrams::TooLarge& obstacle) {
    throw Interrupted(
        fmt::format("{} for its cut sets to be found (see --max-states and --max-memory)", obstacle.what()));
  } catch (const NotApplicable&) {
    const bool needs_time = !time_ && instance_.compiled().reads_time(structure_.up);
    throw ModelError(
        measure_.span,
        fmt::format("whether its parts have failed does not decide this condition, so it has no cut sets{}",
                    needs_time ? "; it reads the time, so give one, as in 'cutsets(up, t)'" : ""));
  }
  findings_.estimate = sets->count();
  studies::check_points(std::min(findings_.estimate.value, static_cast<double>(top)), request_.max_points,
                        query_.span);
  StudyTable table{
      .names_label = "parts", .columns = {{"order", ""}, {"probability", ""}}, .has_names_last = true};
  for (const auto& [set, chance] : likeliest(*sets, failed, top)) {
    table.names.push_back(name_of(set, failed));
    table.cells.insert(table.cells.end(), {{static_cast<double>(set.size()), 0, ErrorKind::Bound}, chance});
    if (set.empty())
      findings_.notes.emplace_back(
          "the condition is false even when no part has failed; it should be the one that holds while the "
          "system works");
  }
  findings_.table = std::move(table);
  if (std::isinf(findings_.estimate.value))
    findings_.shortfall =
        "there are more than 1e308 sets, too many for a number to hold; 'order:' counts fewer";
  if (!findings_.backend) findings_.method = "decision diagram";
  if (sketch_of(instance_, structure_, time_, {})) {
    const Findings before = findings_;
    const std::optional<Rows> columns = importance_in_one_pass();
    findings_ = before;
    findings_.sketch =
        sketch_of(instance_, structure_, time_,
                  columns ? studies::criticalities(*columns, structure_) : std::vector<double>());
  }
  return std::move(findings_);
}

}  // namespace rel
