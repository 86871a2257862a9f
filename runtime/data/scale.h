#pragma once

// Units as people write them over a column, such as "h", "per 10^6 h", "m3/h" and "%/yr".

#include <optional>
#include <string_view>

namespace rel::data {

/// A number in this unit is `numerator / denominator` times hours to the power.
struct Scale {
  double numerator = 1;
  double denominator = 1;
  int power = 0;
  bool is_percentage = false;
  /// It is a unit of time or rate, but has a factor that cannot be read with certainty.
  bool is_doubtful = false;
};

/// Nothing for a unit that is no concern of Rel's, such as "MW" or "$/t".
std::optional<Scale> scale_of(std::string_view written);

}  // namespace rel::data
