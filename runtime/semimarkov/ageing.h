#pragma once

// The life of a unit under a stress that a calendar changes, by the cumulative exposure model (Nelson's): a
// clock's age is the integral of its speed, and its law is read at that age. At most one random transition
// fires, so along each way through the calendar every age is known and no grid is needed. Summing many cycles
// from a few samples is Rel's own.
// Source: ReliaWiki, "Time-Varying Stress Models",
// https://reliawiki.com/index.php?title=Time-Varying_Stress_Models&oldid=64903

#include "process/calendar.h"
#include "semimarkov/survivor.h"

namespace rel::semimarkov {

/// Clocks that age under a fixed calendar, at any speeds, until the first of them fires; after that nothing
/// but the calendar may happen. Their ages are then known functions of time, and the chance that none has
/// fired is a product. With no calendar this is any unit that is never repaired.
class AgeingProcess final : public Process {
 public:
  /// The graph must carry ages. Throws `NotApplicable` if a second random step is possible.
  AgeingProcess(std::shared_ptr<const StateGraph> of, Calendar calendar, const CompiledModel& compiled);

  ir::Backend backend() const override { return ir::Backend::SemiMarkov; }
  std::string class_name() const override {
    return calendar_.sources.empty() ? "race to one first event" : "ageing under a calendar";
  }
  std::string class_reason() const override {
    return "at most one random transition fires, so every clock's age is known";
  }
  std::string method(Question /*question*/) const override {
    return "each clock's law at its cumulative exposure";
  }
  std::string refusal(Question question) const override;

  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;
  void visit_flows_over(Trajectory& trajectory, Window window, const Accrual& accrual,
                        const FlowVisitor& visit) override {
    if (!calendar_.sources.empty())
      throw NotApplicable("it does not count changes of state under a calendar");
    Process::visit_flows_over(trajectory, window, accrual, visit);
  }

 private:
  /// Whether some of its chance might never fail, since every delay may be endless and it is growing old.
  bool may_last(const Survivor& survivor, double cycle_length) const;

  Calendar calendar_;
  const CompiledModel& compiled_;
  /// Nodes from which no clock or rate can ever fire.
  std::vector<bool> is_final_;
};

}  // namespace rel::semimarkov
