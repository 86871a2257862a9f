#include <fmt/format.h>
#include <tbb/task_arena.h>

#include "interpreter/evaluation.h"
#include "interpreter/ranges.h"
#include "interpreter/structure.h"
#include "maintenance/answer.h"
#include "model/players.h"
#include "scoped.h"
#include "statespace/slicing.h"
#include "studies/subject.h"

namespace rel {
namespace {

using studies::Manner;
using studies::Point;
using studies::Range;
using studies::Reading;
using Kind = ir::Study::Kind;

/// A seed that follows from the user's and is never equal to it, so that its streams are other ones.
constexpr std::uint64_t fresh_seed(std::uint64_t seed) { return ~seed; }

/// The share of the precision asked that a study's readings aim at. Differences lose the most digits of their
/// readings, and roots and optima some.
double aim_of(const ir::Study& study) {
  constexpr double for_differences = 1e-4;
  constexpr double for_searches = 1e-2;
  if (study.is_local()) return for_differences;
  const bool searches =
      study.kind == Kind::Solve || study.kind == Kind::Maximize || study.kind == Kind::Minimize;
  return searches ? for_searches : 1;
}

/// In the units of `Reading::work`.
constexpr double work_of_formula = 10;
constexpr double work_of_compiling = 1000;

bool has_clocks(const ir::Model& model) {
  return std::ranges::any_of(model.transitions, [](const ir::Transition& transition) {
    return transition.trigger == ir::Trigger::After || transition.trigger == ir::Trigger::Every;
  });
}

double work_of(const Answer& answer, const ir::Model& model) {
  // Against a Markov chain of the same size.
  constexpr double for_clocks = 20;
  constexpr double for_grid = 1000;
  if (answer.backend == ir::Backend::Simulation) return infinity;
  const auto states = static_cast<double>(answer.states);
  const double of_chain = 20 + states * (1 + std::sqrt(states) / 8);
  return of_chain * (answer.grid != GridKind::None ? for_grid : has_clocks(model) ? for_clocks : 1);
}

double middle_of(const Range& range) {
  if (!range.values.empty()) return range.values[range.values.size() / 2];
  return range.high > range.low ? range.spread(3, false)[1] : range.current;
}

/// About how many points a study reads.
double readings_of(const ir::Study& study, const std::vector<Range>& ranges) {
  constexpr double for_each_derivative = 15;
  constexpr double for_search = 400;
  if (study.is_local()) return for_each_derivative * static_cast<double>(ranges.size());
  if (study.kind != Kind::Sweep) return for_search;
  double count = 1;
  for (const Range& range : ranges) count *= static_cast<double>(range.values.size());
  return count;
}

class QueryProbe final : public studies::Probe {
 public:
  /// `query` and `centre` are the study and the model at its centre, with the study's own settings applied.
  QueryProbe(Compilations& compilations, const ir::Query& query, Settings outer,
             std::shared_ptr<Variant> centre, Choice choice, const Options& options, const Request& request)
      : variants_(compilations),
        evaluation_(variants_, nullptr, options, request),
        query_(query),
        centre_(std::move(centre)),
        settings_(std::move(outer)),
        choice_(choice),
        request_(request) {
    request_.control.progress = nullptr;
    evaluation_.request().control.progress = nullptr;
  }

  Reading read(const Point& point, const Manner& manner) override {
    Reading reading;
    try {
      evaluation_.is_numerical = manner.is_numerical;
      adopt(manner);
      evaluation_.reuse().set_line(
          manner.line_axis < 0 ? "" : query_.study->axes[manner.line_axis].parameters[0], manner.line);
      fill(reading, variant_at(point), manner);
    } catch (const Unsolved& error) {
      reading = {.mark = error.what(), .fault = error.diagnostic().span, .is_unsolved = true};
    } catch (const ModelError& error) {
      reading = {.mark = error.what(), .fault = error.diagnostic().span};
    } catch (const InvalidModel& error) {
      reading = {.mark = error.what(),
                 .fault = error.diagnostics.empty() ? Span{} : error.diagnostics[0].span};
    } catch (const Interrupted& stop) {
      reading = {.mark = stop.what(), .was_interrupted = true};
      if (evaluation_.has_simulated) reading.backend = ir::Backend::Simulation;
    }
    reading.is_out_of_time =
        reading.ok() && !reading.mark.empty() && evaluation_.request().control.stop_reason();
    return reading;
  }

