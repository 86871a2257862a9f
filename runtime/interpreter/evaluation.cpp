#include "interpreter/evaluation.h"

#include <fmt/core.h>

#include <utility>

#include "interpreter/arithmetic.h"
#include "scoped.h"
#include "simulation/simulation.h"
#include "statespace/slicing.h"

namespace rel {
namespace {

using ir::Backend;
using CachedKind = AnswerCache::Subject::Kind;

Constant constant_of(const Instance& instance, const ir::Setting& setting) {
  Constant constant{instance.model().expressions[setting.value].type, setting.dimension};
  ir::Evaluator evaluator = instance.evaluator();
  if (constant.type == ir::Type::Law) {
    constant.law = evaluator.law(setting.value);
  } else if (constant.type == ir::Type::Text) {
    constant.text = instance.model().expressions.text_of(setting.value);
  } else {
    constant.number = evaluator.value(setting.value);
  }
  if (evaluator.fault != ir::Fault::None)
    throw ModelError(setting.span, fmt::format("this value {}", ir::describe(evaluator.fault)));
  return constant;
}

/// Whether nothing more can be asked: the precision is met, or the value is 0 but for rounding, or no more
/// could be observed.
bool is_final(const Estimate& estimate, const std::vector<Answer>& answers, bool is_simulated,
              double precision) {
  constexpr double rounding_floor = 1e-12;
  if (estimate.meets(precision)) return true;
  const auto is_conclusive = [&](const Answer& answer) {
    return answer.is_conclusive || (is_simulated && answer.backend != Backend::Simulation);
  };
  if (!answers.empty() && std::all_of(answers.begin(), answers.end(), is_conclusive)) return true;
  const double floor = estimate.scale() <= estimate.error && estimate.gross > 0 ? precision : rounding_floor;
  return !is_simulated && estimate.error < infinity &&
         estimate.error <= floor * (estimate.gross > 0 ? estimate.gross : estimate.scale());
}

GridKind grid_of(const std::vector<Answer>& answers) {
  return answers.empty() ? GridKind::None : std::ranges::max(answers, {}, &Answer::grid).grid;
}

/// The factor for the measures' precision, if the error must shrink by the factor `gap`. It aims a little
/// beyond, to spare another round; less so in simulation, where that is dear. One round goes only so far.
double tightening(double gap, bool is_simulated) {
  constexpr double simulated_margin = 0.9;
  constexpr double simulated_limit = 0.1;
  constexpr double numerical_margin = 0.5;
  constexpr double numerical_limit = 1e-6;
  if (is_simulated) return std::max(simulated_margin * gap, simulated_limit);
  return numerical_margin * std::fmax(gap, numerical_limit);
}

}  // namespace

const AnswerCache::Entry* AnswerCache::find(const Key& key) const {
  const auto found =
      std::find_if(entries_.begin(), entries_.end(), [&](const auto& entry) { return entry.first == key; });
  return found == entries_.end() ? nullptr : &found->second;
}

void AnswerCache::add(Key key, Entry entry) {
  constexpr std::size_t most_kept = 4096;
  if (entries_.size() == most_kept) entries_.pop_front();
  entries_.emplace_back(std::move(key), std::move(entry));
}

const ir::Query& counterpart(const ir::Query& query, const Variant& variant) {
  const std::deque<ir::Query>& queries = variant.instance.model().queries;
  const auto found = std::find_if(queries.begin(), queries.end(), [&](const ir::Query& other) {
    return other.span == query.span && other.name == query.name;
  });
  if (found == queries.end() || found->value == ir::no_expr)
    throw InvalidModel(variant.compilation->query_errors);
  return *found;
}

std::optional<Backend> least_exact(const std::vector<Answer>& answers) {
  std::optional<Backend> found;
  for (const Answer& answer : answers) {
    if (!answer.is_formula) found = std::max(found.value_or(answer.backend), answer.backend);
  }
  return found;
}

std::shared_ptr<Variant> Evaluation::enter(const ir::Query& query, const std::shared_ptr<Variant>& outer) {
  if (query.settings.empty()) return outer;
  Settings settings = outer->settings;
  for (const ir::Setting& setting : query.settings)
    settings[setting.parameter] = {constant_of(outer->instance, setting), setting.span};
  return variants_.with(settings);
}

Choice Evaluation::choice_for(const ir::Query& query, const Choice& outer) const {
  const bool is_ignored = options_.ignores_using_simulation && query.backend == Backend::Simulation;
  return query.backend && !outer.backend && !is_ignored ? Choice{query.backend, query.backend_span} : outer;
}

Estimate Evaluation::query(int index, const Settings& settings, Choice choice) {
  const std::shared_ptr<Variant> outer = variants_.with(settings);
  const ir::Query& asked = outer->instance.model().queries[index];
  if (asked.refusal) throw InvalidModel({*asked.refusal});
  choice = choice_for(asked, choice);
  if (asked.study) return study(index, settings, choice);
  const std::shared_ptr<Variant> variant = enter(asked, outer);
  const ir::Query& source =
      variant == outer && asked.value != ir::no_expr ? asked : counterpart(asked, *variant);
  const Estimate estimate = expression(variant, source.value, source.span, choice);
  dimension = source.dimension;
  if (variant->instance.model().expressions[source.value].op != ir::Op::Query) findings = nullptr;
  return estimate;
}

Estimate Evaluation::expression(const std::shared_ptr<Variant>& variant, ir::ExprId id, Span span,
                                const Choice& choice) {
  const auto estimate_of = [&](const ir::Node& leaf) {
    if (leaf.op == ir::Op::Measure)
      return answers.emplace_back(measure(variant, leaf.index, choice)).estimate;
    return query(leaf.index, variant->settings, choice);
  };
  const auto stand_in = [&](ir::ExprId compared, bool tries_hard) {
    return stand_in_for(variant, compared, choice, tries_hard);
  };
  return propagate(variant->instance, id, span, {std::ref(estimate_of), std::ref(stand_in)});
}

std::optional<double> Evaluation::stand_in_for(const std::shared_ptr<Variant>& variant, ir::ExprId id,
                                               const Choice& choice, bool tries_hard) {
  const Instance& instance = variant->instance;
  const ir::Node& node = instance.model().expressions[id];
  if (const std::optional<ir::ExprId> subtracted = subtracted_from_one(instance.model().expressions, node)) {
    const std::optional<double> inner = stand_in_for(variant, *subtracted, choice, tries_hard);
    return inner ? std::optional(1 - *inner) : std::nullopt;
  }
  if (node.op == ir::Op::Query) {
    const ir::Query& asked = instance.model().queries[node.index];
    if (asked.study || asked.refusal) return std::nullopt;
    const std::shared_ptr<Variant> inner = enter(asked, variant);
    return stand_in_for(inner, counterpart(asked, *inner).value, choice, tries_hard);
  }
  if (node.op != ir::Op::Measure || request_.explains) return std::nullopt;
  const ir::Measure& measure = instance.model().measures[node.index];
  const Certainty certainty = certainty_for(instance, measure, tries_hard);
  if (certainty == Certainty::Unknown) return std::nullopt;
  const double value = is_exact(certainty) ? 1.0 * (certainty == Certainty::Sure) : 0.5;
  answers.push_back({.estimate = {value, is_exact(certainty) ? 0 : 0.5, ErrorKind::Bound, 1 - value},
                     .backend = choice.backend.value_or(Backend::Ctmc),
                     .method = graph_method,
                     .span = measure.span});
  return value;
}

Certainty Evaluation::certainty_for(const Instance& instance, const ir::Measure& measure,
                                    bool tries_hard) const {
  // A few seconds.
  constexpr std::size_t glances_when_hard = 50;
  if (!measure.is_probability) return Certainty::Unknown;
  const std::size_t states = states_in_a_glance(influence_on(instance.compiled(), measure)) *
                             (tries_hard && cache_ ? glances_when_hard : 1);
  return certainty_of(instance, measure, window_of(instance, measure), std::min(states, request_.max_states),
                      request_.control);
}

AnswerCache::Key Evaluation::key_of(const Settings& settings, AnswerCache::Subject subject,
                                    const Choice& choice) const {
  return {subject,
          settings,
          choice.backend,
          {request_.numerical_precision, request_.simulated_precision},
          request_.runs,
          request_.seed,
          request_.max_states,
          false,
          options_.control.deadline};
}

// A fine answer serves where a rough one is asked for.
const AnswerCache::Entry* Evaluation::recall(const Settings& settings, AnswerCache::Subject subject,
                                             const Choice& choice) const {
  if (!cache_ || request_.explains) return nullptr;
  AnswerCache::Key key = key_of(settings, subject, choice);
  const AnswerCache::Entry* known = cache_->find(key);
  key.is_rough = request_.is_rough;
  return known || !key.is_rough ? known : cache_->find(key);
}

Estimate Evaluation::study(int index, const Settings& settings, const Choice& choice) {
  const std::shared_ptr<Variant> variant = variants_.with(settings);
  const ir::Query& source = counterpart(variant->instance.model().queries[index], *variant);
  if (source.study->kind == ir::Study::Kind::Argument) {
    query(source.study->of_query, settings, choice);
    const std::shared_ptr<const Findings> best = findings;
    findings = nullptr;
    answers.back().is_conclusive = true;
    return best->arguments.empty() ? best->estimate : best->arguments[source.study->of_axis].estimate;
  }
  AnswerCache::Entry entry;
  if (const AnswerCache::Entry* known = recall(settings, {CachedKind::Study, index}, choice)) {
    entry = *known;
  } else {
    request_.control.check();
    entry.findings =
        std::make_shared<const Findings>(run_study(variants_, source, settings, choice, options_, request_));
    const Findings& found = *entry.findings;
    // A search has judged its own precision, but a derivative can be sharpened like a measure.
    entry.answer = {.estimate = found.estimate,
                    .backend = found.backend.value_or(Backend::Ctmc),
                    .method = found.method,
                    .grid = found.grid,
                    .shortfall = found.shortfall,
                    .reason = found.reason,
                    .is_conclusive = source.study->kind != ir::Study::Kind::Derivative ||
                                     (found.grid >= GridKind::Collocated &&
                                      found.estimate.meets(request_.precision_of_derived(found.grid))),
                    .span = source.span,
                    .is_formula = !found.backend};
    AnswerCache::Key key = key_of(settings, {CachedKind::Study, index}, choice);
    key.is_rough = request_.is_rough && (found.backend == Backend::Simulation || !found.shortfall.empty());
    if (cache_ && !request_.explains) cache_->add(key, entry);
  }
  if (request_.explains) {
    answers.insert(answers.end(), entry.findings->explained.begin(), entry.findings->explained.end());
  } else {
    answers.push_back(entry.answer);
  }
  findings = entry.findings;
  dimension = source.dimension;
  return entry.answer.estimate;
}

Answer Evaluation::measure(const std::shared_ptr<Variant>& variant, int index, const Choice& choice) {
  if (left_out_) {
    const auto known = std::ranges::find_if(paired_, [&](const auto& one) {
      return std::get<1>(one) == index && std::get<0>(one) == variant->settings;
    });
    if (known == paired_.end()) return {};
    const Answer& answer = std::get<2>(*known);
    return {.estimate = {answer.jackknife.empty() ? answer.estimate.value : answer.jackknife[*left_out_], 0}};
  }
  const AnswerCache::Entry* known = recall(variant->settings, {CachedKind::Measure, index}, choice);
  Answer answer = known ? known->answer : solve(variant, index, choice);
  has_simulated |= answer.backend == Backend::Simulation;
  if (std::isnan(answer.estimate.value) && !answer.shortfall.empty()) throw Interrupted(answer.shortfall);
  if (request_.is_paired) paired_.emplace_back(variant->settings, index, answer);
  return answer;
}

Answer Evaluation::finished(const Instance& instance, int index, Answer answer) const {
  const ir::Measure& asked = instance.model().measures[index];
  answer.span = asked.span;
  const Estimate& estimate = answer.estimate;
  // A simulation has looked at the graph already.
  if (answer.backend != Backend::Simulation && estimate.error > 0 && estimate.scale() <= estimate.error &&
      !request_.control.stop_reason()) {
    if (const Certainty certainty = certainty_for(instance, asked, false); is_exact(certainty)) {
      answer.estimate = Estimate::certain(certainty == Certainty::Sure);
      answer.shortfall.clear();
    }
  }
  return answer;
}

std::optional<Answer> Evaluation::solve_numerically(const std::shared_ptr<Variant>& variant, int index,
                                                    const Choice& choice, double time_share,
                                                    Answer& refusal) {
  const ir::Measure& measure = variant->instance.model().measures[index];
  if (choice.backend == Backend::Simulation) return std::nullopt;
  if (const AnswerCache::Entry* known = recall(variant->settings, {CachedKind::Refusal, index}, choice)) {
    refusal = known->answer;
    return std::nullopt;
  }
  const bool caches = cache_ && !request_.explains;
  try {
    if (measure.outcome != ir::no_expr) throw NotApplicable("it asks how single histories turn out");
    if (!cache_)
      return finished(variant->instance, index, reuse_.solve(variant, index, choice.backend, request_));
    Request numerical = request_;
    if (choice.backend) numerical.rule_out_simulation();
    if (!choice.backend) numerical.control = request_.control.with_share_of_time(time_share);
    Answer answer =
        finished(variant->instance, index, variant->solver.solve(measure, choice.backend, numerical));
    if (caches) cache_->add(key_of(variant->settings, {CachedKind::Measure, index}, choice), {answer});
    return answer;
  } catch (const Interrupted&) {
    request_.control.check();
    refusal.reason = refusal.shortfall = "the numerical methods did not finish within the time limit";
    if (!request_.is_rough) return std::nullopt;
  } catch (const NoMethod& failure) {
    refusal.reason = failure.what();
    refusal.passed_over = failure.refusals;
  } catch (const NotApplicable& failure) {
    refusal.reason = failure.what();
  } catch (const std::bad_alloc&) {
    refusal.reason = "the state space does not fit in memory (see --max-memory)";
  }
  if (caches)
    cache_->add(key_of(variant->settings, {CachedKind::Refusal, index}, choice),
                {.answer = {.reason = refusal.reason}});
  return std::nullopt;
}

Answer Evaluation::solve(const std::shared_ptr<Variant>& variant, int index, const Choice& choice) {
  // Some of the time is kept back, so that simulation can still give an answer.
  constexpr double numerical_share_of_time = 0.7;
  const ir::Measure& measure = variant->instance.model().measures[index];
  const bool may_simulate =
      !is_numerical && choice.backend.value_or(Backend::Simulation) == Backend::Simulation;
  if (const Answer* known =
          !cache_ && may_simulate && has_mates_ ? reuse_.simulated(variant, index, request_) : nullptr;
      known && known->reason.empty() == choice.backend.has_value())
    return finished(variant->instance, index, *known);
  request_.control.check();
  Answer refusal;
  if (std::optional<Answer> answer =
          solve_numerically(variant, index, choice, numerical_share_of_time, refusal))
    return std::move(*answer);
  if (!may_simulate && choice.backend != Backend::Simulation) {
    throw Unsolved(choice.span.source ? choice.span : measure.span,
                   fmt::format("the {} back end cannot answer this: {}",
                               choice.backend ? ir::name_of(*choice.backend) : "numerical", refusal.reason));
  }
  if (request_.explains)
    return {.estimate = {1, infinity},
            .method = simulation::method_for(measure),
            .reason = refusal.reason,
            .passed_over = refusal.passed_over,
            .span = measure.span};
  has_simulated = true;
  try {
    return simulate(variant, {index, choice}, refusal.reason);
  } catch (const NotApplicable& failure) {
    throw Interrupted(failure.what());
  }
}

std::vector<double> Evaluation::jackknife(const std::function<Estimate()>& evaluate) {
  const auto is_simulated = [](const Answer& answer) {
    return answer.estimate.kind == ErrorKind::Confidence;
  };
  const auto has_groups = [](const auto& one) {
    return std::get<2>(one).jackknife.size() == jackknife_groups;
  };
  // A study inside the value has none.
  const bool is_paired =
      answers.size() == paired_.size() && std::ranges::any_of(answers, is_simulated) &&
      std::ranges::count_if(answers, is_simulated) == std::ranges::count_if(paired_, has_groups);
  std::vector<double> values;
  const Scoped kept(answers, {});
  for (std::size_t group = 0; is_paired && group < jackknife_groups; ++group) {
    const Scoped leaving(left_out_, std::optional(group));
    try {
      values.push_back(evaluate().value);
    } catch (const ModelError&) {
      // Such as a quotient whose divisor came from that group alone.
      return {};
    }
  }
  return values;
}

std::string Evaluation::sharpen(Estimate& estimate, bool is_condition,
                                const std::function<Estimate()>& evaluate) {
  constexpr int most_rounds = 4;
  // The cost of simulating goes with the square of the precision, so a wider gap than this is not attempted.
  constexpr double widest_simulated_gap = 1e-2;
  // A round that shrinks the error by less has met a floor, such as rounding.
  constexpr double least_gain = 1.2;
  const std::array asked{request_.numerical_precision, request_.simulated_precision};
  std::array sought = asked;
  const auto evaluate_to = [&](const std::array<double, 2>& precisions) {
    const Scoped numerical(request_.numerical_precision, precisions[0]);
    const Scoped simulated(request_.simulated_precision, precisions[1]);
    const Scoped sharpening(is_sharpening_, precisions != asked);
    answers.clear();
    paired_.clear();
    return evaluate();
  };
  const auto is_lenient = [&] {
    return least_exact(answers) != Backend::Simulation &&
           estimate.meets(request_.precision_of_derived(grid_of(answers)));
  };
  estimate = evaluate_to(asked);
  for (int round = 1;; ++round) {
    const auto short_answer = std::find_if(answers.begin(), answers.end(),
                                           [](const Answer& answer) { return !answer.shortfall.empty(); });
    // A bound that is far from the threshold decides a condition as well as a precise answer does.
    const bool is_decided =
        is_condition && estimate.error == 0 &&
        std::none_of(answers.begin(), answers.end(), [](const Answer& answer) { return answer.is_in_doubt; });
    if (short_answer != answers.end() && !is_decided) return short_answer->shortfall;
    const bool is_simulated = least_exact(answers) == Backend::Simulation;
    const double precision = is_simulated ? asked[1] : request_.precision_due(grid_of(answers));
    if (is_condition || is_final(estimate, answers, is_simulated, precision) ||
        (is_simulated && (request_.runs || request_.is_rough)) || request_.explains)
      return "";

    // Arithmetic has magnified the errors, so the measures must be sharper than they came out.
    double reached = 0;
    for (const Answer& answer : answers) {
      if ((answer.backend == Backend::Simulation) == is_simulated && answer.estimate.scale() > 0)
        reached = std::max(reached, answer.estimate.error / answer.estimate.scale());
    }
    const double gap = precision * estimate.scale() / estimate.error;
    double& level = sought[is_simulated ? 1 : 0];
    if (round == most_rounds || reached == 0 || (is_simulated && !(gap > widest_simulated_gap))) break;
    const double leniency = precision / asked[is_simulated ? 1 : 0];
    level = std::min(reached / leniency, level) * tightening(gap, is_simulated);
    std::vector<Answer> kept = answers;
    Estimate sharper;
    try {
      sharper = evaluate_to(sought);
    } catch (const Interrupted& stop) {
      answers = std::move(kept);
      return is_lenient() ? "" : stop.what();
    } catch (const Unsolved&) {
      sharper = estimate;
    }
    if (!(sharper.error < estimate.error / least_gain)) {
      answers = std::move(kept);
      break;
    }
    estimate = sharper;
  }
  return is_lenient() ? "" : "the precision asked was not reached";
}

Request request_for(const Options& options) {
  constexpr double beyond_simulation = 1e-3;
  Request request{options.precision.value_or(default_numerical_precision),
                  options.precision.value_or(default_simulated_precision),
                  options.runs,
                  options.seed,
                  options.max_states,
                  options.control.with_share_of_time(options.time_share),
                  options.explains,
                  1,
                  {},
                  0,
                  options.communicator,
                  options.max_points};
  request.is_lenient = !options.precision;
  // A mesh of ages has far fewer points than a chain may have states, but a limit this low bounds it too.
  constexpr double work_for_state = 5e4;
  request.work = std::min(default_work, work_for_state * static_cast<double>(options.max_states));
  if (options.precision.value_or(1) < beyond_simulation) request.rule_out_simulation();
  return request;
}

Result Evaluation::result_of(int index, const Settings& settings) {
  const ir::Query& source = variants_.model().queries[index];
  const ir::Node& expression = variants_.model().expressions[source.value];
  const bool is_condition = expression.type == ir::Type::Bool;
  Result result{source.name, source.dimension.unit(), {not_a_number, infinity}, {}, "none"};
  result.is_requirement = source.is_requirement;
  if (is_condition) result.truth = Result::Truth::Undecided;
  agenda = {.queries = {index}, .settings = settings, .choice = {options_.backend, {}}};
  agenda.queries.insert(agenda.queries.end(), options_.companions.begin(), options_.companions.end());
  try {
    result.shortfall = sharpen(result.estimate, is_condition, [&] {
      return query(index, settings, {options_.backend, {}});
    });
  } catch (const Interrupted& stop) {
    result.shortfall = stop.what();
    return result;
  } catch (const std::bad_alloc&) {
    result.shortfall = "out of memory (see --max-memory)";
    return result;
  }
  result.answers = std::move(answers);
  result.unit = dimension.unit();
  result.findings = findings;
  const std::optional<Backend> backend = least_exact(result.answers);
  result.method = backend ? ir::name_of(*backend) : "formula";
  for (const Answer& answer : result.answers) {
    if (!backend && !answer.method.empty()) result.method = answer.method;
  }
  const bool is_bare = expression.op == ir::Op::Measure || expression.op == ir::Op::Query;
  if (is_bare && result.answers.size() == 1 && result.answers[0].estimate.value == result.estimate.value)
    result.time = result.answers[0].time;
  if (is_condition && result.estimate.error == 0)
    result.truth = result.estimate.value != 0 ? Result::Truth::Yes : Result::Truth::No;
  if (source.study) result.study = source.study->kind;
  return result;
}

}  // namespace rel
