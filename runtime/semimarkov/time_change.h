#pragma once

// A deterministic time change: if at each moment every rate and speed is the same multiple of its value in
// one phase of the calendar, the process is that of this phase, read at the integral of the multiple
// (operational time). It is the cumulative exposure model of semimarkov/ageing.h for a whole process.
// `recognise` checks the proportion in every state and phase. Chances carry over, but times spent in states
// do not.

#include "process/calendar.h"

namespace rel::semimarkov {

/// A process of several steps in which a calendar speeds up or slows down everything alike. Up to a first
/// failure it is the same process with the calendar stopped, read on another clock.
class TimeChangedProcess final : public Process {
 public:
  using Freeze = std::function<std::shared_ptr<Process>(const Slice& slice, const std::vector<Write>& start)>;

  /// `freeze` gives the process of a slice from a start, stopped at the failure. Throws `NotApplicable` if
  /// the calendar does anything but scale time.
  static std::shared_ptr<Process> recognise(const Instance& instance, const Slice& slice,
                                            const ir::Measure& measure, const Calendar& calendar,
                                            const Freeze& freeze);

  TimeChangedProcess(std::shared_ptr<Process> frozen, Timeline timeline, std::vector<double> paces)
      : Process(frozen->shared_graph()),
        frozen_(std::move(frozen)),
        timeline_(std::move(timeline)),
        paces_(std::move(paces)) {}

  ir::Backend backend() const override { return ir::Backend::SemiMarkov; }
  std::string class_name() const override { return frozen_->class_name() + " under a change of time"; }
  std::string class_reason() const override {
    return "the calendar changes the pace of every transition alike";
  }
  std::string method(Question /*question*/) const override {
    return frozen_->method(Question::Trajectory) + ", at the cumulative exposure";
  }
  GridKind grid(Question /*question*/, const Effort& effort) override {
    return frozen_->grid(Question::Trajectory, effort);
  }
  std::string refusal(Question question) const override;

  Passage passage(const std::vector<bool>& targets, const Effort& effort) override;
  std::unique_ptr<Trajectory> trajectory(const std::vector<bool>& absorbing, double horizon,
                                         const Effort& effort) override;

 private:
  /// The time that has passed for the frozen process.
  double exposure(double time) const;

  std::shared_ptr<Process> frozen_;
  Timeline timeline_;
  /// How fast that time passes before each instant of the start and of the first cycle, and after the last of
  /// them.
  std::vector<double> paces_;
};

}  // namespace rel::semimarkov
