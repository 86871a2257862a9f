#include "interpreter/evaluation.h"

#include <fmt/core.h>

#include "interpreter/arithmetic.h"
#include "simulation/simulation.h"

namespace rel {
namespace {

using ir::Backend;

struct Choice {
  std::optional<Backend> backend;
  /// Where it was asked for; nowhere for the command line.
  Span span;
};

class Evaluation {
 public:
  Evaluation(Variants& variants, AnswerCache& cache, const Options& options, Request request)
      : variants_(variants), cache_(cache), options_(options), request_(std::move(request)) {}

  Estimate query(int index, Settings settings, Choice choice) {
    std::shared_ptr<Variant> variant = variants_.with(settings);
    const ir::Query& outer = variant->instance.model().queries[index];
    const bool is_ignored = options_.ignores_using_simulation && outer.backend == Backend::Simulation;
    if (outer.backend && !choice.backend && !is_ignored) choice = {outer.backend, outer.backend_span};
    if (!outer.settings.empty()) {
      for (const ir::Setting& setting : outer.settings)
        settings[setting.parameter] = {constant_of(variant->instance, setting), setting.span};
      variant = variants_.with(settings);
    }
    const ir::Query& source = variant->instance.model().queries[index];
    if (source.value == ir::no_expr) variants_.fail_query(*variant);
    const Estimate estimate =
        propagate(variant->instance, source.value, source.span, [&](const ir::Node& leaf) {
          if (leaf.op == ir::Op::Query) return query(leaf.index, settings, choice);
          return answers.emplace_back(measure(*variant, leaf.index, choice)).estimate;
        });
    dimension = source.dimension;
    return estimate;
  }

  std::vector<Answer> answers;
  /// Of the query that was finished last. Other parameters can change it.
  ir::Dimension dimension;

 private:
  static Constant constant_of(const Instance& instance, const ir::Setting& setting) {
    Constant constant{instance.model().expressions[setting.value].type, setting.dimension};
    ir::Evaluator evaluator = instance.evaluator();
    if (constant.type == ir::Type::Law) {
      constant.law = evaluator.law(setting.value);
    } else {
      constant.number = evaluator.value(setting.value);
    }
    if (evaluator.fault != ir::Fault::None)
      throw ModelError(setting.span, fmt::format("this value {}", ir::describe(evaluator.fault)));
    return constant;
  }

  Answer measure(Variant& variant, int index, const Choice& choice) {
    AnswerCache::Key key{variant.settings,   index,
                         choice.backend,     {request_.numerical_precision, request_.simulated_precision},
                         request_.runs,      request_.seed,
                         request_.max_states};
    key.deadline = options_.control.deadline;
    if (const Answer* known = request_.explains ? nullptr : cache_.find(key)) return *known;
    request_.control.check();
    const ir::Measure& measure = variant.instance.model().measures[index];
    Answer answer = solve(variant, measure, choice);
    answer.span = measure.span;
    if (!request_.explains) cache_.add(std::move(key), answer);
    return answer;
  }

  Answer solve(Variant& variant, const ir::Measure& measure, const Choice& choice) const {
    std::string reason;
    if (choice.backend != Backend::Simulation) {
      // Some of the time is kept back, so that simulation can still give an answer.
      Request numerical = request_;
      if (!choice.backend) numerical.control = request_.control.with_share_of_time(0.7);
      try {
        return variant.solver.solve(measure, choice.backend, numerical);
      } catch (const Interrupted&) {
        request_.control.check();
        reason = "the numerical methods did not finish within the time limit";
      } catch (const NotApplicable& refusal) {
        reason = refusal.what();
      } catch (const std::bad_alloc&) {
        reason = "the state space does not fit in memory";
      }
      if (choice.backend) {
        throw ModelError(
            choice.span.source ? choice.span : measure.span,
            fmt::format("the {} back end cannot answer this: {}", ir::name_of(*choice.backend), reason));
      }
    }
    if (request_.explains)
      return {.estimate = {1, infinity}, .method = simulation::method_for(measure), .reason = reason};
    try {
      Answer answer = simulation::simulate(variant.instance, measure, request_);
      answer.reason = reason;
      return answer;
    } catch (const NotApplicable& refusal) {
      throw Interrupted(refusal.what());
    }
  }

