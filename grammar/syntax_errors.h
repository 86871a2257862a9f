#pragma once

#include <string_view>
#include <vector>

#include "diagnostics.h"
#include "syntax.h"

namespace rel {

/// The furthest point that parsing reached, and what could have stood there.
struct SyntaxFailure {
  const char* at = nullptr;
  std::vector<std::string_view> expected;
  bool too_deep = false;
};

/// As "a, b or c".
std::string alternatives(const std::vector<std::string_view>& expected);

/// Words that are never names. All other keywords are told from names by their place.
bool is_reserved(std::string_view word);

/// `text` is the laid-out text of `statement`, and `failure` points into it.
Diagnostic explain_failure(const SyntaxFailure& failure, std::string_view text, Span statement);

syntax::Broken salvage_names(std::string_view text, Span statement);

}  // namespace rel
