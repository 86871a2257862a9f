#include "mef/names.h"

#include <fmt/core.h>

#include <algorithm>

namespace rel::mef {

std::string spelling_of(std::string_view name) {
  std::string spelt = normalised_name(name);
  std::ranges::replace_if(
      spelt, [](char character) { return character == '-' || character == '.'; }, '_');
  return spelt;
}

// Taken from the start are the reserved words, and the names that would hide one of the language's or a
// query.
Names::Names(const Definitions& definitions, Diagnostics& diagnostics)
    : of_definitions_(definitions.all().size()), taken_{"if",         "then",        "else",
                                                        "and",        "or",          "not",
                                                        "mod",        "true",        "false",
                                                        "time",       "pi",          "inf",
                                                        "exp",        "state",       "occupancy",
                                                        "mission",    "probability", "cutsets",
                                                        "importance", "uncertainty"} {
  const auto wanted_by = [](const Definition& definition) {
    return spelling_of(definition.is_private ? definition.prefix + definition.name.text
                                             : definition.name.text);
  };
  // `a_b` has a better claim to that name than `a-b`, and either than a path. A group's name is only a stem.
  for (const int claim : {0, 1, 2}) {
    for (std::size_t i = 0; i < of_definitions_.size(); ++i) {
      const Definition& definition = definitions.all()[i];
      const bool has_hyphen = definition.name.text.find('-') != std::string::npos;
      if (claim != (definition.is_private ? 2 : has_hyphen ? 1 : 0)) continue;
      std::string wanted = wanted_by(definition);
      if (definition.kind == Definition::Kind::Group || taken_.insert(wanted).second)
        of_definitions_[i] = std::move(wanted);
    }
  }
  for (std::size_t i = 0; i < of_definitions_.size(); ++i) {
    if (!of_definitions_[i].empty()) continue;
    const Definition& definition = definitions.all()[i];
    const std::string wanted = wanted_by(definition);
    of_definitions_[i] = fresh(wanted);
    diagnostics.note(definition.name.span,
                     fmt::format("this is called '{}', since '{}' is taken", of_definitions_[i], wanted));
  }
}

std::string Names::fresh(const std::string& wanted) {
  std::string name = wanted;
  while (!taken_.insert(name).second)
    name = fmt::format("{}_{}", wanted, ++last_numbers_.try_emplace(wanted, 1).first->second);
  return name;
}

}  // namespace rel::mef