  Variants& variants_;
  AnswerCache& cache_;
  const Options& options_;
  Request request_;
};

void summarise(Result& result, const ir::Node& expression) {
  std::optional<Backend> least_exact;
  for (const Answer& answer : result.answers) {
    least_exact = std::max(least_exact.value_or(answer.backend), answer.backend);
    if (result.shortfall.empty()) result.shortfall = answer.shortfall;
  }
  result.method = least_exact ? ir::name_of(*least_exact) : "formula";
  if (expression.op == ir::Op::Measure || (expression.op == ir::Op::Query && result.answers.size() == 1 &&
                                           result.answers[0].estimate.value == result.estimate.value)) {
    result.time = result.answers[0].time;
  }
  if (expression.type == ir::Type::Bool) {
    using Truth = Result::Truth;
    result.truth = result.estimate.error > 0    ? Truth::Undecided
                   : result.estimate.value != 0 ? Truth::Yes
                                                : Truth::No;
    // A bound that is far from the threshold decides as well as a precise answer.
    const bool is_bounded = std::all_of(result.answers.begin(), result.answers.end(),
                                        [](const Answer& answer) { return !answer.is_in_doubt; });
    if (result.truth != Truth::Undecided && is_bounded) result.shortfall.clear();
  }
}

}  // namespace

const Answer* AnswerCache::find(const Key& key) const {
  const auto found =
      std::find_if(entries_.begin(), entries_.end(), [&](const auto& entry) { return entry.first == key; });
  return found == entries_.end() ? nullptr : &found->second;
}

void AnswerCache::add(Key key, Answer answer) {
  constexpr std::size_t most_kept = 256;
  if (entries_.size() == most_kept) entries_.pop_front();
  entries_.emplace_back(std::move(key), std::move(answer));
}

Result evaluate_query(Variants& variants, AnswerCache& cache, int query, const Options& options) {
  const ir::Query& source = variants.model().queries[query];
  const ir::Node& expression = variants.model().expressions[source.value];
  const Request asked{options.precision.value_or(default_numerical_precision),
                      options.precision.value_or(default_simulated_precision),
                      options.runs,
                      options.seed,
                      options.max_states,
                      options.control.with_share_of_time(options.time_share),
                      options.explains};
  Request request = asked;
  Result best{source.name, source.dimension.unit(), {not_a_number, infinity}, {}, "none"};
  if (expression.type == ir::Type::Bool) best.truth = Result::Truth::Undecided;
  constexpr int most_rounds = 4;
  constexpr double rounding_floor = 1e-12;
  for (int round = 0; round < most_rounds; ++round) {
    Result result{source.name, source.dimension.unit()};
    Evaluation evaluation(variants, cache, options, request);
    try {
      result.estimate = evaluation.query(query, {}, {options.backend, {}});
    } catch (const Interrupted& stop) {
      best.shortfall = stop.what();
      return best;
    }
    result.answers = std::move(evaluation.answers);
    result.unit = evaluation.dimension.unit();
    summarise(result, expression);
    const Estimate& estimate = result.estimate;
    if (round > 0 && !(estimate.error <= best.estimate.error)) break;
    const bool has_gained = round == 0 || estimate.error < best.estimate.error / 1.2;
    best = result;

    const bool is_simulated = result.method == ir::name_of(Backend::Simulation);
    const double precision = is_simulated ? asked.simulated_precision : asked.numerical_precision;
    // Nothing can be asked of a result that is 0 but for rounding, nor of a fixed number of runs.
    const double floor =
        estimate.scale() <= estimate.error && estimate.gross > 0 ? precision : rounding_floor;
    const bool is_rounding =
        !is_simulated && estimate.error < infinity &&
        estimate.error <= floor * (estimate.gross > 0 ? estimate.gross : estimate.scale());
    const bool is_conclusive =
        is_simulated && std::all_of(result.answers.begin(), result.answers.end(), [](const Answer& answer) {
          return answer.is_conclusive || answer.backend != Backend::Simulation;
        });
    if (result.truth || !result.shortfall.empty() || estimate.meets(precision) || is_rounding ||
        is_conclusive || (is_simulated && options.runs) || options.explains) {
      return best;
    }
    const bool measures_met =
        std::all_of(result.answers.begin(), result.answers.end(), [&](const Answer& answer) {
          return answer.estimate.meets(answer.backend == Backend::Simulation ? request.simulated_precision
                                                                             : request.numerical_precision);
        });
    if (!measures_met || !has_gained || result.answers.empty()) break;

    // Arithmetic has magnified the errors, so the measures must be sharper than they came out.
    double reached = 0;
    for (const Answer& answer : result.answers) {
      if ((answer.backend == Backend::Simulation) == is_simulated && answer.estimate.scale() > 0) {
        reached = std::max(reached, answer.estimate.error / answer.estimate.scale());
      }
    }
    const double shortfall = precision * estimate.scale() / estimate.error;
    if (is_simulated && !(shortfall > 1e-3)) break;
    (is_simulated ? request.simulated_precision : request.numerical_precision) =
        reached * (is_simulated ? std::max(0.9 * shortfall, 0.1) : 0.5 * std::fmax(shortfall, 1e-6));
  }
  best.shortfall = "the precision asked was not reached";
  return best;
}

}  // namespace rel
