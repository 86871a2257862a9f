#include <fmt/format.h>

#include <charconv>
#include <utility>

#include "conversation.h"
#include "help.h"
#include "interpreter/options.h"
#include "mef/reader.h"
#include "parser.h"
#include "report/output.h"
#include "unicode.h"

namespace rel::shell {
namespace {

namespace fs = std::filesystem;

/// 0 unless it is a whole number.
std::size_t number_in(std::string_view text) {
  std::size_t number = 0;
  return std::from_chars(text.data(), text.data() + text.size(), number).ptr == text.data() + text.size()
             ? number
             : 0;
}

std::string path_in(const std::string& argument) {
  const bool is_quoted = argument.size() > 1 && argument.starts_with('"') && argument.ends_with('"');
  const std::string path = is_quoted ? argument.substr(1, argument.size() - 2) : argument;
  const char* home = std::getenv("HOME");
  return home && path.starts_with("~/") ? home + path.substr(1) : path;
}

}  // namespace

void Conversation::run_command(const std::string& name, const std::string& argument) {
  const std::map<std::string, std::function<void()>> plain{{":reload", [&] { reload(); }},
                                                           {":transitions", [&] { list_transitions(); }},
                                                           {":clear",
                                                            [&] {
                                                              replace_with({});
                                                              file_.clear();
                                                              file_to_reload_.clear();
                                                            }},
                                                           {":undo", [&] { undo(); }},
                                                           {":run", [&] { run_all(); }},
                                                           {":quit", [&] { end(); }},
                                                           {":q", [&] { end(); }}};
  if (const auto found = plain.find(name); found != plain.end())
    return argument.empty() ? found->second() : fail(name + " takes nothing after it");
  if (name == ":load") return load_file(path_in(argument));
  if (name == ":save" || name == ":save!") return save(path_in(argument), name.ends_with('!'));
  if (name == ":show") return show(normalised_name(argument));
  if (name == ":remove") return remove(normalised_name(argument));
  if (name == ":plot") return plot(argument);
  if (name == ":step") return step(argument);
  if (name == ":set") return set(argument);
  if (name == ":explain") {
    if (const auto report = answer(*interpreter_, {argument.empty() ? last_question_ : argument}, true))
      out_ << as_explanation(*report);
  } else if (name != ":help") {
    fail(fmt::format("there is no command '{}'{}", name, suggestion(name, help_words())));
  } else if (const std::string text = help_on(argument); !text.empty()) {
    out_ << text;
  } else if (workspace_.find(argument) || workspace_.find("query " + argument)) {
    show(argument);
  } else {
    fail(fmt::format("there is no help on '{}'{}", argument, suggestion(argument, help_words())));
  }
}

void Conversation::reload() {
  if (!file_to_reload_.empty()) return load_file(std::string(file_to_reload_));
  const ImportResolver earlier = std::exchange(files_, fresh_files());
  if (!replace_with(workspace_)) files_ = earlier;
}

void Conversation::load_file(const std::string& path) {
  if (path.empty()) return fail("name a file, as in ':load plant.rel'");
  if (prism::is_model_file(path)) return fail("the REPL holds .rel models; use 'rel run' for a PRISM one");
  // A workspace is text of Rel's, so it holds a fault tree as an import.
  const bool is_tree = mef::is_tree_file(path);
  const ImportResolver::Found found =
      is_tree ? ImportResolver::Found{"input", "", fmt::format("import \"{}\"\n", path)}
              : read_model_file(path, options_.reading.file_bytes);
  file_to_reload_ = path;
  const Source source(found.name, found.text, &options_.reading);
  Diagnostics ignored;
  Workspace workspace;
  workspace.add(Workspace::entries_of(source, parse_file(source, ignored)));
  auto interpreter = std::make_unique<Interpreter>(fresh_files());
  interpreter->restrict_loading(started(options_));
  const bool is_loaded = interpreter->load(found);
  print(interpreter->take_diagnostics());
  if (!is_loaded) return;
  files_ = fresh_files();
  if (!replace_with(std::move(workspace))) return;
  safe_text_ = workspace_.text();
  file_ = is_tree ? "" : path;
  file_text_ = found.text;
}

void Conversation::save(const std::string& argument, bool overwrites) {
  const std::string path = argument.empty() ? file_ : argument;
  if (path.empty()) return fail("name a file, as in ':save plant.rel'");
  std::error_code unknown;
  std::vector<std::string> inputs = interpreter_->data_files();
  for (const Source* source : interpreter_->sources()) {
    if (source != interpreter_->model().main_source) inputs.push_back(source->name());
  }
  for (const std::string& input : inputs) {
    if (fs::equivalent(path, input, unknown))
      return fail(fmt::format("the model reads '{}', which was left as it is", path));
  }
  if (!overwrites && fs::exists(path, unknown) &&
      !(fs::equivalent(path, file_, unknown) &&
        read_model_file(path, options_.reading.file_bytes).text == file_text_))
    return fail(fmt::format("'{}' holds something that was not loaded here; :save! writes over it", path));
  const std::string text = workspace_.text(fs::path(path).parent_path());
  report::write_file(path, text);
  file_to_reload_ = file_ = path;
  file_text_ = text;
  safe_text_ = workspace_.text();
  if (console_.is_interactive) out_ << "wrote " << path << '\n';
}

void Conversation::show(const std::string& name) {
  if (name.empty()) out_ << workspace_.text();
  const std::array found{workspace_.find(name), workspace_.find("query " + name)};
  for (const Workspace::Entry* entry : found) out_ << (entry ? entry->text + entry->after + '\n' : "");
  if (!name.empty() && !found[0] && !found[1]) fail(fmt::format("nothing is called '{}'", name));
}

void Conversation::list_transitions() {
  int number = 0;
  for (const std::size_t place : workspace_.transitions())
    out_ << fmt::format("{:>3}  {}\n", ++number, workspace_.entries()[place].text);
  if (const auto others = std::ssize(interpreter_->model().transitions) - number; others > 0)
    out_ << fmt::format("{} more are inside parts, regimes or imports; :step shows those that are enabled\n",
                        others);
}

void Conversation::remove(const std::string& name) {
  const std::vector<std::size_t> transitions = workspace_.transitions();
  const std::size_t number = number_in(name);
  const Workspace::Entry* entry =
      number >= 1 && number <= transitions.size() ? &workspace_.entries()[transitions[number - 1]] : nullptr;
  for (const std::string& spelling : {"query " + name, name, name + " "})
    entry = entry ? entry : workspace_.find(spelling);
  if (!entry)
    return fail(
        "expected the name of a declaration or a query, the text of an import or a requirement, or a number "
        "from :transitions");
  if (entry->names.size() > 1) return fail("to remove one state, enter 'state' again with the others");
  Workspace next = workspace_;
  next.remove(entry - workspace_.entries().data());
  replace_with(std::move(next));
}

void Conversation::undo() {
  if (earlier_.empty()) return fail("there is nothing to undo");
  const Snapshot last = earlier_.back();
  if (!replace_with(last.workspace)) return;
  earlier_.resize(earlier_.size() - 2);
  if (last.file == file_) return;
  file_to_reload_ = file_ = last.file;
  file_text_ = last.file_text;
}

void Conversation::run_all() {
  std::vector<std::string> names;
  for (const ir::Query& query : interpreter_->model().queries) {
    if (!query.is_hidden) names.push_back(query.name);
  }
  if (const std::optional<Report> report = answer(*interpreter_, names))
    out_ << as_text(*report, console_.width);
}

void Conversation::plot(const std::string& argument) {
  if (argument.ends_with(".png") || argument.ends_with(".pdf"))
    return fail("figures are written as .svg files");
  const std::size_t last_word = argument.ends_with(".svg") ? argument.rfind(' ') + 1 : argument.size();
  const std::string question =
      last_word == 0 ? last_question_ : argument.substr(0, argument.find_last_not_of(' ', last_word - 1) + 1);
  const std::optional<Report> report = answer(*interpreter_, {question});
  if (!report) return;
  const std::vector<report::Figure> figures = report->queries.empty()
                                                  ? std::vector<report::Figure>{}
                                                  : report::figures_of(report->queries[0].result, {});
  if (figures.empty())
    return fail(
        "there is nothing to draw; try a study, such as ':plot sweep at(Up, t) over t in 0 h .. 100 h'");
  if (last_word < argument.size())
    return report::write_file(path_in(argument.substr(last_word)), report::as_svg(figures[0]));
  if (figures[0].heat) return fail("a map cannot be drawn in characters; add the name of an .svg file");
  for (const report::Figure& figure : figures)
    out_ << (figure.heat ? "" : report::as_characters(figure, console_.width > 0 ? console_.width : 80));
}

void Conversation::step(const std::string& argument) {
  constexpr std::size_t most_steps = 10'000;
  const bool fires = argument.starts_with("fire ");
  const std::size_t count =
      argument.empty() ? (walk_ ? 1 : 0) : number_in(fires ? argument.substr(5) : argument);
  if (count > most_steps || (count == 0 && !argument.empty() && argument != "reset"))
    return fail(fmt::format(
        "expected a number of steps up to {}, 'fire' and a transition's number, or 'reset'", most_steps));
  if (!walk_ || argument == "reset") walk_.emplace(interpreter_->instance(), options_.seed, walks_++);
  try {
    if (fires) out_ << walk_->fire(count);
    for (std::size_t i = 0; i < count && !fires; ++i) {
      const std::string event = walk_->advance();
      out_ << (event.empty() ? "nothing more can happen\n" : event);
      if (event.empty()) break;
    }
    out_ << walk_->position();
  } catch (const ModelError& fault) {
    // A fault of the model leaves the history in the middle of a step.
    if (fault.diagnostic().span.source) walk_.reset();
    throw;
  }
}

void Conversation::set(const std::string& argument) {
  const std::size_t gap = std::min(argument.find_first_of(" ="), argument.size());
  if (argument.empty()) options_ = first_options_;
  if (!argument.empty())
    set_option(options_, argument.substr(0, gap),
               argument.substr(std::min(argument.find_first_not_of(" =", gap), argument.size())));
}

}  // namespace rel::shell
