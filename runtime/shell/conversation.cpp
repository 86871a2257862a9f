#include "conversation.h"

#include <fmt/format.h>

#include <utility>

#include "help.h"
#include "interpreter/options.h"
#include "layout.h"
#include "parser.h"
#include "progress_line.h"
#include "report/output.h"
#include "unicode.h"

namespace rel::shell {
namespace {

constexpr const char* model_name = "model";

std::string trimmed(const std::string& text) {
  const std::size_t first = std::min(text.find_first_not_of(" \t\n"), text.size());
  return text.substr(first, text.find_last_not_of(" \t\n") + 1 - first);
}

/// Whether the value is the same whatever else the model declares.
bool stands_alone(const syntax::Expr& value) {
  const bool may_name = value.kind == syntax::Expr::Kind::Name || value.kind == syntax::Expr::Kind::Call ||
                        value.kind == syntax::Expr::Kind::Fit;
  return !may_name && std::all_of(value.operands.begin(), value.operands.end(), stands_alone);
}

}  // namespace

Conversation::Conversation(const Options& options, const Console& console, std::ostream& out,
                           std::ostream& err)
    : first_options_(options),
      options_(options),
      console_(console),
      out_(out),
      err_(err),
      interpreter_(load({})) {}

void Conversation::take(const std::string& input) {
  const std::string text = trimmed(input);
  if (text.empty()) return;
  try {
    if (!text.starts_with(':')) return take_text(text);
    last_input_.clear();
    const std::size_t end = std::min(text.find_first_of(" \t"), text.size());
    run_command(text.substr(0, end), trimmed(text.substr(end)));
  } catch (const ModelError& error) {
    print({error.diagnostic()});
  } catch (const Interrupted& stop) {
    err_ << stop.what() << "; nothing has changed\n";
    status_ = status_ == Fine ? Incomplete : status_;
  } catch (const std::bad_alloc&) {
    fail("out of memory");
  } catch (const std::runtime_error& error) {
    fail(error.what());
  } catch (const std::invalid_argument& error) {
    fail(error.what());
  } catch (const std::exception& bug) {
    fail(fmt::format("internal error, please report it: {}", bug.what()));
  }
}

void Conversation::end() {
  has_ended_ = !console_.is_interactive || workspace_.entries().empty() ||
               std::exchange(safe_text_, workspace_.text()) == workspace_.text();
  if (!has_ended_) err_ << "the model is not saved; use :save FILE, or leave again\n";
}

namespace {

/// Such as `pumps[0].mtbf` or `eq["K 1"].life`.
bool is_path(std::string text) {
  for (std::size_t open = 0; (open = text.find("[\"", open)) != std::string::npos;)
    text.erase(open, ir::end_of_step(text, open) - open);
  return text.find_first_of(" (<>!:") == std::string::npos;
}

}  // namespace

void Conversation::take_text(const std::string& input) {
  const std::size_t first_word = name_length(input);
  const std::string rest = trimmed(input.substr(first_word));
  const Workspace::Entry* named = workspace_.find(normalised_name(input.substr(0, first_word)));
  const bool amends = continues_statement(input) && !last_input_.empty() && !named;
  const bool sets = named && named->is_parameter && rest.starts_with('=') && !rest.starts_with("==");
  if (const std::string target = trimmed(input.substr(0, input.find('=')));
      !sets && is_path(target) && target != input && !input.substr(input.find('=')).starts_with("==")) {
    if (interpreter_->model().parameters_named(target).empty() && ir::end_of_step(target) == target.size())
      return fail(ir::unknown_parameter_message(interpreter_->model(), target) +
                  "; a new one starts with 'param'");
    return fail(fmt::format(
        "'{0}' belongs to an import or a part; ask with another value, as in 'A with {0} = ...'", target));
  }
  const Source source("input",
                      amends ? last_input_ + "\n  " + input
                      : sets ? "param " + input
                             : input,
                      &options_.reading);
  Diagnostics as_statements;
  const syntax::File file = parse_file(source, as_statements);
  syntax::File question;
  Diagnostics as_question;
  if (as_statements.has_errors()) parse_question(source, question, as_question);

  if (!as_statements.has_errors()) {
    const bool replaces = amends && last_was_change_;
    last_was_change_ = declare(source, file, replaces) || replaces;
  } else if (!as_question.has_errors()) {
    last_question_ = question.statements[0].span.text();
    if (const std::optional<Report> report = answer(*interpreter_, {last_question_}))
      out_ << as_text(*report, console_.width);
    last_was_change_ = false;
  } else {
    // The reading that got further tells more.
    const std::vector<Diagnostic> one = as_statements.take();
    const std::vector<Diagnostic> other = as_question.take();
    print(other[0].span.begin > one[0].span.begin ? other : one);
    if (amends) return;
    last_was_change_ = false;
  }
  last_input_ = source.text();
}

bool Conversation::set_parameter(const Workspace::Entry& entry, const syntax::Param& param) {
  const Workspace::Entry* old = workspace_.find(entry.names[0]);
  if (!old || !old->is_parameter || !stands_alone(param.value)) return false;
  const ir::Parameter& declared =
      interpreter_->model().parameters.at(interpreter_->model().find_parameter(entry.names[0]));
  // A structural one is checked by a whole load, as it will be when it is saved.
  const bool is_set =
      !declared.structural && interpreter_->set(entry.names[0], std::string(param.value.span.text()));
  interpreter_->take_diagnostics();
  return is_set;
}

bool Conversation::declare(const Source& source, const syntax::File& file, bool amends) {
  const std::vector<Workspace::Entry> entries = Workspace::entries_of(source, file);
  Workspace next = amends ? earlier_.back().workspace : workspace_;
  next.add(entries);
  const auto* param = file.statements.size() == 1 ? file.statements[0].as<syntax::Param>() : nullptr;
  if (file.statements.empty() || (param && set_parameter(entries[0], *param))) {
    adopt(std::move(next), nullptr);
    return true;
  }

  std::unique_ptr<Interpreter> interpreter = load(next);
  if (!interpreter) return false;
  std::vector<std::string> questions;
  for (const syntax::Statement& statement : file.statements) {
    const auto* query = statement.as<syntax::Query>();
    if (query)
      questions.emplace_back(query->name ? query->name->text
                                         : query->value.span.through(statement.span).text());
    if (query) last_question_ = questions.back();
  }
  const std::optional<Report> report = answer(*interpreter, questions);
  if (!report) return false;
  out_ << as_text(*report, console_.width);
  adopt(std::move(next), std::move(interpreter));
  if (amends) earlier_.pop_back();
  for (const Workspace::Entry& entry : entries) {
    const auto alike = std::count_if(workspace_.entries().begin(), workspace_.entries().end(),
                                     [&](const Workspace::Entry& other) { return other.move == entry.move; });
    if (!entry.move.empty() && alike > 1)
      err_ << render(
          {Severity::Warning,
           {},
           fmt::format("{} transitions {} now compete; see :transitions and :remove", alike, entry.move)});
  }
  return true;
}

std::unique_ptr<Interpreter> Conversation::load(const Workspace& workspace) {
  auto interpreter = std::make_unique<Interpreter>(files_);
  if (!workspace.entries().empty()) interpreter->restrict_loading(started(options_));
  const bool is_loaded = interpreter->load({model_name, "", workspace.text()});
  std::vector<Diagnostic> found = interpreter->take_diagnostics();
  // States are declared before the ways into them.
  std::erase_if(found,
                [](const Diagnostic& one) { return one.message == ir::unreachable_state_message(one.span); });
  print(found);
  return is_loaded ? std::move(interpreter) : nullptr;
}

void Conversation::adopt(Workspace workspace, std::unique_ptr<Interpreter> interpreter) {
  earlier_.push_back({std::exchange(workspace_, std::move(workspace)), file_, file_text_});
  walk_.reset();
  if (interpreter)
    earlier_compilations_ += std::exchange(interpreter_, std::move(interpreter))->compilation_count();
}

bool Conversation::replace_with(Workspace workspace) {
  std::unique_ptr<Interpreter> interpreter = load(workspace);
  if (!interpreter) return false;
  adopt(std::move(workspace), std::move(interpreter));
  return true;
}

std::optional<Report> Conversation::answer(Interpreter& interpreter,
                                           const std::vector<std::string>& questions, bool explains) {
  Report report{.has_units = interpreter.model().has_units};
  for (const std::string& question : questions) {
    Options options = started(options_);
    options.explains = explains;
    std::optional<Result> result;
    {
      std::optional<ProgressLine> line;
      if (console_.shows_progress) line.emplace(err_, "working").follow(options.control);
      result = interpreter.ask(question, options);
    }
    print(interpreter.take_diagnostics());
    if (!result) return std::nullopt;
    if (result->name == "?")
      result->name = question.size() <= 40 && question.find('\n') == std::string::npos ? question : "answer";
    if (result->is_requirement) {
      report.requirements.push_back(std::move(*result));
    } else {
      report.queries.push_back({std::move(*result)});
    }
    if (console_.cancelled && console_.cancelled()) {
      out_ << as_text(report);
      err_ << "interrupted; nothing has changed\n";
      status_ = status_ == Fine ? Incomplete : status_;
      return std::nullopt;
    }
  }
  if (status_ == Fine && !explains) status_ = status_of(report);
  return report;
}

void Conversation::print(const std::vector<Diagnostic>& diagnostics) {
  for (const Diagnostic& diagnostic : diagnostics) {
    const bool is_error = diagnostic.severity == Severity::Error;
    if (is_error) status_ = BadInput;
    if (is_error || warned_.insert(diagnostic.message + std::string(diagnostic.span.text())).second)
      err_ << render(diagnostic);
  }
}

std::vector<std::string> Conversation::completions(const std::string& before, const std::string& word) const {
  namespace fs = std::filesystem;
  std::vector<std::string> all;
  if (before == ":load " || before == ":save ") {
    const fs::path folder = fs::path(word).parent_path();
    std::error_code unreadable;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder.empty() ? "." : folder, unreadable))
      all.push_back((folder / entry.path().filename()).string() +
                    (entry.is_directory(unreadable) ? "/" : ""));
  } else {
    all = help_words();
    for (const Workspace::Entry& entry : workspace_.entries()) {
      for (const std::string& name : entry.names)
        all.push_back(name.starts_with("query ") ? name.substr(6) : name);
    }
    const ir::Model& model = interpreter_->model();
    for (const ir::Parameter& parameter : model.parameters) all.push_back(parameter.name);
    for (const ir::Transition& transition : model.transitions) all.push_back(transition.name);
    for (const ir::Variable& variable : model.variables) {
      if (variable.states.empty()) all.push_back(variable.name);
      for (const ir::Variable::State& state : variable.states) all.push_back(state.name);
    }
    all.insert(all.end(), model.derived_names.begin(), model.derived_names.end());
    std::erase_if(all,
                  [](const std::string& name) { return name.find_first_of(" :", 1) != std::string::npos; });
  }
  std::erase_if(all, [&](const std::string& name) { return !name.starts_with(word); });
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

}  // namespace rel::shell
