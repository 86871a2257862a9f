#pragma once

#include <array>
#include <string>
#include <string_view>

namespace rel {

/// One unit is `numerator / denominator` hours to the given power. Dividing last keeps `30 min` exact.
struct Unit {
  std::string_view name;
  double numerator;
  double denominator;
  int power;
  /// Whatever a model calls by this name hides the unit, however it is spaced.
  bool gives_way = false;
};

inline constexpr std::array<Unit, 8> units = {{{"s", 1, 3600, 1},
                                               {"min", 1, 60, 1},
                                               {"h", 1, 1, 1},
                                               {"d", 24, 1, 1},
                                               {"wk", 168, 1, 1},
                                               {"mo", 730, 1, 1, true},
                                               {"yr", 8760, 1, 1},
                                               {"FIT", 1, 1e9, -1}}};

constexpr const Unit* find_unit(std::string_view name) {
  for (const Unit& unit : units) {
    if (unit.name == name) return &unit;
  }
  return nullptr;
}

/// How a unit such as "h" or "1/h" is written after a number.
inline std::string unit_suffix(const std::string& unit) {
  if (unit.empty()) return "";
  return unit.starts_with("1/") ? unit.substr(1) : " " + unit;
}

}  // namespace rel
