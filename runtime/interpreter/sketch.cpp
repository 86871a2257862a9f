#include "interpreter/sketch.h"

#include <fmt/format.h>

namespace rel {
namespace {

using ir::Op;

class Sketcher {
 public:
  Sketcher(const Instance& instance, const ir::Structure& structure, std::optional<double> time,
           const std::vector<double>& criticalities)
      : instance_(instance),
        expressions_(instance.model().expressions),
        structure_(structure),
        time_(time),
        criticalities_(criticalities) {
    for (std::size_t i = 0; i < structure.conditions.size(); ++i) places_[structure.conditions[i].id] = i;
  }

  void draw_network(const ir::Node& question) {
    const ir::Network& network = expressions_.networks[question.index];
    sketch.is_network = true;
    for (int node = 0; node < network.size(); ++node)
      sketch.nodes.push_back({{network.names[node]}, "", node == network.source || node == network.target});
    for (std::size_t i = 0; i < network.elements.size(); ++i) {
      const auto [kind, from, to] = network.elements[i];
      const Sketch::Item parts = parts_in(question.operands[i]);
      if (kind != ir::Network::Element::Kind::Node) {
        sketch.edges.push_back({parts, static_cast<std::size_t>(from), static_cast<std::size_t>(to),
                                kind == ir::Network::Element::Kind::Arc});
      } else if (!parts.label.empty()) {
        if (parts.label != network.names[from]) sketch.nodes[from].label += "\n" + parts.label;
        sketch.nodes[from].weight = parts.weight;
      }
    }
  }

  /// The node for the event that the condition has this value. Negations are pushed down to the parts.
  std::size_t draw_event(ir::ExprId id, bool value) {
    if (const auto known = drawn_.find({id, value}); known != drawn_.end()) return known->second;
    const ir::Node& node = expressions_[id];
    const bool is_part = places_.contains(id);
    if (!is_part && node.op == Op::Not) return draw_event(node.operands[0], !value);
    const std::size_t own = drawn_[{id, value}] = sketch.nodes.size();
    sketch.nodes.push_back({{name_of(id, value)}});
    if (is_part) {
      const ir::Structure::Condition& condition = structure_.conditions[places_.at(id)];
      sketch.nodes[own] = {parts_in(id)};
      if (condition.if_working == value) sketch.nodes[own].label += " works";
    } else if (is_known(id)) {
      const bool holds = value_of(id) != 0;
      if (node.op == Op::Parameter)
        sketch.nodes[own].label = (value ? "" : "not ") + instance_.model().parameters[node.index].name;
      sketch.nodes[own].label += sketch.nodes[own].label.empty() ? "" : "\n";
      sketch.nodes[own].label += holds == value ? "always" : "never";
    } else {
      const Gate gate = gate_of(id, value);
      sketch.nodes[own].gate = gate.kind;
      for (const ir::ExprId input : gate.inputs) {
        const std::size_t below = draw_event(input, gate.value.value_or(!if_working(input)));
        sketch.edges.push_back({{}, own, below});
      }
    }
    return own;
  }

  Sketch sketch;

 private:
  struct Gate {
    std::string kind;
    std::vector<ir::ExprId> inputs;
    /// What its inputs must be; nothing if they are parts, which must fail.
    std::optional<bool> value;
  };

  bool is_known(ir::ExprId id) const {
    return !expressions_.reads(id, ir::reads_state) && (time_ || !expressions_.reads(id, ir::reads_time));
  }

  double value_of(ir::ExprId id) const {
    ir::Evaluator evaluator = instance_.evaluator();
    evaluator.time = time_.value_or(0);
    return evaluator.value(id);
  }

  bool if_working(ir::ExprId id) const {
    return !places_.contains(id) || structure_.conditions[places_.at(id)].if_working.value_or(true);
  }

