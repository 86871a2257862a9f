#pragma once

#include "shell/arguments.h"
#include "shell/report.h"

namespace rel::shell {

/// Writes what `--csv`, `--plot` and `--report` ask for. One that fails does not hold up the others.
/// Gives false after any failure, which it reports.
bool write_files(const Report& report, Interpreter& interpreter, const Arguments& arguments,
                 std::ostream& err);

/// `rel export`. Gives the exit status.
int export_model(Interpreter& interpreter, const Arguments& arguments, std::ostream& out, std::ostream& err);

}  // namespace rel::shell
