#include "repl.h"

#include <utility>

#include "conversation.h"
#include "layout.h"
#include "line_reader.h"

namespace rel::shell {
namespace {

enum class Form { Whole, Open, RunsOn };

/// An input is open while a bracket is; and it has run on if a new statement follows the one left open.
Form form_of(const std::string& input) {
  if (input.starts_with(':')) return Form::Whole;
  const Source source("", input);
  Diagnostics ignored;
  const std::vector<StatementText> statements = lay_out(source, ignored).statements;
  if (statements.empty()) return Form::Whole;
  const StatementText& last = statements.back();
  if (last.broken || (last.span.text().starts_with("component ") && !last.has_body))
    return statements.size() > 1 && statements[statements.size() - 2].broken ? Form::RunsOn : Form::Open;
  return statements.size() > 1 && statements[statements.size() - 2].broken ? Form::RunsOn : Form::Whole;
}

/// Puts lines together into inputs.
class Inputs {
 public:
  explicit Inputs(LineReader& reader) : reader_(reader) {}

  /// An input that was abandoned is empty.
  std::optional<std::string> next() {
    using Outcome = LineReader::Outcome;
    std::string input;
    if (const Outcome outcome = read(input, false); outcome != Outcome::Line)
      return outcome == Outcome::End ? std::nullopt : std::optional(std::string());
    input.erase(0, input.find_first_not_of(" \t"));
    while (true) {
      const bool is_open = form_of(input) == Form::Open;
      if (!is_open && !reader_.has_more()) return input;
      std::string line;
      const Outcome outcome = read(line, true);
      if (outcome != Outcome::Line) return outcome == Outcome::End ? input : "";
      const std::string joined = std::string(input).append("\n").append(line);
      if (is_open ? line.starts_with(':') || form_of(joined) == Form::RunsOn : !continues_statement(line)) {
        held_ = line;
        return input;
      }
      input = joined;
    }
  }

 private:
  LineReader::Outcome read(std::string& line, bool is_continued) {
    if (!held_) return reader_.read(line, is_continued);
    line = *std::exchange(held_, std::nullopt);
    return LineReader::Outcome::Line;
  }

  LineReader& reader_;
  std::optional<std::string> held_;
};

}  // namespace

int run_repl(const Arguments& arguments, const Console& console, std::ostream& out, std::ostream& err) {
  Conversation conversation(arguments.options, console, out, err);
  if (console.is_interactive) out << "Rel " REL_VERSION ". Type :help for help, and Ctrl-D to leave.\n";
  if (!arguments.file.empty()) conversation.take(":load " + arguments.file);
  if (!console.input || (!console.is_interactive && conversation.status() == BadInput))
    return conversation.status();
  const std::unique_ptr<LineReader> reader =
      !console.is_interactive ? piped_lines(*console.input)
                              : terminal_lines([&](const std::string& before, const std::string& word) {
                                  return conversation.completions(before, word);
                                });
  const auto resume = [&] {
    if (console.resume) console.resume();
  };
  Inputs inputs(*reader);
  while (out.flush() && !conversation.has_ended()) {
    if (console.is_interactive) resume();
    const std::optional<std::string> input = inputs.next();
    if (!input) conversation.end();
    if (!input) continue;
    resume();
    conversation.take(*input);
  }
  return console.is_interactive ? Fine : conversation.status();
}

}  // namespace rel::shell