  std::vector<Answer> explain(const Point& point) {
    const std::shared_ptr<Variant> variant = variant_at(point);
    for (const ir::Column& column : counterpart(query_, *variant).study->columns)
      evaluation_.expression(variant, column.value, query_.span, choice_);
    return evaluation_.answers;
  }

 private:
  bool is_local() const { return query_.study->is_local(); }

  void adopt(const Manner& manner) {
    Request& request = evaluation_.request();
    request.seed = manner.is_fresh ? fresh_seed(request_.seed) : request_.seed;
    request.is_rough = request_.is_rough || manner.is_rough;
    request.runs = request.is_rough ? std::nullopt : request_.runs;
    request.is_paired = manner.is_paired;
    request.simulated_precision = manner.precision.value_or(request_.simulated_precision);
    request.least_histories = manner.least_histories;
    request.control.deadline = request_.control.deadline;
    evaluation_.has_simulated = false;
    evaluation_.reuse().set_pass(manner.pass);
    if (!manner.readings_left) return;
    // The first point of a curve does the work of all, and each thread has a reading under way.
    const auto at_once = static_cast<double>(std::max<std::size_t>(manner.line.size(), 1) *
                                             tbb::this_task_arena::max_concurrency());
    const auto left = static_cast<double>((*manner.readings_left)--);
    request.control.deadline = request_.control.with_share_of_time(std::min(1.0, at_once / left)).deadline;
  }

  std::shared_ptr<Variant> variant_at(const Point& point) {
    const Instance& centre = centre_->instance;
    const std::vector<ir::Axis>& axes = query_.study->axes;
    // A derivative is taken where the settings put it; a range comes first, so that the settings can read it.
    if (is_local()) settings_ = centre_->settings;
    for (std::size_t i = 0; i < axes.size(); ++i) {
      // What does not move is left to follow the parameters that it is declared from.
      if (axes[i].law_offset >= 0 ||
          (is_local() && point[i] == centre.slots()[centre.model().find_parameter(axes[i].parameters[0])]))
        continue;
      const ir::Type type =
          axes[i].is_whole && point[i] == std::floor(point[i]) ? ir::Type::Int : ir::Type::Real;
      for (const std::string& parameter : axes[i].parameters)
        settings_[parameter] = {{type, axes[i].dimension, point[i]}, axes[i].span};
    }
    std::shared_ptr<Variant> variant = variants_.with(settings_);
    if (!is_local() && !query_.settings.empty())
      variant = evaluation_.enter(counterpart(query_, *variant), variant);
    for (std::size_t i = 0; i < axes.size(); ++i) {
      if (axes[i].law_offset < 0 ||
          (is_local() && law_of(centre, axes[i].parameters[0], axes[i])[axes[i].law_offset] == point[i]))
        continue;
      Settings settings = variant->settings;
      for (const std::string& parameter : axes[i].parameters) {
        Constant law{ir::Type::Law,
                     {centre.model().has_units ? 1.0 : 0.0},
                     0,
                     law_of(variant->instance, parameter, axes[i])};
        law.law[axes[i].law_offset] = point[i];
        settings[parameter] = {std::move(law), axes[i].span};
      }
      variant = variants_.with(settings);
    }
    return variant;
  }

