#include "parts/step_rule.h"

#include "base/quadrature.h"
#include "process/curve.h"

namespace rel::parts {
namespace {

/// The Lagrange polynomials through some points, in barycentric form.
class LagrangeBasis {
 public:
  explicit LagrangeBasis(std::vector<double> points)
      : points_(std::move(points)), scales_(points_.size(), 1) {
    for (std::size_t i = 0; i < points_.size(); ++i) {
      for (std::size_t j = 0; j < points_.size(); ++j) scales_[i] /= i == j ? 1 : points_[i] - points_[j];
    }
  }

  std::size_t size() const { return points_.size(); }
  /// Adds `weight` times the value of each at `x`.
  void add(double x, double weight, double* sums) const {
    double product = weight;
    for (const double point : points_) product *= x - point;
    for (std::size_t i = 0; i < points_.size(); ++i)
      sums[i] += x == points_[i] ? weight : product * scales_[i] / (x - points_[i]);
  }

 private:
  std::vector<double> points_;
  std::vector<double> scales_;
};

/// The steps of a panel on which the terms have the same values.
struct StepKind {
  double time;
  /// By node.
  std::vector<double> weights;
};

}  // namespace

std::vector<StepRule::Node> StepRule::nodes(Window panel, bool are_constant, const Control& control) {
  // Beyond this, following histories is quicker.
  constexpr std::size_t most_steps = 5'000'000;
  std::vector<Node> nodes;
  std::vector<LagrangeBasis> bases;
  for (const bool is_coarse : {false, true}) {
    std::vector<double> points;
    for (std::size_t place = 0; place < kronrod_rule().size() && !are_constant; ++place) {
      if (is_coarse && kronrod_rule()[place].coarse_weight == 0) continue;
      points.push_back(kronrod_rule()[place].at);
      nodes.push_back({place, is_coarse});
    }
    bases.emplace_back(std::move(points));
  }
  if (are_constant) nodes.push_back({0, false});

  std::map<std::vector<double>, StepKind> kinds;
  // Where the chances are constant, the first period stands for all whole ones, and what is left comes after
  // it.
  const double periods = are_constant && period_ ? std::floor((panel.to - panel.from) / *period_) : 0;
  const Window repeated{panel.from, panel.from + (periods > 0 ? *period_ : 0)};
  const double rest_from = periods > 0 ? panel.from + periods * *period_ : panel.from;
  const double repeats = periods > 0 ? discounted_length(discount_, {0, periods * *period_}) /
                                           discounted_length(discount_, {0, *period_})
                                     : 1;
  std::size_t steps = 0;
  for (double from = panel.from; from < panel.to; ++steps) {
    const bool is_repeated = from < repeated.to;
    if (steps == most_steps)
      throw NotApplicable("the measured value changes with time too often to go through every step");
    if (steps % 1024 == 0) control.check();
    const double end = is_repeated ? repeated.to : panel.to;
    const double to = std::min(switches_.next(nullptr, from, end), end);
    // A step may be as short as one double, and then has no middle.
    const double inside = (from + to) / 2 < to ? (from + to) / 2 : from;
    std::vector<double> key;
    for (TimedTerm* term : terms_) term->add_key(inside, key);
    double* weights = kinds.try_emplace(std::move(key), StepKind{inside, std::vector<double>(nodes.size())})
                          .first->second.weights.data();
    if (are_constant) weights[0] += (is_repeated ? repeats : 1) * discounted_length(discount_, {from, to});
    for (const QuadratureNode& node : are_constant ? std::span<const QuadratureNode>() : kronrod_rule()) {
      const double time = from + node.at * (to - from);
      const double weight = node.weight * (to - from) * (discount_ == 0 ? 1 : std::exp(-discount_ * time));
      const double x = (time - panel.from) / (panel.to - panel.from);
      bases[0].add(x, weight, weights);
      bases[1].add(x, weight, weights + bases[0].size());
    }
    from = is_repeated && to == end ? rest_from : to;
  }

  // Weights and values are summed in one order, so that a value that never changes comes out as it is.
  for (const auto& [key, kind] : kinds) {
    control.check();
    for (std::size_t term = 0; term < terms_.size(); ++term) {
      const std::vector<double>& values = terms_[term]->values(kind.time);
      for (std::size_t place = 0; place < nodes.size(); ++place) {
        nodes[place].values.resize(terms_.size());
        std::vector<double>& sums = nodes[place].values[term];
        sums.resize(values.size());
        const double weight = kind.weights[place];
        for (std::size_t end = 0; end < values.size(); ++end) sums[end] += weight * values[end];
      }
    }
    for (std::size_t place = 0; place < nodes.size(); ++place) nodes[place].weight += kind.weights[place];
  }
  std::erase_if(nodes, [](const Node& node) { return node.weight == 0; });
  for (Node& node : nodes) {
    for (std::vector<double>& sums : node.values) {
      for (double& sum : sums) sum /= node.weight;
    }
  }
  return nodes;
}

std::optional<double> period_of(const Instance& instance, ir::ExprId id) {
  const ir::Expressions& expressions = instance.model().expressions;
  const ir::Node& node = expressions[id];
  if (node.op == ir::Op::Time) return std::nullopt;
  std::span<const ir::ExprId> rest = node.operands;
  std::optional<Cycle> cycle;
  if (node.op == ir::Op::Profile) {
    rest = rest.subspan(1);
    cycle = {0, instance.evaluator().period_of_profile(id)};
  } else if (node.op == ir::Op::Mod && expressions[rest[0]].op == ir::Op::Time &&
             !expressions.reads(rest[1], ir::reads_state | ir::reads_time)) {
    return std::fabs(instance.evaluator().value(rest[1]));
  }
  for (const ir::ExprId operand : rest) {
    if (!expressions.reads(operand, ir::reads_time)) continue;
    const std::optional<double> own = period_of(instance, operand);
    if (!own || !is_positive(*own)) return std::nullopt;
    cycle = cycle ? common_cycle(*cycle, {0, *own}) : Cycle{0, *own};
    if (!cycle) return std::nullopt;
  }
  return cycle && is_positive(cycle->length) ? std::optional(cycle->length) : std::nullopt;
}

}  // namespace rel::parts
