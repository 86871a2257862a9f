#include "interpreter/interpreter.h"

#include <fmt/format.h>
#include <tbb/task_arena.h>

#include <deque>
#include <utility>

#include "base/resources.h"
#include "interpreter/evaluation.h"
#include "laws/law.h"
#include "maintenance/log.h"
#include "parser.h"
#include "scoped.h"
#include "unicode.h"

namespace rel {

/// The model, alone or with one more query.
struct Interpreter::Loaded {
  std::string question;
  std::optional<Program> program;
  std::optional<Compilations> compilations;
  std::optional<Variants> variants;
  AnswerCache answers;
  /// Kept from call to call while parameters are being set, so that each takes over the work of the last.
  std::optional<Evaluation> running;
  Options running_options;
  /// Under a time limit: a first answer to each query of the run, and that limit.
  std::map<int, Result> rough;
  std::optional<std::chrono::steady_clock::time_point> rough_deadline;
};

/// All that lasts from one load to the next.
struct Interpreter::Session {
  Diagnostics diagnostics;
  ImportResolver::Found source;
  std::optional<ImportResolver::Found> properties;
  /// It reads each import once, so that every question sees the same model.
  ImportResolver imports;
  std::optional<data::Library> library;
  std::deque<Source> setting_sources;
  std::deque<syntax::Setting> overrides;
  std::unique_ptr<Loaded> main;
  /// The latest first.
  std::list<std::unique_ptr<Loaded>> questions;
  std::size_t dropped_compilations = 0;
  Settings settings;
  std::shared_ptr<Variant> current;
  /// The last value that was given as text.
  std::optional<Program> value_text;
  std::optional<tbb::task_arena> arena;
  int threads = 0;

