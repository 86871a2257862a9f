#pragma once

// Who `blame` shares a measure among: the regimes, the parts with variables of their own, and the top level.

#include "model/executor.h"

namespace rel {

/// Only those that the measure reads, or that earn by it, are listed. The others would get nothing.
struct Players {
  Players(const Instance& instance, const ir::Measure& measure);

  /// The rows of an answer are the players, and then this one: what is left with all of them taken out.
  std::size_t other() const { return names.size(); }

  std::vector<std::string> names;
  /// By player, those of its variables that the subject reads.
  std::vector<std::vector<int>> variables;
  /// By variable; -1 for one that is not read.
  std::vector<int> of_variable;
  /// In step with `impulses_by_part`.
  std::vector<int> of_impulses;
  /// The likeliest initial values, at which a player that is taken out is read.
  std::vector<std::int32_t> nominal;
};

/// The parts and regimes that own some of these variables and none of those that the expression reads. A part
/// stands for its own parts, unless one of those is read.
std::vector<std::string> parts_unread_by(const ir::Model& model, ir::ExprId expression,
                                         const std::vector<int>& variables);

}  // namespace rel
