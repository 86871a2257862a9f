#pragma once

#include "mef/lowering.h"

// A parameter with a unit of time or rate has that unit in Rel. Arithmetic reads its number as it is written,
// since the format converts nothing; only a built-in, which wants hours, converts a parameter that it is
// given directly.
namespace rel::mef {

/// Lowers the current definition.
void lower_parameter(Lowering& lowering);

void check_reference(const Lowering& lowering, const Element& reference);
/// A `<parameter>` as a condition, or as a number in its own unit.
syntax::Expr lower_reference(Lowering& lowering, const Element& reference);

/// An argument of a built-in, as a number of hours to this power: 1 for a time, and -1 for a rate.
syntax::Expr lower_in_hours(Lowering& lowering, const Element& argument, int power);

/// A number of hours to this power, with its unit.
syntax::Expr with_hours(syntax::Expr number, int power);

}  // namespace rel::mef