  void fill(Reading& reading, const std::shared_ptr<Variant>& variant, const Manner& manner) {
    const bool is_same_model = variant->compilation == centre_->compilation;
    const std::vector<ir::Column>& columns =
        (is_same_model ? query_ : counterpart(query_, *variant)).study->columns;
    reading.values.reserve(columns.size());
    const auto is_compiled_in = [](const auto& setting) { return !setting.second.value.is_placeholder; };
    const bool was_compiled =
        !is_same_model && std::ranges::any_of(variant->compilation->settings, is_compiled_in);
    reading.work = was_compiled ? work_of_compiling : work_of_formula;
    const std::span wanted(columns.data(), manner.reads_only_first ? 1 : columns.size());
    evaluation_.agenda = {.variant = variant, .columns = wanted, .choice = choice_};
    for (const ir::Column& column : wanted) {
      evaluation_.agenda.own_column = column.value;
      const auto evaluate = [&] {
        return evaluation_.expression(variant, column.value, query_.span, choice_);
      };
      // A margin is near 0 just where it matters, so only its measures can be held to a precision.
      const bool is_margin = query_.study->kind != Kind::Sweep && !reading.values.empty();
      const bool is_condition = variant->instance.model().expressions[column.value].type == ir::Type::Bool;
      const bool needs_only_sign = query_.study->kind == Kind::Solve;
      if (const std::optional<Estimate> margin = needs_only_sign ? settled_roughly(evaluate) : std::nullopt) {
        reading.values.push_back(*margin);
        note_answers(reading);
        continue;
      }
      const std::string shortfall = evaluation_.sharpen(
          reading.values.emplace_back(), is_condition || is_margin || !manner.sharpens, evaluate);
      if (!shortfall.empty()) reading.mark = shortfall;
      note_answers(reading);
      if (manner.is_paired) reading.jackknives.push_back(evaluation_.jackknife(evaluate));
    }
  }

  void note_answers(Reading& reading) const {
    reading.backend = std::max(reading.backend, least_exact(evaluation_.answers));
    for (const Answer& answer : evaluation_.answers) {
      reading.grid = std::max(reading.grid, answer.grid);
      if (!answer.reason.empty()) reading.reason = answer.reason;
      reading.work += work_of(answer, centre_->instance.model());
      reading.histories = std::max(reading.histories, answer.histories);
      reading.events = std::max(reading.events, answer.events);
      if (!answer.histogram.empty()) reading.histogram = answer.histogram;
      if (!answer.shares.empty()) reading.shares = answer.shares;
    }
  }

  /// Most points are far from a constraint, and a short simulation shows on which side they lie.
  std::optional<Estimate> settled_roughly(const std::function<Estimate()>& evaluate) {
    constexpr double rough_precision = 0.2;
    constexpr double sure_widths = 3;
    Request& request = evaluation_.request();
    if (evaluation_.is_numerical || request.runs || request.is_rough) return std::nullopt;
    const Scoped precision(request.simulated_precision,
                           std::max(request.simulated_precision, rough_precision));
    Estimate margin;
    const bool is_sound = evaluation_.sharpen(margin, true, evaluate).empty();
    const bool is_settled =
        margin.kind != ErrorKind::Confidence || std::fabs(margin.value) > sure_widths * margin.error;
    return is_sound && is_settled ? std::optional(margin) : std::nullopt;
  }

