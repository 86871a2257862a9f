#pragma once

#include "parts/toolkit.h"

namespace rel::parts {

/// Takes an answer whose shares are the chances of the circuit's macrostates, input by input, and gives it
/// proved bounds on the circuit's chance instead. Throws `NotApplicable`, with the bounds, if a simulation
/// would soon do better.
void bound_by_truncation(const Toolkit& toolkit, diagrams::Circuit circuit, Answer& answer);

}  // namespace rel::parts
