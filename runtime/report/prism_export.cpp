#include "report/prism_export.h"

#include <fmt/format.h>

#include <set>

#include "ir/printer.h"
#include "prism/reader.h"
#include "statespace/state_graph.h"

namespace rel::report {
namespace {

using ir::ExprId;
using ir::MeasureKind;
using ir::Op;

std::string real(double value) {
  if (!std::isfinite(value)) throw NotApplicable("PRISM has no infinite numbers");
  const std::string text = fmt::format("{}", value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

/// Gives out names that PRISM accepts, each once.
class Names {
 public:
  std::string make(std::string_view wanted) {
    std::string name;
    for (const unsigned char byte : wanted) {
      if (byte != ']') name += byte < 0x80 && std::isalnum(byte) ? static_cast<char>(byte) : '_';
    }
    if (name.empty() || std::isdigit(name[0]) || name.find_first_not_of('_') == std::string::npos)
      name.insert(0, "v");
    while (prism::is_reserved(name) || !taken_.insert(name).second)
      name += '_' + std::to_string(taken_.size());
    return name;
  }

 private:
  std::set<std::string> taken_{"model", "init", "deadlock"};
};

/// One way to write a model.
class Writer {
 public:
  virtual ~Writer() = default;
  virtual std::string module() = 0;
  virtual std::string condition(ExprId id, Span span) = 0;
  virtual std::string reward_items(const ir::Measure& measure) = 0;
};

class ByCommands final : public Writer {
 public:
  explicit ByCommands(const Instance& instance) : instance_(instance), model_(instance.model()) {
    Names names;
    for (const ir::Variable& variable : model_.variables) variables_.push_back(names.make(variable.name));
    for (const ir::Transition& transition : model_.transitions)
      actions_.push_back(names.make("do_" + transition.name));
  }

  std::string module() override {
    Executor executor(instance_);
    std::string text = "module model\n";
    for (int index = 0; index < std::ssize(variables_); ++index) text += declaration(executor, index);
    for (std::size_t index = 0; index < actions_.size(); ++index)
      text += command(model_.transitions[index], actions_[index]);
    return text + "endmodule\n";
  }

  std::string condition(ExprId id, Span /*span*/) override { return expression(id); }

  std::string reward_items(const ir::Measure& measure) override {
    std::string text = fmt::format("  true : {};\n", number(measure.subject));
    for (const ir::Impulse& impulse :
         measure.impulses < 0 ? std::vector<ir::Impulse>{} : model_.impulse_sets[measure.impulses])
      text += fmt::format("  [{}] true : {};\n", actions_[impulse.transition], number(impulse.amount));
    return text;
  }

 private:
  std::string declaration(Executor& executor, int index) const {
    const ir::Variable& variable = model_.variables[index];
    if (variable.type == ir::Type::Bool)
      return fmt::format("  {} : bool init {};\n", variables_[index], executor.initial_value(index) != 0);
    int start = 0;
    std::string legend;
    if (variable.states.empty()) {
      start = executor.initial_value(index);
    } else {
      const std::span<const double> chances = executor.initial_probabilities(index);
      const auto sure = std::find(chances.begin(), chances.end(), 1);
      if (sure == chances.end()) throw NotApplicable("it starts at random");
      start = variable.initial_states[sure - chances.begin()].target;
    }
    for (std::size_t state = 0; state < variable.states.size(); ++state)
      legend += fmt::format("{} {} {}", state == 0 ? " //" : ",", state, variable.states[state].name);
    return fmt::format("  {} : [{}..{}] init {};{}\n", variables_[index], variable.low, variable.high, start,
                       legend);
  }

  std::string command(const ir::Transition& transition, const std::string& action) const {
    if (transition.trigger != ir::Trigger::Rate) throw NotApplicable("it has transitions that are no rates");
    std::map<int, std::string> values;
    for (const ir::Assignment& assignment : transition.assignments) {
      if (model_.expressions[assignment.value].type == ir::Type::Real)
        throw NotApplicable("it assigns a real");
      std::string& value =
          values.try_emplace(assignment.variable, assignment.adds ? variables_[assignment.variable] : "")
              .first->second;
      value += (assignment.adds ? " + " : "") + expression(assignment.value);
    }
    std::vector<std::string> updates;
    for (std::size_t branch = 0; branch < std::max<std::size_t>(transition.branches.size(), 1); ++branch) {
      if (transition.machine >= 0)
        values[transition.machine] = std::to_string(transition.branches[branch].target);
      std::vector<std::string> changes;
      for (const auto& [variable, value] : values)
        changes.push_back(fmt::format("({}' = {})", variables_[variable], value));
      updates.push_back(
          fmt::format("{}{} : {}", number(transition.timing),
                      transition.has_choice ? " * " + number(transition.branches[branch].probability) : "",
                      changes.empty() ? "true" : fmt::format("{}", fmt::join(changes, " & "))));
    }
    const bool may_rest = model_.expressions.reads(transition.timing, ir::reads_state) ||
                          instance_.evaluator().value(transition.timing) == 0;
    return fmt::format("  [{}] {}{} -> {};\n", action, expression(transition.guard),
                       may_rest ? fmt::format(" & {} > 0", number(transition.timing)) : "",
                       fmt::join(updates, " + "));
  }

  std::string number(ExprId id) const {
    return model_.expressions[id].type == ir::Type::Bool ? fmt::format("({} ? 1 : 0)", expression(id))
                                                         : expression(id);
  }

  std::string expression(ExprId id) const {
    const ir::Node& node = model_.expressions[id];
    if (model_.expressions.reads(id, ir::reads_time) || node.cost > 1e5)
      throw NotApplicable("it depends on time, or is very large");
    if (!model_.expressions.reads(id, ir::reads_state)) {
      ir::Evaluator evaluator = instance_.evaluator();
      const double value = evaluator.value(id);
      if (evaluator.fault != ir::Fault::None) throw NotApplicable("it has a fault");
      const std::string text = node.type == ir::Type::Bool ? fmt::format("{}", value != 0)
                               : node.type == ir::Type::Int && std::fabs(value) < 2e9
                                   ? fmt::format("{}", value)
                                   : real(value);
      return value < 0 ? "(" + text + ")" : text;
    }
    if (node.op == Op::Variable) return variables_[node.index];
    if (node.is_tangled()) throw NotApplicable("it is too large once its definitions are written out");
    if (node.is_of_network()) throw NotApplicable("it asks about a network");
    const std::map<Op, const char*> signs{
        {Op::Sum, " + "},       {Op::All, " & "},    {Op::Any, " | "},
        {Op::Multiply, " * "},  {Op::Divide, " / "}, {Op::Equal, " = "},
        {Op::NotEqual, " != "}, {Op::Less, " < "},   {Op::LessEqual, " <= "}};
    const bool takes_conditions =
        node.op == Op::All || node.op == Op::Any || node.op == Op::Not || node.op == Op::If;
    std::vector<std::string> operands;
    for (const ExprId operand : node.operands) {
      if (model_.expressions[operand].type == ir::Type::Law) throw NotApplicable("it reads a law");
      operands.push_back(takes_conditions ? expression(operand) : number(operand));
    }
    if (signs.contains(node.op)) return fmt::format("({})", fmt::join(operands, signs.at(node.op)));
    if (node.op == Op::Not || node.op == Op::Negate)
      return fmt::format("({}{})", node.op == Op::Not ? "!" : "-", operands[0]);
    if (node.op == Op::If) return fmt::format("({} ? {} : {})", operands[0], operands[1], operands[2]);
    if (node.op == Op::Min || node.op == Op::Max)
      return fmt::format("{}({})", node.op == Op::Min ? "min" : "max", fmt::join(operands, ", "));
    if (node.op == Op::Power && node.type == ir::Type::Real)
      return fmt::format("pow(1.0 * {}, {})", operands[0], operands[1]);
    // With whole numbers the two languages agree only if the right side is positive.
    const bool is_whole = node.type == ir::Type::Int && operands.size() == 2 &&
                          !model_.expressions.reads(node.operands[1], ir::reads_state) &&
                          instance_.evaluator().value(node.operands[1]) > 0;
    if (is_whole && (node.op == Op::Power || node.op == Op::Mod))
      return fmt::format("{}({}, {})", node.op == Op::Mod ? "mod" : "pow", operands[0], operands[1]);
    throw NotApplicable("it uses a function other than min, max, mod and powers");
  }

  const Instance& instance_;
  const ir::Model& model_;
  std::vector<std::string> variables_;
  std::vector<std::string> actions_;
};

class ByStates final : public Writer {
 public:
  ByStates(const Instance& instance, std::size_t max_states, const Control& control)
      : control_(control),
        executor_(instance),
        graph_(explore(instance,
                       {.slice = Slice::whole(instance.model()),
                        .clocks = Exploration::Clocks::None,
                        .max_states = max_states},
                       control)) {
    if (!graph_.clocks.empty())
      throw NotApplicable(instance.compiled().cite(graph_.clocks[0].transition) + " depends on time");
    if (graph_.initial.size() > 1)
      throw NotApplicable("the model starts at random, which PRISM's language cannot say");
  }

  std::string module() override {
    std::string text = fmt::format("module model\n  s : [0..{}] init {};\n",
                                   std::max<std::size_t>(graph_.size(), 2) - 1, graph_.initial[0].column);
    for (NodeId node = 0; node < graph_.size(); ++node) {
      control_.check();
      std::vector<std::string> updates;
      graph_.rates.for_row(node, [&](NodeId target, double rate) {
        updates.push_back(fmt::format("{} : (s' = {})", real(rate), target));
      });
      graph_.load(node, executor_);
      text += fmt::format("  // {}: {}\n", node,
                          ir::print_state(executor_.instance().model(), executor_.state().data()));
      if (!updates.empty()) text += fmt::format("  [] s = {} -> {};\n", node, fmt::join(updates, " + "));
    }
    return text + "endmodule\n";
  }

  std::string condition(ExprId id, Span span) override {
    const std::vector<double> values = observe(id, span);
    std::string text = "(false";
    for (std::size_t first = 0, end = 0; first < values.size(); first = end) {
      while (end < values.size() && values[end] == values[first]) ++end;
      if (values[first] != 0)
        text += end == first + 1 ? fmt::format(" | s = {}", first)
                                 : fmt::format(" | s >= {} & s < {}", first, end);
    }
    return text + ")";
  }

  // What firings earn has the same mean as a steady flow at their rate.
  std::string reward_items(const ir::Measure& measure) override {
    const std::vector<double> values = observe(measure.subject, measure.span);
    if (measure.impulses >= 0) {
      for (const ir::Impulse& impulse : executor_.compiled().model.impulse_sets[measure.impulses])
        refuse_if_timed(impulse.amount);
    }
    const bool earns = measure.impulses >= 0 && !graph_.rate_earnings[measure.impulses].empty();
    std::string text;
    for (std::size_t node = 0; node < values.size(); ++node) {
      const double value = values[node] + (earns ? graph_.rate_earnings[measure.impulses][node] : 0);
      if (value != 0 || node == 0) text += fmt::format("  s = {} : {};\n", node, real(value));
    }
    return text;
  }

 private:
  void refuse_if_timed(ExprId id) const {
    if (executor_.compiled().reads_time(id)) throw NotApplicable("a measured value depends on time");
  }

  std::vector<double> observe(ExprId id, Span span) {
    refuse_if_timed(id);
    return graph_.observe(executor_, id, span);
  }

  const Control& control_;
  Executor executor_;
  StateGraph graph_;
};

/// Empty if PRISM has no counterpart. Reward structures that it needs are added to `model`.
std::string property_of(const ir::Measure& measure, Window window, const std::string& name, Writer& writer,
                        std::string& model) {
  const auto holds = [&](ExprId id) { return writer.condition(id, measure.span); };
  const auto rewards = [&](const std::string& items) {
    model += fmt::format("\nrewards \"{}\"\n{}endrewards\n", name, items);
    return fmt::format("R{{\"{}\"}}=?", name);
  };
  const std::string within = window.to < infinity ? "<=" + real(window.to) : "";
  switch (measure.kind) {
    case MeasureKind::Steady:
      return measure.is_probability ? fmt::format("S=? [ {} ]", holds(measure.subject))
                                    : rewards(writer.reward_items(measure)) + " [ S ]";
    case MeasureKind::At:
      return fmt::format("{} [ I={} ]", rewards(writer.reward_items(measure)), real(window.to));
    case MeasureKind::Reliability: return fmt::format("P=? [ G{} {} ]", within, holds(measure.subject));
    case MeasureKind::Unreliability: return fmt::format("P=? [ F{} !{} ]", within, holds(measure.subject));
    case MeasureKind::Mttf:
      return fmt::format("{} [ F !{} ]", rewards("  true : 1;\n"), holds(measure.subject));
    case MeasureKind::Reach:
      return fmt::format("P=? [ {} U{} {} ]",
                         measure.avoiding == ir::no_expr ? "true" : "!" + holds(measure.avoiding), within,
                         holds(measure.subject));
    case MeasureKind::Total:
    case MeasureKind::Average: {
      const std::string earned = rewards(writer.reward_items(measure));
      const std::string total =
          fmt::format("{} [ C{} ]{}", earned, within,
                      window.from > 0 ? fmt::format(" - {} [ C<={} ]", earned, real(window.from)) : "");
      return measure.kind == MeasureKind::Total
                 ? total
                 : fmt::format("({}) / {}", total, real(window.to - window.from));
    }
    default: return "";
  }
}

PrismFiles written_by(Writer&& writer, const Instance& instance) {
  const ir::Model& model = instance.model();
  PrismFiles files{
      fmt::format("{}ctmc\n\n{}", model.has_units ? "// Rates are per hour.\n" : "", writer.module())};
  Names names;
  for (const ir::Query& query : model.queries) {
    if (query.is_hidden || query.is_requirement) continue;
    const ir::Node& value = model.expressions[query.value];
    // Titles stand in quotes, so a keyword would do; but PRISM wants them to be names all the same.
    const std::string name = names.make(query.name);
    const std::string property =
        value.op != Op::Measure || !query.settings.empty() || query.study
            ? ""
            : property_of(model.measures[value.index], window_of(instance, model.measures[value.index]), name,
                          writer, files.model);
    files.properties += property.empty() ? fmt::format("// The query {} has no counterpart.\n", query.name)
                                         : fmt::format("\"{}\": {};\n", name, property);
  }
  return files;
}

}  // namespace

PrismFiles as_prism(const Instance& instance, std::size_t max_states, const Control& control) {
  std::string reason = "it has no variables";
  try {
    if (!instance.model().variables.empty()) return written_by(ByCommands(instance), instance);
  } catch (const NotApplicable& refusal) {
    reason = refusal.what();
  }
  // The state graph can say more, and knows better why a model is no chain.
  PrismFiles files = written_by(ByStates(instance, max_states, control), instance);
  files.model.insert(0, fmt::format("// The model is written state by state, because {}.\n", reason));
  return files;
}

}  // namespace rel::report
