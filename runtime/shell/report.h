#pragma once

#include "interpreter/verification.h"

namespace rel::shell {

/// What a run found. Without `--verify`, a query's entry holds its result alone.
struct Report {
  std::vector<Verification> queries;
  std::vector<Result> requirements;
  bool is_verified = false;
  bool has_units = false;
};

std::string as_text(const Report& report);
std::string as_explanation(const Report& report);
std::string as_json(const Report& report);

}  // namespace rel::shell
