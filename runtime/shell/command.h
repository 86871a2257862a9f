#pragma once

#include <functional>
#include <iosfwd>
#include <string>
#include <vector>

namespace rel::shell {

enum ExitStatus { Fine = 0, RequirementFailed = 1, BadInput = 2, Incomplete = 3 };

struct Console {
  std::function<bool()> cancelled;
  /// Columns, if the output goes to a terminal.
  int width = 0;
  bool shows_progress = false;
  /// The REPL's input, and whether a person types it.
  std::istream* input = nullptr;
  bool is_interactive = false;
  /// Forgets an interruption, and keeps later ones from ending the process.
  std::function<void()> resume;
};

/// The whole `rel` command, without its own name among the words.
int run_command(const std::vector<std::string>& words, std::ostream& out, std::ostream& err,
                const Console& console = {});

}  // namespace rel::shell
