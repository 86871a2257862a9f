#pragma once

#include "mef/lowering.h"

// `exponential`, `GLM`, `Weibull` and `periodic-test`: as formulas, and as the events of std.events.
namespace rel::mef {

bool is_built_in(const Element& expression);
/// Whether it is a built-in whose time, and nothing else, is the mission time. It then describes an event at
/// every time.
bool is_process(const Lowering& lowering, const Element& expression);

/// False for a periodic test with repairs, which only a process can follow.
bool has_formula(const Element& expression);
[[noreturn]] void refuse_as_formula(Span span);
syntax::Expr lower_built_in(Lowering& lowering, const Element& built_in);

/// The call of std.events whose probability is this expression.
syntax::Expr lower_event(Lowering& lowering, const Element& expression);
/// The same with its probability scaled at every time. Its history then means nothing: see front/trees.h.
syntax::Expr with_share(syntax::Expr event, syntax::Expr share);

}  // namespace rel::mef
