// Tables from one reading: a distribution, occupancy, and the importance of each part: Birnbaum's measure,
// criticality, risk achievement worth and risk reduction worth. They come from four chances for each
// part: that its condition holds, that the system is down with the condition forced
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

std::array<Estimate, 4> importance_of(const std::vector<Estimate>& columns, const ir::Structure& structure,
                                      std::size_t part) {
  const std::size_t first = 1 + part * ir::Study::importance_columns;
  const Estimate& down = columns[0];
  // Unless its `up` tells, the part counts as failed in whichever case leaves the system worse off.
  const bool fails_when_true =
      !structure.conditions[part].if_working.value_or(columns[first + 1].value <= columns[first + 2].value);
  const Estimate failed = fails_when_true ? columns[first] : columns[first].opposite();
  const Estimate& if_failed = columns[first + (fails_when_true ? 1 : 2)];
  const Estimate& if_perfect = columns[first + (fails_when_true ? 2 : 1)];
  const Estimate& decides = columns[first + 3];
  const Estimate critical{decides.value * failed.value,
                          decides.error * (failed.value + failed.error) + decides.value * failed.error,
                          decides.kind};
  return {decides, quotient(critical, down), quotient(if_failed, down), quotient(down, if_perfect)};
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

std::vector<double> criticalities(const std::vector<Estimate>& columns, const ir::Structure& structure) {
  std::vector<double> values;
  for (std::size_t part = 0; part < structure.conditions.size(); ++part)
    values.push_back(std::fmax(importance_of(columns, structure, part)[1].value, 0));
  return values;
}

StudyTable importance(const std::vector<Estimate>& columns, const ir::Structure& structure) {
  std::vector<double> ranks = criticalities(columns, structure);
  for (double& rank : ranks) rank = rounded_to_digits(rank, 9);
  std::vector<std::size_t> order(ranks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t part) { return ranks[part]; });
  StudyTable table{
      "part", {}, {{"birnbaum", ""}, {"criticality", ""}, {"achievement", ""}, {"reduction", ""}}};
  for (const std::size_t part : order) {
    table.names.push_back(structure.conditions[part].label);
    std::ranges::copy(importance_of(columns, structure, part), std::back_inserter(table.cells));
  }
  return table;
}

}  // namespace rel::studies
