#pragma once

#include "interpreter/interpreter.h"

namespace rel {

/// A query answered twice: numerically and by simulation.
struct Verification {
  enum class Verdict { Agree, Disagree, Unverified };

  Result result;
  std::optional<Result> simulated;
  Verdict verdict = Verdict::Unverified;
  /// Why it is unverified.
  std::string reason;
};

/// Gives nothing after an error.
std::optional<Verification> verify(Interpreter& interpreter, int query, const Options& options);

}  // namespace rel
