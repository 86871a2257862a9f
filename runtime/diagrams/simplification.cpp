// Rewrites of "and" gates that keep the circuit's value: constants, repeats and absorbed operands go, equal
// gates become one, nested gates are coalesced, common operands are factored out, and operands that always
// occur together become a module. The last three are the contraction, extraction and factorisation of Faunet.
// Source: Reay and Andrews, "A Fault Tree Analysis Strategy Using Binary Decision Diagrams", RESS 78(1).

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "diagrams/modules.h"

namespace rel::diagrams {
namespace {

class Simplifier {
 public:
  explicit Simplifier(Circuit& circuit) : circuit_(circuit) {}

  /// Gives whether anything changed.
  bool tidy() {
    std::map<std::vector<Literal>, Literal> by_operands;
    const std::vector<std::uint32_t> order = count_readers();
    std::vector<Literal> replaced(circuit_.gates.size());
    const auto follow = [&](Literal& literal) { literal = replaced[literal / 2] ^ (literal & 1); };
    has_changed_ = false;
    for (const std::uint32_t index : order) {
      Gate& gate = circuit_.gates[index];
      Literal& result = replaced[index] = 2 * index;
      std::ranges::for_each(gate.operands, follow);
      if (gate.kind != Gate::Kind::And) continue;
      gate.operands = reduced(coalesced(gate.operands));
      std::vector<Literal> key = gate.operands;
      std::ranges::sort(key);
      if (key.size() < 2) {
        result = key.empty() ? Circuit::yes : key[0];
      } else {
        result = by_operands.try_emplace(std::move(key), result).first->second;
      }
      if (result == 2 * index) continue;
      has_changed_ = true;
      readers_[result / 2] += readers_[index];
    }
    follow(circuit_.root);
    return has_changed_;
  }

  /// (a or b) and (a or c) becomes a or (b and c).
  bool extract() {
    has_changed_ = false;
    for (const std::uint32_t index : count_readers()) {
      if (circuit_.gates[index].kind == Gate::Kind::And) extract_from(index);
    }
    return has_changed_;
  }

  /// Modules that are read by just the same gates, in the same way, become one.
  bool group() {
    const std::vector<std::uint32_t> order = circuit_.in_order();
    const std::vector<bool> is_module = find_modules(circuit_);
    std::vector<std::vector<std::uint32_t>> parents(2 * circuit_.gates.size());
    for (const std::uint32_t index : order) {
      for (const Literal operand : circuit_.gates[index].operands) parents[operand].push_back(index);
    }
    const auto is_and = [&](std::uint32_t index) { return circuit_.gates[index].kind == Gate::Kind::And; };
    std::map<std::vector<std::uint32_t>, std::vector<Literal>> alike;
    for (const std::uint32_t index : order) {
      for (const Literal literal : {2 * index, 2 * index + 1}) {
        if (is_module[index] && !parents[literal].empty() && parents[Circuit::negated(literal)].empty() &&
            std::ranges::all_of(parents[literal], is_and))
          alike[parents[literal]].push_back(literal);
      }
    }
    has_changed_ = false;
    for (const auto& [readers, members] : alike) {
      if (members.size() < 2 ||
          (readers.size() == 1 && members.size() == circuit_.gates[readers[0]].operands.size()))
        continue;
      has_changed_ = true;
      const Literal joint = circuit_.all(members);
      mark(members);
      for (const std::uint32_t reader : readers) replace_marked(circuit_.gates[reader].operands, joint);
    }
    return has_changed_;
  }

 private:
  std::vector<std::uint32_t> count_readers() {
    std::vector<std::uint32_t> order = circuit_.in_order();
    readers_.assign(circuit_.gates.size(), 0);
    for (const std::uint32_t index : order) {
      for (const Literal operand : circuit_.gates[index].operands) ++readers_[operand / 2];
    }
    return order;
  }

  void mark(const std::vector<Literal>& literals) {
    marks_.resize(2 * circuit_.gates.size());
    ++round_;
    for (const Literal literal : literals) marks_[literal] = round_;
  }
  bool is_marked(Literal literal) const { return marks_[literal] == round_; }
  void replace_marked(std::vector<Literal>& operands, Literal replacement) const {
    const auto marked = [&](Literal literal) { return is_marked(literal); };
    const auto first = std::ranges::find_if(operands, marked);
    operands.erase(std::remove_if(first + 1, operands.end(), marked), operands.end());
    *first = replacement;
  }

