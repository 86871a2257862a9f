#pragma once

#include <map>

#include "diagnostics.h"
#include "syntax.h"

/// Reads the fault-tree and stochastic layers of the Open-PSA Model Exchange Format into Rel's own syntax
/// tree. Source: the format's specification, https://github.com/open-psa/mef
namespace rel::mef {

/// Whether a file's name marks it as an Open-PSA model.
bool is_tree_file(std::string_view name);

struct Use {
  /// An import brings no queries.
  bool is_imported = false;
  /// The gate to ask about, if not the only top gate.
  std::string top;
};

struct Tree {
  /// Every definition follows those that it reads.
  syntax::File file;
  /// The functions and components that it calls, each with one of its places.
  std::map<std::string, Span> callees;
};

/// Gives nothing after an error.
std::optional<Tree> read(const Source& source, const Use& use, Diagnostics& diagnostics);

}  // namespace rel::mef
