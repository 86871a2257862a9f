#include <nlohmann/json.hpp>

#include "shell/report.h"

namespace rel::shell {
namespace {

using Json = nlohmann::ordered_json;

Json number(double value) {
  if (std::isinf(value)) return value > 0 ? "inf" : "-inf";
  return std::isnan(value) ? Json() : Json(value);
}

Json describe(const Result& result) {
  constexpr std::array kinds = {"bound", "estimate", "confidence"};
  const Estimate& estimate = result.estimate;
  Json json{{"name", result.name},
            {"value", number(estimate.value)},
            {"unit", result.unit},
            {"error", number(estimate.stated_error())},
            {"error_kind", kinds[static_cast<int>(estimate.kind)]},
            {"method", result.method},
            {"converged", result.shortfall.empty()}};
  if (!result.shortfall.empty()) json["shortfall"] = result.shortfall;
  if (estimate.is_probability()) json["complement"] = estimate.complement;
  if (result.time) json["arguments"] = {{"time", *result.time}};
  std::uint64_t histories = 0;
  for (const Answer& answer : result.answers) {
    histories += answer.histories;
    if (!answer.reason.empty() && !json.contains("reason")) json["reason"] = answer.reason;
  }
  if (histories > 0) json["runs"] = histories;
  return json;
}

}  // namespace

std::string as_json(const Report& report) {
  Json results = Json::array();
  for (const Verification& entry : report.queries) {
    Json json = describe(entry.result);
    if (report.is_verified) {
      constexpr std::array verdicts = {"agree", "disagree", "unverified"};
      json["verify"] = {{"verdict", verdicts[static_cast<int>(entry.verdict)]}};
      if (!entry.reason.empty()) json["verify"]["reason"] = entry.reason;
      if (entry.simulated) json["verify"]["simulation"] = describe(*entry.simulated);
    }
    results.push_back(std::move(json));
  }
  Json document{{"format", 1}, {"results", std::move(results)}};
  for (const Result& requirement : report.requirements) {
    constexpr std::array verdicts = {"failed", "holds", "undecided"};
    const auto truth = requirement.truth.value_or(Result::Truth::Undecided);
    document["requirements"].push_back(
        {{"condition", requirement.name}, {"status", verdicts[static_cast<int>(truth)]}});
  }
  return document.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace rel::shell