  std::string name_of(ir::ExprId id, bool value) const {
    const auto name = structure_.names.find(id);
    if (name == structure_.names.end()) return "";
    return value ? name->second : "not " + name->second;
  }

  std::vector<ir::ExprId> conditions_in(ir::ExprId root) const {
    std::vector<ir::ExprId> found;
    expressions_.visit(root, ir::reads_state, [&](ir::ExprId id) {
      if (places_.contains(id)) found.push_back(id);
    });
    std::ranges::sort(found);
    return found;
  }

  Sketch::Item parts_in(ir::ExprId root) const {
    Sketch::Item item;
    for (const ir::ExprId id : places_.contains(root) ? std::vector{root} : conditions_in(root)) {
      const std::size_t place = places_.at(id);
      item.label += item.label.empty() ? "" : ", ";
      item.label += structure_.conditions[place].label;
      if (place < criticalities_.size())
        item.weight = std::fmax(item.weight.value_or(0), criticalities_[place]);
    }
    return item;
  }

  Gate gate_of(ir::ExprId id, bool value) const {
    const ir::Node& node = expressions_[id];
    if (node.op == Op::All || node.op == Op::Any)
      return {(node.op == Op::All) == value ? "AND" : "OR", node.operands, value};
    const auto is_condition = [&](ir::ExprId operand) {
      return expressions_[operand].type == ir::Type::Bool;
    };
    if ((node.op == Op::Equal || node.op == Op::NotEqual) && is_condition(node.operands[0]))
      return {(node.op == Op::NotEqual) == value ? "XOR" : "IFF", node.operands, true};
    for (std::size_t side = 0; side < 2 && (node.op == Op::Less || node.op == Op::LessEqual); ++side) {
      const ir::Node& count = expressions_[node.operands[side]];
      if (count.op != Op::Sum || !std::ranges::all_of(count.operands, is_condition) ||
          !is_known(node.operands[1 - side]))
        continue;
      // The comparison holds from this count on, or below it.
      const double limit = value_of(node.operands[1 - side]);
      const double turning = (node.op == Op::Less) == (side == 1) ? std::floor(limit) + 1 : std::ceil(limit);
      const bool needs_many = (side == 1) == value;
      const auto size = static_cast<double>(count.operands.size());
      const double needed = needs_many ? turning : size - turning + 1;
      if (needed <= 0 || needed > size) return {needed <= 0 ? "always" : "never", count.operands, needs_many};
      return {fmt::format("{} of {}", needed, size), count.operands, needs_many};
    }
    return {"formula", conditions_in(id)};
  }

  const Instance& instance_;
  const ir::Expressions& expressions_;
  const ir::Structure& structure_;
  std::optional<double> time_;
  const std::vector<double>& criticalities_;
  std::map<ir::ExprId, std::size_t> places_;
  std::map<std::pair<ir::ExprId, bool>, std::size_t> drawn_;
};

}  // namespace

std::optional<Sketch> sketch_of(const Instance& instance, const ir::Structure& structure,
                                std::optional<double> time, const std::vector<double>& criticalities) {
  constexpr std::size_t most_elements = 400;
  constexpr std::size_t most_events = 150;
  if (structure.conditions.empty() || structure.conditions.size() > most_elements) return std::nullopt;
  const ir::Expressions& expressions = instance.model().expressions;
  const ir::Node* question = nullptr;
  expressions.visit(structure.up, ir::reads_state, [&](ir::ExprId id) {
    if (expressions[id].is_of_network() &&
        (!question || question->operands.size() < expressions[id].operands.size()))
      question = &expressions[id];
  });
  Sketcher sketcher(instance, structure, time, criticalities);
  if (question) {
    sketcher.draw_network(*question);
  } else {
    sketcher.draw_event(structure.up, false);
  }
  if (question ? question->operands.size() > most_elements : sketcher.sketch.nodes.size() > most_events)
    return std::nullopt;
  return std::move(sketcher.sketch);
}

}  // namespace rel
