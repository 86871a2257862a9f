#pragma once

#include "core/answer.h"
#include "numerical/process.h"

namespace rel {

struct Outcome {
  Estimate estimate;
  std::optional<double> time;
};

/// Works a measure out on a process, at one level of effort.
Outcome evaluate_measure(Process& process, const Instance& instance, const ir::Measure& measure, const Effort& effort);

/// Which of a process's methods a measure needs.
Process::Question question_of(const ir::Measure& measure, Window window);

/// `mut`, `mdt` or `failure_frequency`, from the availability and the frequency of failures.
Estimate cycle_measure(const ir::Measure& measure, const Estimate& up, const Estimate& failures);

/// Raises the effort until the precision is met or nothing more is gained.
Answer refine(const std::function<Outcome(const Effort&)>& evaluate, bool uses_grid, const Request& request);

}  // namespace rel