  /// An arena of its own also keeps the host's floating-point settings from the workers.
  template <class Work>
  void on_threads(int allowed, const Work& work) {
    if (!arena || threads != allowed) arena.emplace(usable_threads(allowed));
    threads = allowed;
    arena->execute(work);
  }
};

namespace {

/// The compiler sees the ways between states, but only exploration sees guards that never hold.
void warn_of_unvisited_states(const ir::Model& model, const std::map<int, std::vector<bool>>& explored,
                              Diagnostics& diagnostics) {
  // A query with other parameters may well reach them.
  if (std::any_of(model.queries.begin(), model.queries.end(),
                  [](const ir::Query& query) { return !query.settings.empty() || query.study; }))
    return;
  std::map<Span, bool> seen_anywhere;
  for (int variable = 0; variable < std::ssize(model.variables); ++variable) {
    const auto seen = explored.find(variable);
    const std::vector<ir::Variable::State>& states = model.variables[variable].states;
    for (std::size_t state = 0; state < states.size(); ++state)
      seen_anywhere[states[state].span] |= seen == explored.end() || seen->second[state];
  }
  for (const auto& [span, seen] : seen_anywhere) {
    if (!seen && !span.source->is_standard()) diagnostics.warning(span, ir::unreachable_state_message(span));
  }
}

bool asks_the_same(const Options& a, const Options& b) {
  const auto fields = [](const Options& of) {
    return std::tie(of.backend, of.ignores_using_simulation, of.precision, of.runs, of.seed, of.max_states,
                    of.max_points, of.control.memory, of.explains);
  };
  return fields(a) == fields(b);
}

/// The fine result, unless it was cut short and says less than the rough one.
Result better_of(Result fine, const Result& rough) {
  const auto missing = [](const Result& result) {
    if (!result.is_table()) return std::isnan(result.estimate.value) ? infinity : 0;
    return static_cast<double>(std::ranges::count_if(
        result.findings->table->cells, [](const Estimate& cell) { return std::isnan(cell.value); }));
  };
  const bool is_wider = !fine.study && fine.estimate.error > rough.estimate.error;
  if (fine.shortfall.empty() || missing(fine) < missing(rough) ||
      (missing(fine) == missing(rough) && !is_wider) || !fine.shortfall.starts_with(Control::out_of_time))
    return fine;
  Result result = rough;
  if (result.shortfall.empty()) return result;
  // An answer with no bound on its error must still say what it is.
  const bool is_unbounded = !rough.study && rough.estimate.error == infinity;
  result.shortfall = is_unbounded ? fine.shortfall + "; " + rough.shortfall : fine.shortfall;
  return result;
}

/// Runs the work, and turns the user's mistakes into diagnostics.
template <class Work>
bool attempt(Diagnostics& diagnostics, Work work) {
  try {
    work();
    return true;
  } catch (const ModelError& error) {
    diagnostics.add(error.diagnostic());
  } catch (const InvalidModel& error) {
    for (const Diagnostic& diagnostic : error.diagnostics) diagnostics.add(diagnostic);
  }
  return false;
}

}  // namespace

Interpreter::Interpreter(ImportResolver imports, std::vector<ir::External> externals)
    : imports_(std::move(imports)), externals_(std::move(externals)), session_(std::make_unique<Session>()) {
  restrict_loading({});
}

Interpreter::~Interpreter() = default;

void Interpreter::restrict_loading(const Options& options) {
  loading_control_ = options.control;
  loading_threads_ = options.threads;
  top_ = options.top;
  limits_ = options.reading;
  limits_.stop_if_due = [this] {
    // A small model loads whatever happens, so that each of its queries can say why it has no answer.
    constexpr int checks_of_small_model = 16;
    if (control_ && (control_ != &loading_control_ || ++loading_checks_ > checks_of_small_model))
      control_->check();
  };
}

std::unique_ptr<Interpreter::Loaded> Interpreter::compile(std::optional<std::string> question) {
  Session& session = *session_;
  auto loaded = std::make_unique<Loaded>();
  Diagnostics found;
  Program::Extras extras{question, session.properties, {}, &limits_, top_};
  for (const syntax::Setting& setting : session.overrides)
    extras.given.insert(syntax::path_text(setting.parameter));
  const Program& program = loaded->program.emplace(session.source, session.imports, found, std::move(extras));
  CompileOptions options{.externals = externals_};
  for (const syntax::Setting& setting : session.overrides)
    options.overrides.push_back(
        {syntax::path_text(setting.parameter), setting.parameter.span, &setting.value});
  attempt(found, [&] {
    Compilations& compilations =
        loaded->compilations.emplace(program, std::move(options), *session.library, found);
    for (const ir::Query& query : compilations.base()->compiled->model.queries) {
      if (query.study && query.study->plan) maintenance::read_logs(*query.study->plan, *session.library);
    }
    loaded->variants.emplace(compilations);
  });
  // The model's own warnings were given when it was loaded.
  for (Diagnostic& diagnostic : found.take()) {
    if (!question || diagnostic.severity == Severity::Error ||
        diagnostic.span.source == program.question_source())
      session.diagnostics.add(std::move(diagnostic));
  }
  loaded->question = std::move(question).value_or("");
  return loaded;
}

bool Interpreter::load(ImportResolver::Found source, const std::vector<std::string>& settings,
                       std::optional<ImportResolver::Found> properties) {
  session_ = std::make_unique<Session>();
  loading_checks_ = 0;
  Session& session = *session_;
  session.source = std::move(source);
  session.properties = std::move(properties);
  session.imports = remembering(imports_);
  session.library.emplace(imports_, &limits_);
  const Scoped stoppable(control_, &std::as_const(loading_control_));
  for (const std::string& text : settings) {
    if (auto parsed =
            parse_setting(session.setting_sources.emplace_back("--set", text, &limits_), session.diagnostics))
      session.overrides.push_back(std::move(*parsed));
  }
  session.on_threads(loading_threads_, [&] { session.main = compile(std::nullopt); });
  return !session.diagnostics.has_errors() && session.main->variants;
}

bool Interpreter::load_file(const std::string& path, const std::vector<std::string>& settings,
                            const std::string& properties) {
  ImportResolver::Found source;
  std::optional<ImportResolver::Found> asked;
  try {
    source = imports_.resolve({{path}, true}, "");
    if (!properties.empty()) asked = imports_.resolve({{properties}, true}, "");
  } catch (const std::runtime_error& error) {
    session_ = std::make_unique<Session>();
    session_->diagnostics.error({}, error.what());
    return false;
  }
  return load(std::move(source), settings, std::move(asked));
}

std::vector<Diagnostic> Interpreter::take_diagnostics() { return session_->diagnostics.take(); }

const ir::Model& Interpreter::model() const { return session_->main->variants.value().model(); }

std::size_t Interpreter::compilation_count() const {
  std::size_t count = session_->dropped_compilations + session_->main->compilations.value().count();
  for (const std::unique_ptr<Loaded>& asked : session_->questions)
    count += asked->compilations ? asked->compilations->count() : 0;
  return count;
}

void Interpreter::forget_answers() {
  Session& session = *session_;
  if (!session.main || !session.main->variants) return;
  for (const std::unique_ptr<Loaded>& asked : session.questions)
    session.dropped_compilations += asked->compilations ? asked->compilations->count() : 0;
  session.questions.clear();
  session.main->running.reset();
  session.main->answers = {};
  session.main->rough_deadline.reset();
  session.main->variants.emplace(*session.main->compilations);
}

std::vector<const Source*> Interpreter::sources() const { return session_->main->program.value().sources(); }

std::vector<std::string> Interpreter::data_files() const { return session_->library.value().names(); }

const Instance& Interpreter::instance() {
  if (!session_->current) session_->current = session_->main->variants.value().with(session_->settings);
  return session_->current->instance;
}

bool Interpreter::change(std::string_view parameter,
                         const std::function<Constant(const ir::Parameter&)>& value_for) {
  Session& session = *session_;
  return attempt(session.diagnostics, [&] {
    const std::string name = normalised_name(parameter);
    std::shared_ptr<const Compilation> compilation =
        session.current ? session.current->compilation : session.main->compilations->base();
    // A part's argument is a parameter only in a model that is compiled with a setting for it.
    if (name.find('.') != std::string::npos) {
      Settings naming_it = compilation->settings;
      naming_it.try_emplace(name, Setting{{.is_placeholder = true}});
      compilation = session.main->compilations->with(naming_it);
    }
    const ir::Model& now = compilation->compiled->model;
    const std::vector<int> named = now.parameters_named(name);
    if (named.empty()) throw ModelError({}, ir::unknown_parameter_message(now, name));
    Settings settings = session.settings;
    for (const int index : named)
      settings.insert_or_assign(now.parameters[index].name, Setting{value_for(now.parameters[index])});
    session.current = session.main->variants->with(settings);
    session.settings = std::move(settings);
  });
}

bool Interpreter::set(std::string_view parameter, double value) {
  return change(parameter, [&](const ir::Parameter& declared) {
    if (std::isnan(value) || declared.type == ir::Type::Text ||
        (declared.type == ir::Type::Bool && value != 0 && value != 1))
      throw ModelError({}, fmt::format("'{}' cannot be {}", declared.name, value));
    const bool keeps_type =
        declared.type == ir::Type::Bool || (declared.type == ir::Type::Int && value == std::floor(value) &&
                                            std::fabs(value) < ir::integer_limit);
    return Constant{keeps_type ? declared.type : ir::Type::Real, declared.dimension, value};
  });
}

bool Interpreter::set(std::string_view parameter, const std::string& value) {
  Session& session = *session_;
  // The value is worked out as a model of its own, for which no code is generated.
  Diagnostics found;
  const Program& program = session.value_text.emplace(
      ImportResolver::Found{"value", "",
                            "param value = " + value + (model().has_units ? "\nlet hour = 1 h" : "")},
      ImportResolver{}, found);
  std::optional<ir::Model> alone;
  session.on_threads(session.threads, [&] {
    alone = rel::compile(program, data::reading_from(*session.library, {.externals = externals_}), law_host(),
                         found);
  });
  for (Diagnostic& diagnostic : found.take()) session.diagnostics.add(std::move(diagnostic));
  if (!alone) return false;
  return change(parameter, [&](const ir::Parameter& /*declared*/) {
    if (alone->has_units != model().has_units)
      throw ModelError({}, "the model has no units, so this value can have none");
    if (program.main().statements.size() != (model().has_units ? 2 : 1))
      throw ModelError({}, "expected one value");
    const ir::Parameter& given = alone->parameters[0];
    ir::Evaluator evaluator{alone->expressions, law_host()};
    if (given.type == ir::Type::Text)
      return Constant{.type = given.type, .text = alone->expressions.text_of(given.value)};
    if (given.type == ir::Type::Law)
      return Constant{given.type, given.dimension, 0, evaluator.law(given.value)};
    return Constant{given.type, given.dimension, evaluator.value(given.value)};
  });
}

std::optional<Result> Interpreter::evaluate(int query, const Options& options) {
  return evaluate(*session_->main, query, options);
}

std::optional<Result> Interpreter::ask(std::string_view question, const Options& options) {
  constexpr std::size_t most_kept = 8;
  Session& session = *session_;
  const std::deque<ir::Query>& queries = model().queries;
  const auto named = std::find_if(queries.begin(), queries.end(), [&](const ir::Query& query) {
    return query.name == question && !query.is_hidden;
  });
  if (named != queries.end()) return evaluate(static_cast<int>(named - queries.begin()), options);
  std::list<std::unique_ptr<Loaded>>& asked = session.questions;
  const auto known = std::find_if(asked.begin(), asked.end(), [&](const auto& one) {
    return one->question == question && one->variants;
  });
  if (known != asked.end()) {
    asked.splice(asked.begin(), asked, known);
  } else {
    if (asked.size() == most_kept) {
      session.dropped_compilations += asked.back()->compilations ? asked.back()->compilations->count() : 0;
      asked.pop_back();
    }
    session.diagnostics = {};
    try {
      const Scoped stoppable(control_, &options.control);
      session.on_threads(options.threads, [&] { asked.push_front(compile(std::string(question))); });
    } catch (const Interrupted& stop) {
      return Result{"?", "", {not_a_number, infinity}, {}, "none", stop.what()};
    }
  }
  const auto declared =
      std::count_if(queries.begin(), queries.end(), [](const ir::Query& query) { return !query.is_hidden; });
  if (!asked.front()->variants) return std::nullopt;
  if (std::ssize(asked.front()->variants->model().queries) > declared)
    return evaluate(*asked.front(), static_cast<int>(declared), options);
  session.diagnostics.error({}, "expected a property");
  return std::nullopt;
}

void Interpreter::answer_roughly(Loaded& loaded, Options options) {
  if (std::exchange(loaded.rough_deadline, options.control.deadline) == options.control.deadline) return;
  loaded.rough.clear();
  for (const int query : options.companions) {
    // What is solved numerically is done here for good, so it gets its usual share of the time.
    Request request = request_for(options);
    request.is_rough = true;
    request.runs.reset();
    Diagnostics reported_later;
    attempt(reported_later, [&] {
      Evaluation evaluation(*loaded.variants, &loaded.answers, options, request);
      loaded.rough.emplace(query, evaluation.result_of(query, session_->settings));
    });
  }
}

std::optional<Result> Interpreter::evaluate(Loaded& loaded, int query, const Options& options) {
  Session& session = *session_;
  Variants& variants = loaded.variants.value();
  const Scoped stoppable(control_, &options.control);
  std::optional<Result> result;
  const auto answer = [&] {
    if (session.settings.empty() || options.control.deadline || variants.model().queries[query].study) {
      if (options.control.deadline && options.companions.size() > 1 && !options.explains)
        answer_roughly(loaded, options);
      Evaluation evaluation(variants, &loaded.answers, options, request_for(options));
      result = evaluation.result_of(query, session.settings);
      if (const auto rough = loaded.rough.find(query);
          rough != loaded.rough.end() && loaded.rough_deadline == options.control.deadline)
        result = better_of(std::move(*result), rough->second);
    } else {
      if (!loaded.running || !asks_the_same(options, loaded.running_options)) {
        loaded.running.emplace(variants, nullptr, options, request_for(options));
        loaded.running_options = options;
      }
      loaded.running->request().control = options.control;
      result = loaded.running->result_of(query, session.settings);
    }
    if (session.settings.empty() && &loaded == session.main.get())
      warn_of_unvisited_states(model(), variants.with({})->solver.recogniser().states_seen(),
                               session.diagnostics);
  };
  session.on_threads(options.threads, [&] { attempt(session.diagnostics, answer); });
  // What was cut short must not be taken over.
  if (!result || !result->shortfall.empty()) loaded.running.reset();
  return result;
}

}  // namespace rel
