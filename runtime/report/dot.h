#pragma once

#include "base/control.h"
#include "model/findings.h"

namespace rel::report {

/// The reachable states in Graphviz's language. Throws `NotApplicable` if there are too many.
std::string state_graph_dot(const Instance& instance, std::size_t max_states, const Control& control);

/// Each machine as it is declared, once for all parts made from one component. Empty if there is none.
std::string machines_dot(const ir::Model& model);

/// Its parts are coloured by their weights, against the greatest.
std::string sketch_dot(const Sketch& sketch);

}  // namespace rel::report
