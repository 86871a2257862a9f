#pragma once

#include <span>

#include "interpreter/result.h"

namespace rel {

/// A setting of how queries are answered, which the command line, the REPL and embedders all spell alike.
struct OptionKind {
  std::string_view name;
  const char* value_name;
  const char* help;
  /// Throws `std::invalid_argument` with what it expected.
  void (*set)(Options& options, std::string_view text);
  enum class Scope {
    Answering,
    /// It bears on loading too.
    Loading,
    /// It needs the stacks that only the command can provide.
    Command,
  } scope = Scope::Answering;
};

std::span<const OptionKind> option_kinds();
/// Throws `std::invalid_argument`.
void set_option(Options& options, std::string_view name, std::string_view text);

/// Starts the clock of the time limit.
Options started(Options options);

/// Reads a time such as "5min", whatever the locale. Gives its hours, or NaN. A bare number is in
/// `usual_unit`.
double hours_of(std::string_view text, std::string_view usual_unit);

}  // namespace rel
