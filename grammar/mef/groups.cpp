#include "mef/groups.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "mef/built_ins.h"
#include "mef/expressions.h"

namespace rel::mef {
namespace {

using syntax::Expr;

/// For each size of subset from 1, the share of a member's probability that one such subset has. There is
/// none where a factor that is written as 0 rules the size out.
using Shares = std::vector<std::optional<Expr>>;

const Element& only_child(const Element& group, std::initializer_list<std::string_view> names) {
  const auto matches = [&](const Element& child) { return child.is_one_of(names); };
  if (std::ranges::count_if(group.children, matches) != 1)
    throw ModelError(group.span, fmt::format("a common-cause group needs one <{}>", *names.begin()));
  return *std::ranges::find_if(group.children, matches);
}

std::vector<const Element*> factor_elements(const Element& group) {
  const Element& factors = only_child(group, {"factors", "factor"});
  if (factors.name == "factor") return {&factors};
  factors.expect(1, Element::any_number);
  std::vector<const Element*> elements;
  for (const Element& factor : factors.children) {
    if (factor.name != "factor") factor.refuse("<factor>");
    elements.push_back(&factor);
  }
  return elements;
}

/// Those of the levels from `first` to `last`. One without a level follows the one before it.
Exprs factors_of(Lowering& lowering, const Element& group, std::size_t first, std::size_t last) {
  const std::vector<const Element*> elements = factor_elements(group);
  if (elements.size() != last - first + 1)
    throw ModelError(elements[0]->span,
                     fmt::format("the number of factors must be {} for this group, but is {}",
                                 last - first + 1, elements.size()));
  Exprs factors(elements.size());
  double level = static_cast<double>(first) - 1;
  for (const Element* factor : elements) {
    factor->expect(1, 1, {"level"});
    level = factor->find("level") ? factor->whole("level") : level + 1;
    // A beta factor goes by the level of its Greek letter, or by that of the event that it makes.
    if (first == last && level == 2) level = static_cast<double>(last);
    if (level < static_cast<double>(first) || level > static_cast<double>(last))
      throw ModelError(factor->span,
                       fmt::format("the level must lie in {} .. {}, but is {}", first, last, level));
    Expr& value = factors[static_cast<std::size_t>(level) - first];
    if (value.span.source) throw ModelError(factor->span, fmt::format("the level {} is given twice", level));
    value = lowering.checked(lowering.shared(lower_number(lowering, factor->children[0])),
                             {0, 1, "a factor must lie in 0 .. 1"});
  }
  return factors;
}

double binomial(std::size_t n, std::size_t k) {
  double ways = 1;
  for (std::size_t i = 1; i <= std::min(k, n - k) && std::isfinite(ways); ++i)
    ways = ways * static_cast<double>(n - i + 1) / static_cast<double>(i);
  return ways;
}

Shares beta_shares(const Builder& at, const Expr& beta, std::size_t size) {
  Shares shares(size);
  if (literal(beta) != 1) shares.front() = at.binary(at.number(1), "-", beta);
  if (literal(beta) != 0) shares.back() = beta;
  return shares;
}

Shares greek_shares(Lowering& lowering, const Builder& at, Exprs letters) {
  letters.push_back(at.number(0));
  Shares shares(letters.size());
  Expr product = at.number(1);
  for (std::size_t i = 0; i < letters.size(); ++i) {
    Expr exactly = at.binary(product, "*", at.binary(at.number(1), "-", letters[i]));
    if (literal(letters[i]) != 1)
      shares[i] = at.binary(std::move(exactly), "/", at.number(binomial(letters.size() - 1, i)));
    if (literal(letters[i]) == 0) break;
    product = lowering.shared(at.binary(std::move(product), "*", letters[i]));
  }
  return shares;
}

Shares alpha_shares(Lowering& lowering, const Builder& at, const Exprs& alphas) {
  Exprs struck;
  for (const Expr& alpha : alphas)
    struck.push_back(at.binary(at.number(static_cast<double>(struck.size() + 1)), "*", alpha));
  const Expr total = lowering.checked(lowering.shared(at.chain("+", struck)),
                                      {least_positive, largest, "the sum of the factors must be positive"});
  Shares shares(alphas.size());
  for (std::size_t i = 0; i < alphas.size(); ++i) {
    if (literal(alphas[i]) != 0)
      shares[i] = at.chain("/", list(struck[i], total, at.number(binomial(alphas.size() - 1, i))));
  }
  return shares;
}

Shares phi_shares(Lowering& lowering, const Builder& at, const Exprs& phis) {
  constexpr double rounding = 1e-4;
  lowering.checked(at.chain("+", phis), {1 - rounding, 1 + rounding, "the sum of phi factors must be 1"});
  Shares shares;
  for (const Expr& phi : phis) shares.push_back(literal(phi) == 0 ? std::nullopt : std::optional(phi));
  return shares;
}

Shares shares_of(Lowering& lowering, const Element& group, std::size_t size) {
  const Builder at{only_child(group, {"factors", "factor"}).span};
  const syntax::Word& model = group.get("model");
  if (model.text == "beta-factor") return beta_shares(at, factors_of(lowering, group, size, size)[0], size);
  if (model.text == "MGL") return greek_shares(lowering, at, factors_of(lowering, group, 2, size));
  if (model.text == "alpha-factor") return alpha_shares(lowering, at, factors_of(lowering, group, 1, size));
  if (model.text == "phi-factor") return phi_shares(lowering, at, factors_of(lowering, group, 1, size));
  throw ModelError(
      model.span,
      fmt::format("unknown model '{}': there are beta-factor, MGL, alpha-factor and phi-factor", model.text));
}

void check_event_count(const Lowering& lowering, const Element& group, const Shares& shares) {
  const std::size_t most = group.span.source->limits().parts;
  auto count = static_cast<double>(lowering.group_events);
  for (std::size_t i = 0; i < shares.size(); ++i) count += shares[i] ? binomial(shares.size(), i + 1) : 0;
  if (count > static_cast<double>(most))
    throw ModelError(
        group.span,
        fmt::format("common-cause groups make more than {} events; --max-parts raises the limit", most));
}

/// Steps to the next subset of as many out of `size`. Gives false after the last.
bool next_subset(std::vector<std::size_t>& subset, std::size_t size) {
  std::size_t place = subset.size();
  while (place > 0 && subset[place - 1] == size - (subset.size() - place) - 1) --place;
  if (place == 0) return false;
  std::iota(subset.begin() + static_cast<std::ptrdiff_t>(place) - 1, subset.end(), subset[place - 1] + 1);
  return true;
}

/// `a_alone`, `a_and_b`, or the group's name and `_all`.
std::string subset_name(const Lowering& lowering, const Element& members,
                        const std::vector<std::size_t>& subset) {
  if (subset.size() == members.children.size()) return lowering.names[lowering.current] + "_all";
  std::string name;
  for (const std::size_t member : subset)
    name += (name.empty() ? "" : "_and_") + lowering.names[members.children[member].target];
  return subset.size() == 1 ? name + "_alone" : name;
}

/// Adds a part for each subset of that many members, and lists it among the causes of each.
void add_subsets(Lowering& lowering, const Element& members, std::size_t struck, const Expr& event,
                 std::vector<Exprs>& causes) {
  const Builder at{lowering.own_name().span};
  std::vector<std::size_t> subset(struck);
  std::iota(subset.begin(), subset.end(), 0);
  do {
    at.span.source->limits().check_at(lowering.group_events++);
    const std::string name = lowering.names.fresh(subset_name(lowering, members, subset));
    lowering.add(at.span, syntax::Part{.name = {name, at.span}, .call = event});
    for (const std::size_t member : subset) causes[member].push_back(at.member(at.name(name), "occurred"));
  } while (next_subset(subset, causes.size()));
}

}  // namespace

void lower_group(Lowering& lowering) {
  const Element& group = *lowering.definitions[lowering.current].element;
  group.expect(0, Element::any_number, {"name", "model"});
  for (const Element& child : group.children) {
    if (!child.is_one_of({"members", "distribution", "factors", "factor"}))
      child.refuse("<members>, <distribution> or <factors>");
  }
  const Element& members = only_child(group, {"members"});
  members.expect(2, Element::any_number);
  const Element& distribution = only_child(group, {"distribution"});
  distribution.expect(1, 1);
  const Expr event = lower_event(lowering, distribution.children[0]);
  const Shares shares = shares_of(lowering, group, members.children.size());
  check_event_count(lowering, group, shares);

  std::vector<Exprs> causes(shares.size());
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i])
      add_subsets(lowering, members, i + 1, with_share(event, lowering.shared(*shares[i])), causes);
  }
  for (std::size_t i = 0; i < causes.size(); ++i) {
    const int member = members.children[i].target;
    const Builder at{lowering.definitions[member].name.span};
    // With no cause the factors are all 0, which their check refuses.
    lowering.add(at.span,
                 syntax::Let{{lowering.names[member], at.span},
                             causes[i].empty() ? at.truth(false) : at.chain("or", std::move(causes[i]))});
  }
}

}  // namespace rel::mef
