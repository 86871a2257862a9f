#pragma once

#include <unordered_set>

#include "mef/definitions.h"

namespace rel::mef {

/// With `_` for `-`, and for the dots of a path.
std::string spelling_of(std::string_view name);

/// Gives out the names of the model, each once.
class Names {
 public:
  /// A definition keeps its spelling if it can, and draws a note if not. A private one has its path.
  Names(const Definitions& definitions, Diagnostics& diagnostics);

  const std::string& operator[](int definition) const { return of_definitions_[definition]; }
  /// That name if it is free, or else with a number after it.
  std::string fresh(const std::string& wanted);

 private:
  std::vector<std::string> of_definitions_;
  std::unordered_set<std::string> taken_;
  std::unordered_map<std::string, int> last_numbers_;
};

}  // namespace rel::mef
