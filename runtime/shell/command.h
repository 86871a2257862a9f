#pragma once

#include <functional>
#include <iosfwd>
#include <string>
#include <vector>

namespace rel::shell {

enum ExitStatus { Fine = 0, RequirementFailed = 1, BadInput = 2, Incomplete = 3 };

/// The whole `rel` command, without its own name among the words.
int run_command(const std::vector<std::string>& words, std::ostream& out, std::ostream& err,
                const std::function<bool()>& cancelled = {});

}  // namespace rel::shell
