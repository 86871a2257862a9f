#pragma once

#include <set>

#include "command.h"
#include "report.h"
#include "walk.h"
#include "workspace.h"

namespace rel::shell {

/// What the REPL does with each input. One that fails or is interrupted changes nothing.
class Conversation {
 public:
  Conversation(const Options& options, const Console& console, std::ostream& out, std::ostream& err);

  /// A command, declarations or a question.
  void take(const std::string& input);
  std::vector<std::string> completions(const std::string& before, const std::string& word) const;

  /// On a terminal it refuses once if there is work that is not saved.
  void end();
  bool has_ended() const { return has_ended_; }
  int status() const { return status_; }
  /// How often machine code has been generated.
  std::size_t compilation_count() const { return earlier_compilations_ + interpreter_->compilation_count(); }

 private:
  // conversation.cpp: edits and answers.
  void take_text(const std::string& input);
  /// If it `amends`, it takes the place of the last change. Gives whether the model has changed.
  bool declare(const Source& source, const syntax::File& file, bool amends);
  bool set_parameter(const Workspace::Entry& entry, const syntax::Param& param);
  ImportResolver fresh_files() const { return remembering(default_imports(options_.reading.file_bytes)); }
  /// Null after errors, which are printed.
  std::unique_ptr<Interpreter> load(const Workspace& workspace);
  void adopt(Workspace workspace, std::unique_ptr<Interpreter> interpreter);
  bool replace_with(Workspace workspace);
  std::optional<Report> answer(Interpreter& interpreter, const std::vector<std::string>& questions,
                               bool explains = false);
  void print(const std::vector<Diagnostic>& diagnostics);
  void fail(const std::string& message) { print({{Severity::Error, {}, message}}); }

  // repl_commands.cpp
  void run_command(const std::string& name, const std::string& argument);
  void reload();
  void load_file(const std::string& path);
  void save(const std::string& argument, bool overwrites);
  void show(const std::string& name);
  void list_transitions();
  void remove(const std::string& name);
  void undo();
  void run_all();
  void plot(const std::string& argument);
  void step(const std::string& argument);
  void set(const std::string& argument);

  const Options first_options_;
  Options options_;
  const Console& console_;
  std::ostream& out_;
  std::ostream& err_;
  Workspace workspace_;
  /// Imports and data are read once, and again only by a load, so that answers do not change unasked.
  ImportResolver files_ = fresh_files();
  struct Snapshot {
    Workspace workspace;
    std::string file;
    std::string file_text;
  };
  std::vector<Snapshot> earlier_;
  std::unique_ptr<Interpreter> interpreter_;
  std::size_t earlier_compilations_ = 0;
  /// The file that was last loaded or saved, and what it then held.
  std::string file_;
  std::string file_text_;
  std::string file_to_reload_;
  /// The model as it was last loaded or saved, or when the user was last warned of leaving it.
  std::string safe_text_;
  /// For a line that goes on with it: the last input, and whether it changed the model.
  std::string last_input_;
  bool last_was_change_ = false;
  std::string last_question_;
  std::optional<Walk> walk_;
  std::uint64_t walks_ = 0;
  std::set<std::string> warned_;
  bool has_ended_ = false;
  int status_ = Fine;
};

}  // namespace rel::shell
