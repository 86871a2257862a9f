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
};

/// The whole `rel` command, without its own name among the words.
int run_command(const std::vector<std::string>& words, std::ostream& out, std::ostream& err,
                const Console& console = {});

}  // namespace rel::shell
