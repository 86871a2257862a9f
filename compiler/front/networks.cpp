#include "front/networks.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "front/calls.h"
#include "front/checks.h"
#include "front/expressions.h"
#include "front/names.h"
#include "front/tables.h"

namespace rel::front {
namespace {

using ir::Op;
using ir::Type;
using syntax::Expr;
using ElementKind = ir::Network::Element::Kind;

std::optional<std::string> lower_node_name(Context& context, Scope& scope, const Expr& expr) {
  const Value value = lower(context, scope, expr);
  if (!value.ok()) return std::nullopt;
  // A cell such as 1.10 is a name, though it looks like a number.
  const bool is_dotted =
      value.cell && value.cell->number && *value.cell->number != std::floor(*value.cell->number);
  if (context.type(value) != Type::Text && !is_dotted) {
    const std::optional<int> number =
        whole_number_of(context, value, expr.span, "a node that is not named by a text");
    return number ? std::optional(std::to_string(*number)) : std::nullopt;
  }
  std::optional<std::string> text = text_in(context, value);
  if (!text->empty()) return text;
  reject(context, value, expr.span, "a node needs a name, but this is empty");
  return std::nullopt;
}

Entity lower_element(Context& context, Scope& scope, const Expr& call, ElementKind kind) {
  const bool is_node = kind == ElementKind::Node;
  const auto arguments = is_node ? match_arguments(context, call, {"a", "c"}, 2)
                                 : match_arguments(context, call, {"a", "b", "c"}, 3);
  if (!arguments) return {};
  const std::optional<std::string> from = lower_node_name(context, scope, *arguments->front());
  const std::optional<std::string> to = is_node ? from : lower_node_name(context, scope, *(*arguments)[1]);
  const Span span = arguments->back()->span;
  Value value = lower(context, scope, *arguments->back());
  if (value.ok() && (context.type(value) != Type::Bool || !value.impulses.empty()))
    value = not_negative(context, as_number(context, value, span), span, "a capacity");
  if (value.ok() && context.model.expressions.reads(value.id, ir::reads_results))
    value = context.error(span, "a capacity cannot be a measure; measure the network's 'flow' instead");
  if (!from || !to || !value.ok()) return {};
  if (!is_node && *from == *to)
    context.diagnostics->warning(
        call.span, fmt::format("this joins the node '{}' to itself, and so has no effect", *from));
  return {.kind = Entity::Kind::Element,
          .element =
              std::make_shared<const NetworkElement>(NetworkElement{kind, {*from, *to}, value, call.span})};
}

class NetworkQuestion {
 public:
  NetworkQuestion(Context& context, Scope& scope) : context_(context), scope_(scope) {}

  Value lower(const Expr& call) {
    const bool is_flow = call.word.text == "flow";
    const auto arguments = match_arguments(context_, call, {"net", "a", "b"}, is_flow ? 3 : 1);
    if (!arguments || !read_elements(*arguments->front())) return {};
    const auto [from, to] = std::pair((*arguments)[1], (*arguments)[2]);
    if (!from != !to)
      return context_.error(call.span, "'connected' takes both ends, or neither for all nodes");
    if (from && !(find_node(*from, network_.source) && find_node(*to, network_.target))) return {};
    std::vector<ir::Network>& networks = context_.model.expressions.networks;
    const auto index = static_cast<int>(std::ranges::find(networks, network_) - networks.begin());
    if (index == std::ssize(networks)) networks.push_back(network_);
    return is_flow ? flow(index, call.span) : connected(index);
  }

 private:
  int number_of(const std::string& name) {
    const auto [known, is_new] = numbers_.try_emplace(name, network_.size());
    if (is_new) network_.names.push_back(name);
    return known->second;
  }

