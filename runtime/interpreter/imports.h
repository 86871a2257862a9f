#pragma once

#include "front/program.h"

namespace rel {

/// Reads a model's file. Throws `std::runtime_error` with the reason if it cannot.
ImportResolver::Found read_model_file(const std::string& path, std::size_t most_bytes);

/// Standard modules from the library itself, and files relative to the one that imports them.
ImportResolver default_imports(std::size_t most_bytes = ReadingLimits().file_bytes);

/// The same, but each file is read once.
ImportResolver remembering(ImportResolver imports);

struct StandardModule {
  std::string_view name;
  std::string_view text;
};
std::vector<StandardModule> standard_modules();

}  // namespace rel
