#pragma once

#include "diagnostics.h"
#include "syntax.h"

namespace rel {

/// Parses a whole file and reports every statement that is wrong. The tree points into `source`.
syntax::File parse_file(const Source& source, Diagnostics& diagnostics);

/// Parses what could stand after `query name =`, as a query called "?", and adds it to the file.
void parse_question(const Source& source, syntax::File& file, Diagnostics& diagnostics);

/// Parses `name = value`, as given on the command line.
std::optional<syntax::Setting> parse_setting(const Source& source, Diagnostics& diagnostics);

}  // namespace rel