  bool is_and(Literal literal) const {
    return (literal & 1) == 0 && circuit_.gate(literal).kind == Gate::Kind::And;
  }
  bool is_or(Literal literal) const { return is_and(Circuit::negated(literal)); }
  bool is_private(Literal literal) const {
    return literal / 2 < readers_.size() && readers_[literal / 2] == 1;
  }

  std::vector<Literal> coalesced(const std::vector<Literal>& operands) {
    std::vector<Literal> flat;
    for (const Literal operand : operands) {
      const std::vector<Literal>& inner = circuit_.gate(operand).operands;
      if (is_and(operand) && is_private(operand)) {
        flat.insert(flat.end(), inner.begin(), inner.end());
        has_changed_ = true;
      } else {
        flat.push_back(operand);
      }
    }
    return flat;
  }

  std::vector<Literal> reduced(const std::vector<Literal>& operands) {
    mark({Circuit::yes});
    std::vector<Literal> kept;
    for (const Literal operand : operands) {
      if (is_marked(Circuit::negated(operand))) return {Circuit::no};
      if (std::exchange(marks_[operand], round_) != round_) kept.push_back(operand);
    }
    // a and (a or b) is a.
    std::erase_if(kept, [&](Literal operand) {
      return is_or(operand) && std::ranges::any_of(circuit_.gate(operand).operands, [&](Literal inner) {
               return is_marked(Circuit::negated(inner));
             });
    });
    has_changed_ |= kept.size() != operands.size();
    return kept;
  }

  /// The operand that the most of its "or" gates share comes first. Each of those gates takes part once.
  void extract_from(std::uint32_t index) {
    std::map<Literal, std::vector<Literal>> holders;
    for (const Literal operand : circuit_.gates[index].operands) {
      if (!is_or(operand) || !is_private(operand)) continue;
      for (const Literal inner : circuit_.gate(operand).operands) holders[inner].push_back(operand);
    }
    std::set<std::pair<std::ptrdiff_t, Literal>> by_count;
    for (const auto& [inner, own] : holders) by_count.emplace(-std::ssize(own), inner);
    std::map<Literal, Literal> replaced;
    const auto unused = [&](Literal inner) -> const std::vector<Literal>& {
      std::erase_if(holders[inner], [&](Literal holder) { return replaced.contains(holder); });
      return holders[inner];
    };
    while (!by_count.empty() && by_count.begin()->first < -1) {
      const auto [count, most] = by_count.extract(by_count.begin()).value();
      const std::vector<Literal>& sharing = unused(most);
      if (std::ssize(sharing) != -count) {
        by_count.emplace(-std::ssize(sharing), most);
        continue;
      }
      std::vector<Literal> common = circuit_.gate(sharing[0]).operands;
      std::erase_if(common, [&](Literal inner) { return unused(inner) != sharing; });
      const Literal factored = factor_out(common, sharing);
      for (const Literal holder : sharing) replaced[holder] = holder == sharing[0] ? factored : Circuit::yes;
      has_changed_ = true;
    }
    for (Literal& operand : circuit_.gates[index].operands) {
      if (const auto found = replaced.find(operand); found != replaced.end()) operand = found->second;
    }
  }

  Literal factor_out(std::vector<Literal> common, const std::vector<Literal>& holders) {
    mark(common);
    std::vector<Literal> rests;
    for (const Literal holder : holders) {
      std::vector<Literal> rest = circuit_.gate(holder).operands;
      std::erase_if(rest, [&](Literal inner) { return is_marked(inner); });
      rests.push_back(Circuit::negated(circuit_.all(std::move(rest))));
    }
    common.push_back(Circuit::negated(circuit_.all(std::move(rests))));
    return Circuit::negated(circuit_.all(std::move(common)));
  }

  Circuit& circuit_;
  std::vector<std::size_t> readers_;
  /// By literal: the round in which it was last marked.
  std::vector<std::size_t> marks_;
  std::size_t round_ = 0;
  bool has_changed_ = false;
};

}  // namespace

void simplify(Circuit& circuit, const Control& control) {
  // Each round reaches one level deeper, and gains less.
  constexpr int most_rounds = 12;
  Simplifier simplifier(circuit);
  const auto settle = [&] {
    for (int round = 0; round < most_rounds && simplifier.tidy(); ++round) control.check();
  };
  settle();
  for (int round = 0; round < most_rounds && simplifier.extract(); ++round) settle();
  for (int round = 0; round < most_rounds && simplifier.group(); ++round) control.check();
}

}  // namespace rel::diagrams
