#include "parts/bounding.h"

#include <fmt/core.h>

#include "diagrams/truncation.h"

namespace rel::parts {

void bound_by_truncation(const Toolkit& toolkit, diagrams::Circuit circuit, Answer& answer) {
  // A chance with a larger relative error than this adds its absolute one instead.
  constexpr double loosest = 1e-4;
  constexpr double cheap_histories = 1e7;
  const Request& request = toolkit.request;
  std::vector<std::vector<double>> rows(circuit.arities.size());
  diagrams::Chances chances;
  Accuracy accuracy;
  auto share = answer.shares.begin();
  for (std::size_t input = 0; input < rows.size(); ++input) {
    double relative = 0;
    for (; rows[input].size() < circuit.arities[input]; ++share) {
      rows[input].push_back(std::max(share->value, 0.0));
      const bool is_relative = share->error < loosest * share->value;
      relative = std::max(relative, is_relative ? share->error / share->value : 0);
      accuracy.absolute += is_relative ? 0 : share->error;
    }
    accuracy.relative += 2 * relative + 8 * epsilon * static_cast<double>(rows[input].size());
    chances.push_back(&rows[input]);
  }
  simplify(circuit, request.control);
  const auto [yes, no, open] =
      diagrams::bounds_by_truncation(circuit, chances, request.numerical_precision, toolkit.budget());
  answer.shares.clear();
  answer.estimate = {yes + open / 2, 0, ErrorKind::Bound, no + open / 2};
  const double scale = answer.estimate.scale();
  const double error = answer.estimate.error =
      open / 2 + 2 * std::expm1(accuracy.relative) * scale + accuracy.absolute;
  answer.method = "each part alone, between the bounds of truncated decision diagrams";
  if (answer.estimate.meets(request.numerical_precision)) return;
  // Rounding to six digits must not narrow them.
  constexpr double shown = 5e-6;
  const std::string reason =
      fmt::format("{}, and truncation proves only that the value lies in {:.6g} .. {:.6g}",
                  diagrams::TooLarge().what(), std::max((answer.estimate.value - error) * (1 - shown), 0.0),
                  std::min((answer.estimate.value + error) * (1 + shown), 1.0));
  const bool is_beaten =
      !answer.estimate.meets(request.simulated_precision) && 4 * scale / (error * error) < cheap_histories;
  if (is_beaten && !toolkit.only) throw NotApplicable(reason);
  answer.shortfall = reason;
}

}  // namespace rel::parts
