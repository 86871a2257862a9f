#include "mef/deviates.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "mef/expressions.h"

namespace rel::mef {
namespace {

using syntax::Expr;

constexpr Range finite_range{-largest, largest, "this must be finite"};
constexpr Range positive_range{least_positive, largest, "this must be positive"};
constexpr Range width_range{least_positive, largest, "the width of a range must be positive"};
/// Rel's normal law is cut off at 0. This many deviations away, that changes nothing.
constexpr double normal_offset = 10;

Expr argument_in(Lowering& lowering, const Element& argument, const Range& range) {
  return lowering.checked(lowering.shared(lower_number(lowering, argument)), range);
}

/// An argument of a law, which is drawn from before anything else is.
Expr certain_argument(Lowering& lowering, const Element& deviate, std::size_t place, const Range& range) {
  const Element& argument = deviate.children[place];
  if (lowering.traits_of(argument).is_uncertain)
    throw ModelError(
        argument.span,
        fmt::format("an argument of <{}> that is itself uncertain is not supported", deviate.name));
  return argument_in(lowering, argument, range);
}

Expr declare_uncertain(Lowering& lowering, const syntax::Word& name, Expr point, Expr law) {
  const Builder at{name.span};
  lowering.add(name.span, syntax::Param{name, std::move(point)});
  lowering.lowered[lowering.current].axes.push_back({.name = at.name(name.text), .law = std::move(law)});
  return at.name(name.text);
}

Expr declare_draw(Lowering& lowering, Expr point, Expr law) {
  const syntax::Word name = lowering.derived_name("_draw", law.span);
  return declare_uncertain(lowering, name, std::move(point), std::move(law));
}

Expr uniform_draw(Lowering& lowering, const Builder& at, double point) {
  return declare_draw(lowering, at.number(point), at.call("uniform", list(at.number(0), at.number(1))));
}

/// The quantile of the standard normal law.
Expr z_score(const Builder& at, Expr level) {
  Expr law = at.call("normal", list(at.binary(at.number(normal_offset), "*", at.one("h")), at.one("h")),
                     {"mean", "sd"});
  return at.binary(at.binary(at.call("quantile", list(std::move(law), std::move(level))), "/", at.one("h")),
                   "-", at.number(normal_offset));
}

struct Lognormal {
  Expr mean;
  Expr median;
  Expr sigma;
};

Lognormal lognormal_of(Lowering& lowering, const Element& deviate) {
  deviate.expect(2, 3);
  const Builder at{deviate.span};
  const auto mean_over_median = [&](const Expr& sigma) {
    return at.call("exp", list(at.chain("*", list(sigma, sigma, at.number(0.5)))));
  };
  if (deviate.children.size() == 2) {
    const Expr median = at.call("exp", list(certain_argument(lowering, deviate, 0, finite_range)));
    const Expr sigma = certain_argument(lowering, deviate, 1, positive_range);
    return {at.binary(median, "*", mean_over_median(sigma)), median, sigma};
  }
  const Expr mean = certain_argument(lowering, deviate, 0, positive_range);
  const Expr factor = certain_argument(
      lowering, deviate, 1, {std::nextafter(1.0, 2.0), largest, "an error factor must be above 1"});
  const Expr level = certain_argument(
      lowering, deviate, 2,
      {std::nextafter(0.5, 1.0), std::nextafter(1.0, 0.0), "a confidence level must lie between 0.5 and 1"});
  // Inside the law of a parameter, the times of a law would take that parameter's unit.
  const Expr sigma = lowering.shared(at.binary(at.call("log", list(factor)), "/", z_score(at, level)));
  return {mean, at.binary(mean, "/", mean_over_median(sigma)), sigma};
}

/// The lower bound and the upper one.
std::pair<Expr, Expr> bounds_of(Lowering& lowering, const Element& uniform) {
  uniform.expect(2, 2);
  Expr low = argument_in(lowering, uniform.children[0], finite_range);
  Expr high = argument_in(lowering, uniform.children[1], finite_range);
  lowering.checked(Builder{uniform.span}.binary(high, "-", low), width_range);
  return {std::move(low), std::move(high)};
}

Expr lower_uniform(Lowering& lowering, const Element& deviate) {
  const Builder at{deviate.span};
  const auto [low, high] = bounds_of(lowering, deviate);
  return at.binary(low, "+", at.binary(at.binary(high, "-", low), "*", uniform_draw(lowering, at, 0.5)));
}

Expr lower_normal(Lowering& lowering, const Element& deviate) {
  deviate.expect(2, 2);
  const Builder at{deviate.span};
  const Expr mean = argument_in(lowering, deviate.children[0], finite_range);
  const Expr deviation = argument_in(lowering, deviate.children[1], positive_range);
  const Expr offset = at.number(normal_offset);
  const Expr draw =
      declare_draw(lowering, offset, at.call("normal", list(offset, at.number(1)), {"mean", "sd"}));
  return at.binary(mean, "+", at.binary(deviation, "*", at.binary(draw, "-", offset)));
}

/// X / (X + Y), where these have gamma laws of the two shapes.
Expr lower_beta(Lowering& lowering, const Element& deviate) {
  deviate.expect(2, 2);
  const Builder at{deviate.span};
  Exprs draws;
  for (const std::size_t place : {0, 1}) {
    const Expr shape = certain_argument(lowering, deviate, place, positive_range);
    draws.push_back(
        declare_draw(lowering, shape, at.call("gamma", list(shape, at.number(1)), {"shape", "scale"})));
  }
  return at.binary(draws[0], "/", at.chain("+", draws));
}

/// A uniform draw between the outer bounds picks a bin, whose expression is the value. No draw is 0, which
/// stands for the mean.
Expr lower_histogram(Lowering& lowering, const Element& histogram) {
  histogram.expect(2, Element::any_number);
  const Builder at{histogram.span};
  Exprs bounds = list(argument_in(lowering, histogram.children[0], finite_range));
  Exprs values;
  Exprs weighted;
  for (auto bin = histogram.children.begin() + 1; bin != histogram.children.end(); ++bin) {
    if (bin->name != "bin") bin->refuse("<bin>");
    bin->expect(2, 2);
    Expr bound = argument_in(lowering, bin->children[0], finite_range);
    Expr width = lowering.checked(Builder{bin->span}.binary(bound, "-", bounds.back()), width_range);
    bounds.push_back(std::move(bound));
    values.push_back(argument_in(lowering, bin->children[1], finite_range));
    weighted.push_back(at.binary(std::move(width), "*", values.back()));
  }
  const Expr width = at.binary(bounds.back(), "-", bounds[0]);
  const Expr draw = uniform_draw(lowering, at, 0);
  const Expr place = lowering.shared(at.binary(bounds[0], "+", at.binary(width, "*", draw)));
  Exprs picked;
  for (std::size_t i = 0; i < values.size(); ++i) {
    Expr is_above = i == 0 ? at.truth(true) : at.binary(place, ">", bounds[i]);
    Expr is_below = i + 1 == values.size() ? at.truth(true) : at.binary(place, "<=", bounds[i + 1]);
    picked.push_back(
        at.choice(at.binary(std::move(is_above), "and", std::move(is_below)), values[i], at.number(0)));
  }
  return at.choice(at.binary(draw, "==", at.number(0)),
                   at.binary(at.chain("+", std::move(weighted)), "/", width),
                   at.chain("+", std::move(picked)));
}

Expr deviate_value(Lowering& lowering, const Element& deviate) {
  if (has_own_law(deviate)) {
    const syntax::Word name = lowering.derived_name("_value", deviate.span);
    declare_deviate(lowering, deviate, name, std::identity());
    return Builder{deviate.span}.name(name.text);
  }
  if (deviate.name == "uniform-deviate") return lower_uniform(lowering, deviate);
  if (deviate.name == "normal-deviate") return lower_normal(lowering, deviate);
  return deviate.name == "beta-deviate" ? lower_beta(lowering, deviate) : lower_histogram(lowering, deviate);
}

}  // namespace

bool is_deviate(const Element& expression) {
  return expression.is_one_of({"uniform-deviate", "normal-deviate", "lognormal-deviate", "gamma-deviate",
                               "beta-deviate", "histogram"});
}

Expr lower_deviate(Lowering& lowering, const Element& deviate) {
  if (!lowering.deviates.contains(&deviate)) {
    Expr value = lowering.shared(deviate_value(lowering, deviate));
    lowering.deviates.emplace(&deviate, std::move(value));
  }
  return lowering.deviates.at(&deviate);
}

bool has_own_law(const Element& expression) {
  if (expression.name != "uniform-deviate")
    return expression.is_one_of({"lognormal-deviate", "gamma-deviate"});
  const auto is_delay = [](const Element& bound) {
    return bound.is_one_of({"float", "int"}) && bound.real("value") >= 0;
  };
  return std::ranges::all_of(expression.children, is_delay);
}

void declare_deviate(Lowering& lowering, const Element& deviate, const syntax::Word& name,
                     const std::function<Expr(Expr)>& with_unit) {
  const Builder at{deviate.span};
  const auto declare = [&](Expr mean, Expr law) {
    declare_uncertain(lowering, name, with_unit(std::move(mean)), std::move(law));
  };
  if (deviate.name == "lognormal-deviate") {
    const auto [mean, median, sigma] = lognormal_of(lowering, deviate);
    declare(mean, at.call("lognormal", list(with_unit(median), sigma), {"median", "sigma"}));
  } else if (deviate.name == "uniform-deviate") {
    const auto [low, high] = bounds_of(lowering, deviate);
    declare(at.binary(at.binary(low, "+", high), "/", at.number(2)),
            at.call("uniform", list(with_unit(low), with_unit(high))));
  } else {
    deviate.expect(2, 2);
    const Expr shape = certain_argument(lowering, deviate, 0, positive_range);
    const Expr scale = certain_argument(lowering, deviate, 1, positive_range);
    declare(at.binary(shape, "*", scale),
            at.call("gamma", list(shape, with_unit(scale)), {"shape", "scale"}));
  }
}

}  // namespace rel::mef
