#include "diagrams/bdd.h"

#include "base/numbers.h"

namespace rel::diagrams {

Bdd::Bdd(Budget budget) : table_(budget), cache_(budget) { terminal(0); }

Ref Bdd::terminal(double value) {
  // Past this the values of a sum hardly coincide, and each further part doubles them.
  constexpr std::size_t most_values = 1'000'000;
  if (value == 1) return one;
  // All faults are one terminal, and so are both zeros.
  value = std::isnan(value) ? not_a_number : value + 0;
  const auto [place, is_new] =
      places_.try_emplace(std::bit_cast<std::uint64_t>(value), static_cast<std::uint32_t>(values_.size()));
  if (is_new) values_.push_back(value);
  if (values_.size() > most_values) throw TooLarge(false);
  return 2 * table_.find_or_add({terminal_level, place->second, 0});
}

Ref Bdd::both(Ref f, Ref g) {
  if (f > g) std::swap(f, g);
  if (f == zero || f == negated(g)) return zero;
  if (f == one || f == g) return g;
  if (const Ref known = cache_.find(f, g, no_ref); known != no_ref) return known;
  const Descent descent(depth_);
  const std::uint32_t top = std::min(level(f), level(g));
  const auto [f0, f1] = cofactors(f, top);
  const auto [g0, g1] = cofactors(g, top);
  const Ref low = both(f0, g0);
  const Ref high = both(f1, g1);
  // Most often one operand decides, and its node is there already.
  if (low == f0 && high == f1) return cache_.add(f, g, no_ref, f);
  if (low == g0 && high == g1) return cache_.add(f, g, no_ref, g);
  return cache_.add(f, g, no_ref, make(top, low, high));
}

Ref Bdd::choose(Ref condition, Ref then, Ref otherwise) {
  if (condition == one || then == otherwise) return then;
  if (condition == zero) return otherwise;
  if (then == one && otherwise == zero) return condition;
  const std::uint32_t below = std::min(level(then), level(otherwise));
  const std::uint32_t top = std::min(level(condition), below);
  const auto [c0, c1] = cofactors(condition, top);
  if (top < below && c0 <= one && c1 <= one)
    return make(top, c0 == one ? then : otherwise, c1 == one ? then : otherwise);
  if (const Ref known = cache_.find(condition, then, otherwise); known != no_ref) return known;
  const Descent descent(depth_);
  const auto [t0, t1] = cofactors(then, top);
  const auto [o0, o1] = cofactors(otherwise, top);
  const Ref low = choose(c0, t0, o0);
  return cache_.add(condition, then, otherwise, make(top, low, choose(c1, t1, o1)));
}

Ref Bdd::apply(const Operation& operation, Ref f, Ref g) {
  --operation_;
  return apply_again(operation, f, g);
}

Ref Bdd::apply_again(const Operation& operation, Ref f, Ref g) {
  if (const Ref known = cache_.find(f, g, operation_); known != no_ref) return known;
  const std::uint32_t top = std::min(level(f), level(g));
  if (top == terminal_level) return cache_.add(f, g, operation_, terminal(operation(value(f), value(g))));
  const Descent descent(depth_);
  const auto [f0, f1] = cofactors(f, top);
  const auto [g0, g1] = cofactors(g, top);
  const Ref low = apply_again(operation, f0, g0);
  return cache_.add(f, g, operation_, make(top, low, apply_again(operation, f1, g1)));
}

std::vector<double> Bdd::values_of(Ref f) const {
  std::vector<double> found;
  std::vector<bool> is_seen(2 * size());
  for (std::vector<Ref> pending{f}; !pending.empty();) {
    const Ref next = pending.back();
    pending.pop_back();
    if (is_seen[next]) continue;
    is_seen[next] = true;
    if (is_terminal(next)) {
      found.push_back(value(next));
    } else {
      for (const Ref child : cofactors(next, level(next))) pending.push_back(child);
    }
  }
  return found;
}

// Mark and compact. Parents come after their children, so one pass each way is enough.
void Bdd::collect(std::span<Ref> roots) {
  std::vector<Ref> moved(size(), no_ref);
  const auto follow = [&](Ref& f) { f = moved[f / 2] + (f & 1); };
  moved[0] = 0;
  for (const Ref root : roots) {
    if (root != no_ref) moved[root / 2] = 0;
  }
  table_.rewrite([&](std::vector<Node>& nodes) {
    for (std::size_t index = nodes.size(); index-- > 0;) {
      if (moved[index] != no_ref && nodes[index].level != terminal_level)
        moved[nodes[index].low / 2] = moved[nodes[index].high / 2] = 0;
    }
    Ref kept = 0;
    for (std::size_t index = 0; index < nodes.size(); ++index) {
      if (moved[index] == no_ref) continue;
      Node& node = nodes[kept] = nodes[index];
      moved[index] = 2 * kept++;
      if (node.level == terminal_level) continue;
      follow(node.low);
      follow(node.high);
    }
    nodes.resize(kept);
  });
  for (Ref& root : roots) {
    if (root != no_ref) follow(root);
  }
  cache_.clear();
}

void Bdd::replace(std::vector<Node> nodes) {
  table_.rewrite([&](std::vector<Node>& old) { old = std::move(nodes); });
  cache_.clear();
}

}  // namespace rel::diagrams
