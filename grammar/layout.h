#pragma once

#include <string>
#include <vector>

#include "diagnostics.h"

namespace rel {

struct StatementText {
  /// For a component, the header alone.
  Span span;
  /// With any body.
  std::uint32_t end = 0;
  bool has_body = false;
  std::vector<StatementText> body;
  /// An error has been reported for it already.
  bool broken = false;
};

struct Layout {
  /// The plain text, with its line ends turned to spaces too.
  std::string text;
  std::vector<StatementText> statements;
};

/// Whether the line goes on with the statement before it, as one that starts with `when` does.
bool continues_statement(std::string_view line);

/// Finds where statements end, so that each is parsed alone and one mistake does not hide the next.
Layout lay_out(const Source& source, Diagnostics& diagnostics);

}  // namespace rel
