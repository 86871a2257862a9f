#pragma once

#include "numerical/recognition.h"
#include "parts/ensemble.h"

namespace rel::parts {

/// What a measure of independent parts is solved with.
struct Toolkit {
  const Instance& instance;
  Recogniser& recogniser;
  DiagramCache& diagrams;
  std::optional<ir::Backend> only;
  const Request& request;

  diagrams::Budget budget() const { return diagrams::budget_for(request.control, request.max_states); }
};

}  // namespace rel::parts
