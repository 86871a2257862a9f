#include "report/dot.h"

#include <fmt/core.h>

#include <set>

#include "ir/printer.h"
#include "report/chain.h"
#include "report/escape.h"

namespace rel::report {
namespace {

constexpr const char* opening =
    "digraph model {\n"
    "  graph [fontname=\"sans-serif\", fontsize=12];\n"
    "  node [shape=box, style=rounded, fontname=\"sans-serif\", fontsize=12];\n"
    "  edge [fontname=\"sans-serif\", fontsize=10, color=\"#555555\"];\n";

std::string node(const std::string& id, const std::string& label, bool is_initial) {
  return fmt::format("  {} [label={}{}];\n", id, dot_string(label), is_initial ? ", peripheries=2" : "");
}

std::string edge(const std::string& from, const std::string& to, const std::string& label, bool is_rate) {
  return fmt::format("  {} -> {} [label={}{}];\n", from, to, dot_string(" " + label + " "),
                     is_rate ? "" : ", style=dashed");
}

/// What the user wrote, from the word that says when it fires.
std::string trigger_text(const ir::Transition& transition) {
  std::string text;
  for (const char letter : transition.span.text()) {
    const bool is_space = letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t';
    if (!is_space || !text.ends_with(' ')) text += is_space ? ' ' : letter;
  }
  std::size_t start = std::string::npos;
  for (const char* word : {" rate ", " after ", " every ", " on ", " immediately"})
    start = std::min(start, text.find(word));
  return start == std::string::npos ? text : text.substr(start + 1);
}

}  // namespace

std::string state_graph_dot(const Instance& instance, std::size_t max_states, const Control& control) {
  const ir::Model& model = instance.model();
  const StateGraph graph = explore(
      instance,
      {.slice = Slice::whole(model), .clocks = Exploration::Clocks::Untimed, .max_states = max_states},
      control);
  const std::vector<std::string> names = state_names(graph, instance, control);
  const std::vector<double> initial = graph.initial_distribution();
  const auto id = [](std::size_t state) { return std::to_string(state + 1); };
  std::string text = opening;
  for (std::size_t state = 0; state < graph.size(); ++state) {
    control.check();
    text += node(id(state), names[state], initial[state] > 0);
    graph.rates.for_row(state, [&](NodeId target, double rate) {
      if (target != state)
        text += edge(id(state), id(target), fmt::format("{:.6g}{}", rate, model.has_units ? "/h" : ""), true);
    });
    for (std::uint32_t clock = graph.clock_starts[state]; clock < graph.clock_starts[state + 1]; ++clock) {
      const std::string trigger = trigger_text(model.transitions[graph.clocks[clock].transition]);
      graph.outcomes.for_row(clock, [&](NodeId target, double chance) {
        text += edge(id(state), id(target),
                     chance == 1 ? trigger : fmt::format("{}\nchance {:.6g}", trigger, chance), false);
      });
    }
  }
  return text + "}\n";
}

std::string machines_dot(const ir::Model& model) {
  std::string text;
  std::set<Span> drawn;
  for (int index = 0; index < std::ssize(model.variables); ++index) {
    const ir::Variable& machine = model.variables[index];
    if (machine.states.empty() || !drawn.insert(machine.states[0].span).second) continue;
    const auto id = [&](int state) { return fmt::format("m{}_{}", index, state); };
    text += fmt::format("  subgraph cluster{} {{\n  color=\"#dddddd\"; label={};\n", index,
                        dot_string(machine.is_regime ? machine.name : machine.part));
    for (int state = 0; state < std::ssize(machine.states); ++state) {
      const auto& starts = machine.initial_states;
      text += node(id(state), machine.states[state].name,
                   std::any_of(starts.begin(), starts.end(),
                               [&](const ir::Branch& start) { return start.target == state; }));
    }
    for (const ir::Transition& transition : model.transitions) {
      if (transition.machine != index) continue;
      for (const int source : transition.sources) {
        for (const ir::Branch& branch : transition.branches) {
          text += edge(id(source), id(branch.target),
                       trigger_text(transition) +
                           (transition.has_choice ? "\nchance " + ir::print(model, branch.probability) : ""),
                       transition.trigger == ir::Trigger::Rate);
        }
      }
    }
    text += "  }\n";
  }
  return text.empty() ? text : opening + text + "}\n";
}

std::string sketch_dot(const Sketch& sketch) {
  double most = 0;
  for (const Sketch::Item& item : sketch.nodes) most = std::max(most, item.weight.value_or(0));
  for (const Sketch::Item& item : sketch.edges) most = std::max(most, item.weight.value_or(0));
  // Five steps of a scale from pale yellow to red, which also differ in lightness.
  const auto step_of = [&](const Sketch::Item& item) {
    return most > 0 ? std::min(4, static_cast<int>(5 * item.weight.value_or(0) / most)) : 0;
  };
  const auto label_of = [](const Sketch::Item& item) {
    return dot_string(item.weight
                          ? fmt::format("{}\n{:g}%", item.label, rounded_to_digits(100 * *item.weight, 2))
                          : item.label);
  };
  constexpr std::array fills{"#fff7d6", "#fee08b", "#fdb366", "#f98a5b", "#ee6055"};
  constexpr std::array strokes{"#8c8c8c", "#d9a800", "#e8820c", "#e0501e", "#b5121b"};
  std::string text = opening;
  text += sketch.is_network ? "  layout=neato; overlap=false; sep=\"+24\"; edge [len=1.9];\n"
                            : "  rankdir=LR; nodesep=0.12;\n";
  for (std::size_t index = 0; index < sketch.nodes.size(); ++index) {
    const Sketch::Node& one = sketch.nodes[index];
    if (!one.gate.empty()) {
      text += fmt::format("  {} [label={}, style=solid];\n", index,
                          dot_string(one.label.empty() ? one.gate : one.label + "\n" + one.gate));
      continue;
    }
    text +=
        fmt::format("  {} [label={}, style=\"rounded,filled\", fillcolor=\"{}\", peripheries={}];\n", index,
                    label_of(one), one.weight ? fills[step_of(one)] : "white", one.is_terminal ? 2 : 1);
  }
  for (const Sketch::Edge& one : sketch.edges) {
    text += fmt::format("  {} -> {} [label={}, dir={}, color=\"{}\", penwidth={}];\n", one.from, one.to,
                        label_of(one), one.is_directed ? "forward" : "none", strokes[step_of(one)],
                        1 + step_of(one));
  }
  return text + "}\n";
}

}  // namespace rel::report
