#pragma once

#include "arguments.h"
#include "command.h"

namespace rel::shell {

/// Reads inputs until they end. Gives the worst status that piped ones met, and 0 on a terminal.
int run_repl(const Arguments& arguments, const Console& console, std::ostream& out, std::ostream& err);

}  // namespace rel::shell
