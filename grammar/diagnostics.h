#pragma once

#include <set>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "source.h"

namespace rel {

enum class Severity { Error, Warning, Note };

struct Diagnostic {
  Severity severity = Severity::Error;
  Span span;
  std::string message;
  /// Further spans to underline, such as both operands of a unit clash.
  std::vector<Span> related;
  /// Where the offending value came from, if that is elsewhere.
  Span origin;
};

/// `file:line:column: error: message`, then the source line and a caret.
std::string render(const Diagnostic& diagnostic);

/// Collects diagnostics. One that repeats, as it does for each member of an array, is kept once.
class Diagnostics {
 public:
  void add(Diagnostic diagnostic);
  void error(Span span, std::string message, std::vector<Span> related = {});
  void warning(Span span, std::string message);
  /// Says how something valid was understood.
  void note(Span span, std::string message);

  bool has_errors() const { return has_errors_; }
  /// Those added since the last call, by file and place. An error that was taken can be added again.
  std::vector<Diagnostic> take();

 private:
  std::vector<Diagnostic> pending_;
  std::set<std::tuple<Span, Span, std::string>> seen_;
  bool has_errors_ = false;
};

/// A user's mistake that shows only while solving. Bugs in Rel are `std::logic_error` instead.
class ModelError : public std::runtime_error {
 public:
  ModelError(Span span, const std::string& message) : std::runtime_error(message), span_(span) {}
  Diagnostic diagnostic() const { return {Severity::Error, span_, what()}; }

 private:
  Span span_;
};

/// For an error in a model that a decimal comma at its place may have caused.
Diagnostic with_comma_advice(Diagnostic error);

/// Whether two names differ, but only in Latin and Cyrillic letters that look the same.
bool look_alike(std::string_view a, const std::string& b);

/// "; did you mean 'x'?" for the candidate nearest to a misspelt name, or nothing.
std::string suggestion(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace rel
