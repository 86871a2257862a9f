#include "shell/progress_line.h"

#include <fmt/core.h>

#include <ostream>

namespace rel::shell {
namespace {

constexpr const char* erase_line = "\r\x1b[K";

}  // namespace

ProgressLine::~ProgressLine() {
  if (is_shown_) terminal_ << erase_line << std::flush;
}

void ProgressLine::follow(Control& control) {
  control.progress = [this](const char* what, double done, double total) { report(what, done, total); };
  // Every method asks often whether to stop, so even one that cannot count its work shows that it runs.
  control.cancelled = [this, cancelled = control.cancelled] {
    const bool stops = cancelled && cancelled();
    tick();
    return stops;
  };
}

void ProgressLine::report(const char* what, double done, double total) {
  if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) {
    what_ = what;
    done_ = done;
    total_ = total;
  }
  tick();
}

void ProgressLine::tick() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  const Clock::time_point now = Clock::now();
  if (!lock || now < next_) return;
  next_ = now + std::chrono::milliseconds(200);
  is_shown_ = true;
  const std::string amount = !what_       ? ""
                             : total_ > 0 ? fmt::format("{:.0f} of {:.0f} {}, ", done_, total_, what_)
                                          : fmt::format("{:.0f} {}, ", done_, what_);
  terminal_ << fmt::format("{}{:.24}: {}{:.0f} s", erase_line, task_, amount,
                           std::chrono::duration<double>(now - start_).count())
            << std::flush;
}

}  // namespace rel::shell
