// Tables from one reading: a distribution, occupancy, and the importance of each part: Birnbaum's measure,
// criticality, risk achievement worth and risk reduction worth. The compiler lays down four chances for each
// part (front/state_studies.cpp): that its condition holds, that the system is down with the condition forced
// true, the same with it forced false, and that the two differ. The last is Birnbaum's measure, found
// directly so that no digits cancel. Source:
// https://reference.wolfram.com/language/ref/BirnbaumImportance.html, and the pages on
// RiskAchievementImportance and RiskReductionImportance beside it.

#include <fmt/core.h>

#include <numeric>

#include "studies/subject.h"

namespace rel::studies {
namespace {

std::vector<Estimate> read_columns(Subject& subject) {
  Reading reading = subject.read({});
  if (!reading.ok()) subject.fail(reading);
  subject.findings.shortfall = reading.mark;
  return std::move(reading.values);
}

Estimate quotient(const Estimate& top, const Estimate& bottom) {
  Estimate result = ratio(top, bottom);
  result.kind = std::max(top.kind, bottom.kind);
  return result;
}

}  // namespace

Findings distribution(Subject& subject) {
  Reading reading = subject.read({});
  if (!reading.ok()) subject.fail(reading);
  Findings& findings = subject.findings;
  findings.shortfall = reading.mark;
  findings.estimate = reading.values[0];
  findings.histogram = std::move(reading.histogram);
  StudyTable& table = findings.table.emplace(
      StudyTable{"statistic", {}, {{subject.label, subject.columns[0].unit}}, {}, std::move(reading.values)});
  for (const StudyTable::Column& column : subject.columns) table.names.push_back(column.label);
  findings.notes.push_back(fmt::format("from {} histories", reading.histories));
  return std::move(findings);
}

Findings occupancy(Subject& subject) {
  StudyTable table{"state", {}, {{"share", ""}}, {}, read_columns(subject)};
  for (const StudyTable::Column& column : subject.columns) table.names.push_back(column.label);
  subject.findings.table = std::move(table);
  return std::move(subject.findings);
}

Findings blame(Subject& subject, std::vector<std::string> players) {
  Reading reading = subject.read({});
  if (!reading.ok()) subject.fail(reading);
  Findings& findings = subject.findings;
  findings.shortfall = reading.mark;
  const Estimate total = findings.estimate = reading.values[0];
  players.emplace_back("other");
  std::vector<std::size_t> order(reading.shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t row) { return rounded_to_digits(reading.shares[row].value, 9); });
  StudyTable& table =
      findings.table.emplace(StudyTable{"part", {}, {{"loss", subject.columns[0].unit}, {"share", ""}}});
  for (const std::size_t row : order) {
    const Estimate& loss = reading.shares[row];
    Estimate share = quotient({std::fabs(loss.value), loss.error, loss.kind},
                              {std::fabs(total.value), total.error, total.kind});
    share.value = total.value == 0 ? not_a_number : loss.value / total.value + 0;
    table.names.push_back(players[row]);
    table.cells.insert(table.cells.end(), {loss, share});
  }
  if (reading.histories > 0) findings.notes.push_back(fmt::format("from {} histories", reading.histories));
  return std::move(findings);
}

Findings importance(Subject& subject) {
  const std::vector<Estimate> values = read_columns(subject);
  const Estimate& down = values[0];
  std::vector<std::pair<std::string, std::array<Estimate, 4>>> rows;
  for (std::size_t first = 1; first < values.size(); first += ir::Study::importance_columns) {
    // The part counts as failed in whichever case leaves the system worse off.
    const bool fails_when_true = values[first + 1].value > values[first + 2].value;
    const Estimate failed = fails_when_true ? values[first] : values[first].opposite();
    const Estimate& if_failed = values[first + (fails_when_true ? 1 : 2)];
    const Estimate& if_perfect = values[first + (fails_when_true ? 2 : 1)];
    const Estimate& decides = values[first + 3];
    const Estimate critical{decides.value * failed.value,
                            decides.error * (failed.value + failed.error) + decides.value * failed.error,
                            decides.kind};
    rows.push_back(
        {subject.columns[first].label,
         {decides, quotient(critical, down), quotient(if_failed, down), quotient(down, if_perfect)}});
  }
  std::stable_sort(rows.begin(), rows.end(), [](const auto& a, const auto& b) {
    return rounded_to_digits(std::fmax(a.second[1].value, 0), 9) >
           rounded_to_digits(std::fmax(b.second[1].value, 0), 9);
  });
  StudyTable& table = subject.findings.table.emplace(StudyTable{
      "part", {}, {{"birnbaum", ""}, {"criticality", ""}, {"achievement", ""}, {"reduction", ""}}});
  for (const auto& [name, cells] : rows) {
    table.names.push_back(name);
    table.cells.insert(table.cells.end(), cells.begin(), cells.end());
  }
  if (down.value == 0)
    subject.findings.notes.emplace_back("the system is never down, so the ratios have no value");
  return std::move(subject.findings);
}

}  // namespace rel::studies
