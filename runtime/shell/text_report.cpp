#include <fmt/core.h>

#include <set>

#include "shell/number_format.h"
#include "shell/report.h"
#include "shell/table.h"
#include "simulation/simulation.h"

namespace rel::shell {
namespace {

using Truth = Result::Truth;

std::string how(const Result& result) {
  if (result.answers.empty()) return result.shortfall.empty() ? result.method : "";
  std::uint64_t histories = 0;
  for (const Answer& answer : result.answers) histories += answer.histories;
  if (result.estimate.kind != ErrorKind::Confidence) return result.method;
  const bool is_split = std::any_of(result.answers.begin(), result.answers.end(), [](const Answer& answer) {
    return answer.method == simulation::splitting_method;
  });
  return fmt::format("{} (95%, {} histories{})", result.method, histories, is_split ? " with splitting" : "");
}

void add_result(Table& table, const std::string& label, const Result& result, bool has_units,
                const std::string& remark = "") {
  ShownEstimate shown = show(result.estimate, result.unit);
  if (result.truth)
    shown = {result.truth == Truth::Undecided ? "undecided"
             : result.truth == Truth::Yes     ? "true"
                                              : "false",
             ""};
  if (result.time) shown.value += " at " + show_time(*result.time, has_units);
  table.add_row({label, label.empty() ? "" : "=", shown.value, shown.error, how(result) + remark});
  std::set<std::string> reasons;
  for (const Answer& answer : result.answers) {
    if (!answer.reason.empty() && reasons.insert(answer.reason).second)
      table.add_line("  simulated because " + answer.reason);
  }
  const bool is_bound = result.answers.size() == 1 && result.answers[0].unobserved;
  if (!result.shortfall.empty()) {
    table.add_line("  INCOMPLETE: " + result.shortfall);
  } else if (is_bound) {
    table.add_line("  never observed, so this is only a bound");
  }
}

}  // namespace

std::string as_text(const Report& report) {
  Table table;
  for (const Verification& entry : report.queries) {
    add_result(table, entry.result.name, entry.result, report.has_units);
    if (!report.is_verified) continue;
    using Verdict = Verification::Verdict;
    if (entry.simulated) {
      add_result(table, "", *entry.simulated, report.has_units,
                 entry.verdict == Verdict::Agree      ? ": they agree"
                 : entry.verdict == Verdict::Disagree ? ": they DISAGREE"
                                                      : "");
    }
    if (entry.verdict == Verdict::Unverified) table.add_line("  not verified: " + entry.reason);
  }
  for (const Result& requirement : report.requirements) {
    const char* verdict = requirement.truth == Truth::Yes  ? "holds"
                          : requirement.truth == Truth::No ? "FAILED"
                                                           : "undecided";
    const bool straddles = requirement.truth == Truth::Undecided && requirement.shortfall.empty();
    table.add_line(fmt::format("require {}: {}{}", requirement.name, verdict,
                               straddles ? " (the error straddles the threshold)" : ""));
    if (!requirement.shortfall.empty()) table.add_line("  INCOMPLETE: " + requirement.shortfall);
  }
  return table.text();
}

}  // namespace rel::shell