  Variants variants_;
  Evaluation evaluation_;
  const ir::Query& query_;
  std::shared_ptr<Variant> centre_;
  Settings settings_;
  Choice choice_;
  /// As it is unless a manner changes it.
  Request request_;
};

const ir::Measure& first_measure_of(const ir::Study& study, const ir::Model& model) {
  return model.measures[model.expressions[study.columns[0].value].index];
}

/// A ranking of the parts that a measure reads is silent on those that act through them.
Findings with_note_of_unread_parts(Findings findings, const CompiledModel& compiled,
                                   const ir::Measure& measure) {
  constexpr std::size_t most_named = 8;
  std::vector<std::string> names =
      parts_unread_by(compiled.model, measure.subject, influence_on(compiled, measure).variables);
  if (findings.table)
    std::erase_if(
        names, [&](const std::string& name) { return std::ranges::count(findings.table->names, name) > 0; });
  if (names.empty()) return findings;
  const std::string more =
      names.size() > most_named ? fmt::format(" and {} more", names.size() - most_named) : "";
  names.resize(std::min(names.size(), most_named));
  findings.notes.push_back(
      fmt::format("not ranked, since they are not in the {} but bear on it through others: {}{}; "
                  "'sensitivity ... by transition' shows their effect",
                  measure.is_blamed ? "value" : "condition", fmt::join(names, ", "), more));
  return findings;
}

}  // namespace

Findings run_study(Variants& variants, const ir::Query& query, const Settings& outer, const Choice& choice,
                   const Options& options, const Request& request) {
  Settings settings = outer;
  if (query.study->is_by_transition) settings[ir::speeds_switch] = {{.type = ir::Type::Bool, .number = 1}};
  const std::shared_ptr<Variant> centre =
      Evaluation(variants, nullptr, options, request).enter(query, variants.with(settings));
  const ir::Query& source = counterpart(query, *centre);
  const ir::Study& study = *source.study;
  data::Library& library = variants.compilations().library();
  if (study.fit) return data::describe(library.fitted(*study.fit), centre->instance.model().has_units);
  if (study.plan) {
    if (request.explains) return {.estimate = {1, infinity}};
    return maintenance::answer(study, centre->instance, library, source.span, request);
  }
  studies::Subject subject;
  subject.ranges = ranges_of(study, centre->instance, request.max_points);
  for (const ir::Column& column : study.columns)
    subject.columns.push_back({column.label, column.dimension.unit()});
  if (study.kind == Kind::Distribution) subject.label = study.label;
  subject.formula = formulas_of(source, centre->instance, centre->settings);
  subject.request = request;
  subject.span = source.span;

  Request of_points = request;
  // A study of one point shares out its histories instead.
  if (!study.axes.empty()) of_points.communicator = nullptr;
  of_points.aim = aim_of(study);
  if (study.kind == Kind::Uncertainty)
    of_points.numerical_precision = std::min(request.numerical_precision, default_numerical_precision);
  const auto make_probe = [&] {
    return std::make_unique<QueryProbe>(variants.compilations(), source, settings, centre, choice, options,
                                        of_points);
  };
  subject.make_probe = make_probe;
  Point middle;
  for (const Range& range : subject.ranges)
    middle.push_back(study.is_local() ? range.current : middle_of(range));
  if (choice.backend) of_points.rule_out_simulation();
  if (!middle.empty() && choice.backend != ir::Backend::Simulation && has_clocks(centre->instance.model())) {
    // A study may take a few times as long as one query. Its middle decides for all points whether ages are
    // followed, and the others get room to be dearer, so that a search does not meet both kinds of reading.
    constexpr double queries_in_study = 4;
    constexpr double least_work = 5e7;
    constexpr double room = 8;
    const double whole = of_points.work;
    of_points.work = std::clamp(whole * queries_in_study / readings_of(study, subject.ranges),
                                std::min(least_work, whole), whole);
    const bool is_too_dear =
        !choice.backend && make_probe()->read(middle, {.is_numerical = true}).is_unsolved;
    of_points.work = is_too_dear ? 0 : std::min(whole, room * of_points.work);
  }
  if (request.explains) return {.estimate = {1, infinity}, .explained = make_probe()->explain(middle)};
  switch (study.kind) {
    case Kind::Sweep: return studies::sweep(subject);
    case Kind::Maximize:
    case Kind::Minimize: return studies::optimise(subject, study.kind == Kind::Maximize);
    case Kind::Solve: return studies::solve(subject, study.is_equation);
    case Kind::Region: return studies::region(subject);
    case Kind::Derivative: return studies::derivative(subject);
    case Kind::Sensitivity: return studies::sensitivity(subject, study.is_by_transition);
    case Kind::Uncertainty: return studies::uncertainty(subject);
    case Kind::Distribution: return studies::distribution(subject);
    case Kind::Occupancy: return studies::occupancy(subject);
    case Kind::Blame: {
      const ir::Measure& measure = first_measure_of(study, centre->instance.model());
      return with_note_of_unread_parts(studies::blame(subject, Players(centre->instance, measure).names),
                                       centre->instance.compiled(), measure);
    }
    case Kind::Importance:
    case Kind::CutSets: {
      StructureStudy structure(
          *centre, source, choice, request, [&](std::vector<double> asked, const Choice& own) {
            settings[ir::columns_switch] = {
                {.type = ir::Type::Bool, .number = 1, .law = std::move(asked), .text = source.name}};
            studies::Reading reading =
                QueryProbe(variants.compilations(), source, settings, centre, own, options, of_points)
                    .read({}, {});
            if (!reading.ok()) subject.fail(reading);
            return reading;
          });
      if (study.kind == Kind::CutSets) return structure.cut_sets();
      return with_note_of_unread_parts(structure.importance(), centre->instance.compiled(),
                                       first_measure_of(study, centre->instance.model()));
    }
    default: break;
  }
  throw std::logic_error("an argument of an optimum is no study of its own");
}

}  // namespace rel
