#include "interpreter/interpreter.h"

#include <tbb/info.h>
#include <tbb/task_arena.h>

#include "interpreter/evaluation.h"
#include "maintenance/log.h"
#include "parser.h"

namespace rel {

struct Interpreter::Loaded {
  Diagnostics diagnostics;
  std::optional<Program> program;
  std::deque<Source> setting_sources;
  std::deque<syntax::Setting> settings;
  std::optional<data::Library> library;
  std::optional<Compilations> compilations;
  std::optional<Variants> variants;
  /// With the parameters as they are declared.
  std::shared_ptr<Variant> declared;
  AnswerCache answers;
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
    if (!seen) diagnostics.warning(span, ir::unreachable_state_message(span));
  }
}

}  // namespace

Interpreter::Interpreter(ImportResolver imports)
    : imports_(std::move(imports)), loaded_(std::make_unique<Loaded>()) {}

Interpreter::~Interpreter() = default;

bool Interpreter::load(ImportResolver::Found source, const std::vector<std::string>& settings) {
  loaded_ = std::make_unique<Loaded>();
  Loaded& loaded = *loaded_;
  loaded.program.emplace(std::move(source), imports_, loaded.diagnostics);
  CompileOptions options;
  for (const std::string& text : settings) {
    std::optional<syntax::Setting> parsed =
        parse_setting(loaded.setting_sources.emplace_back("--set", text), loaded.diagnostics);
    if (!parsed) continue;
    const syntax::Setting& setting = loaded.settings.emplace_back(std::move(*parsed));
    options.overrides.push_back(
        {syntax::path_text(setting.parameter), setting.parameter.span, &setting.value});
  }
  try {
    loaded.variants.emplace(loaded.compilations.emplace(
        *loaded.program, std::move(options), loaded.library.emplace(imports_), loaded.diagnostics));
    for (const ir::Query& query : model().queries) {
      if (query.study && query.study->plan) maintenance::read_logs(*query.study->plan, *loaded.library);
    }
  } catch (const ModelError& error) {
    loaded.diagnostics.add(error.diagnostic());
    return false;
  } catch (const InvalidModel&) {
    return false;
  }
  return true;
}

bool Interpreter::load_file(const std::string& path, const std::vector<std::string>& settings) {
  ImportResolver::Found source;
  try {
    source = read_model_file(path);
  } catch (const std::runtime_error& error) {
    loaded_ = std::make_unique<Loaded>();
    loaded_->diagnostics.error({}, error.what());
    return false;
  }
  return load(std::move(source), settings);
}

std::vector<Diagnostic> Interpreter::take_diagnostics() { return loaded_->diagnostics.take(); }

const ir::Model& Interpreter::model() const { return loaded_->variants.value().model(); }

std::size_t Interpreter::compilation_count() const { return loaded_->compilations.value().count(); }

std::vector<const Source*> Interpreter::sources() const { return loaded_->program.value().sources(); }

std::vector<std::string> Interpreter::data_files() const { return loaded_->library.value().names(); }

const Instance& Interpreter::instance() {
  if (!loaded_->declared) loaded_->declared = loaded_->variants.value().with({});
  return loaded_->declared->instance;
}

std::optional<Result> Interpreter::evaluate(int query, const Options& options) {
  Loaded& loaded = *loaded_;
  Variants& variants = loaded.variants.value();
  const int cores = tbb::info::default_concurrency();
  tbb::task_arena arena(options.threads > 0 ? std::min(options.threads, cores) : cores);
  std::optional<Result> result;
  arena.execute([&] {
    try {
      result = evaluate_query(variants, loaded.answers, query, options);
      warn_of_unvisited_states(model(), variants.with({})->solver.recogniser().states_seen(),
                               loaded.diagnostics);
    } catch (const ModelError& error) {
      loaded.diagnostics.add(error.diagnostic());
    } catch (const InvalidModel& error) {
      for (const Diagnostic& diagnostic : error.diagnostics) loaded.diagnostics.add(diagnostic);
    }
  });
  return result;
}

}  // namespace rel