  bool read_elements(const Expr& expr) {
    const Entity net = lower_entity(context_, scope_, expr);
    if (net.kind == Entity::Kind::Invalid) return false;
    const auto refuse = [&](const std::string& what) {
      return context_
          .error(expr.span,
                 fmt::format("a network is a list of link(a, b, c), arc(a, b, c) and node(a, c), but this {}",
                             what))
          .ok();
    };
    if (!net.is_list()) return refuse("is " + describe(context_, net));
    if (net.list->items.empty()) return refuse("list is empty");
    for (const Entity& item : net.list->items) {
      if (item.kind == Entity::Kind::Invalid) return false;
      if (!item.element) return refuse("list holds " + describe(context_, item));
      elements_.push_back(item.element);
      const int from = number_of(item.element->ends[0]);
      network_.elements.push_back({item.element->kind, from, number_of(item.element->ends[1])});
    }
    return check_nodes();
  }

  bool check_nodes() {
    std::vector<const NetworkElement*> listed(network_.size());
    std::vector<bool> is_linked(network_.size());
    for (std::size_t i = 0; i < elements_.size(); ++i) {
      const auto [kind, from, to] = network_.elements[i];
      if (kind != ElementKind::Node) {
        is_linked[from] = is_linked[to] = true;
      } else if (std::exchange(listed[from], elements_[i].get())) {
        return context_
            .error(elements_[i]->span,
                   fmt::format("the node '{}' is listed twice in one network", network_.names[from]))
            .ok();
      }
    }
    for (int node = 0; node < network_.size() && network_.size() > 1; ++node) {
      if (!is_linked[node])
        context_.diagnostics->warning(
            listed[node]->span, fmt::format("no link or arc ends at the node '{}'", network_.names[node]));
    }
    return true;
  }

  bool find_node(const Expr& expr, int& number) {
    const std::optional<std::string> name = lower_node_name(context_, scope_, expr);
    if (!name) return false;
    if (const auto known = numbers_.find(*name); known != numbers_.end()) {
      number = known->second;
      return true;
    }
    return context_
        .error(expr.span,
               fmt::format("the network has no node '{}'{}", *name, suggestion(*name, network_.names)))
        .ok();
  }

  Value connected(int index) {
    std::vector<ir::ExprId> conditions;
    for (const auto& element : elements_) {
      const Value& value = element->value;
      conditions.push_back(context_.type(value) == Type::Bool
                               ? value.id
                               : context_.make(Op::Less, Type::Bool, {context_.constant(0), value.id}));
    }
    return {context_.make(Op::Connected, Type::Bool, std::move(conditions), index)};
  }

  Value flow(int index, Span span) {
    const ir::ExprId unlimited = context_.constant(std::numeric_limits<double>::infinity());
    std::vector<ir::ExprId> capacities;
    Value all{.dimension = {.any = true}};
    std::optional<Span> first;
    for (const auto& element : elements_) {
      const Value& value = element->value;
      if (context_.type(value) == Type::Bool) {
        capacities.push_back(context_.make(Op::If, Type::Real, {value.id, unlimited, context_.constant(0)}));
        continue;
      }
      first = first.value_or(element->span);
      const auto dimension = unify(context_, all, *first, value, element->span);
      if (!dimension) return {};
      all.dimension = *dimension;
      capacities.push_back(value.id);
    }
    if (!first)
      return context_.error(span,
                            "no element of this network has a capacity, so ask whether it is 'connected'");
    all.id = context_.make(Op::Flow, Type::Real, std::move(capacities), index);
    return all;
  }

  Context& context_;
  Scope& scope_;
  ir::Network network_;
  std::map<std::string, int> numbers_;
  std::vector<std::shared_ptr<const NetworkElement>> elements_;
};

}  // namespace

std::optional<Entity> lower_network_call(Context& context, Scope& scope, const Expr& call) {
  const std::string& name = call.word.text;
  if (name == "link") return lower_element(context, scope, call, ElementKind::Link);
  if (name == "arc") return lower_element(context, scope, call, ElementKind::Arc);
  if (name == "node") return lower_element(context, scope, call, ElementKind::Node);
  if (name == "connected" || name == "flow") return Entity::of(NetworkQuestion(context, scope).lower(call));
  return std::nullopt;
}

}  // namespace rel::front
