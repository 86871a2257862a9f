#pragma once

#include <string>

#include "jit/shapes.h"

namespace llvm {
class Module;
}

namespace rel::jit {

/// The names under which generated code finds the host's functions.
inline constexpr const char* power_symbol = "rel_power";
inline constexpr const char* modulo_symbol = "rel_modulo";
inline constexpr const char* external_symbol = "rel_external";
inline constexpr const char* law_symbol = "rel_law_function";
inline std::string math_symbol(const ir::MathFunction& function) {
  return "rel_" + std::string(function.name);
}

/// Adds a function with the signature of `Kernel::body` to the module.
void emit_body(llvm::Module& module, const Shape& shape, const std::string& name);

}  // namespace rel::jit
