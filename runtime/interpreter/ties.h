#pragma once

// The structure function takes its conditions as free of each other. Those that read one variable, such as
// the ways in which a part can fail, are not: some combinations of their values do not exist.

#include <set>

#include "parts/lowering.h"

namespace rel {

struct Tie {
  /// Places in the list of conditions.
  std::vector<std::size_t> members;
  /// The values that they can have together; none if that could not be worked out.
  std::set<std::vector<bool>> possible;
};

std::vector<Tie> ties_among(const Instance& instance, const std::vector<ir::ExprId>& conditions,
                            std::optional<double> time);

/// Why "failed while all others work" has no meaning for its members, or nothing. `failed` gives the value of
/// each condition when it has failed, and `name_of` the words for that.
std::string obstacle_to_cut_sets(const Tie& tie, const std::vector<std::uint32_t>& failed,
                                 const std::function<std::string(std::size_t)>& name_of);

/// Makes a condition over the conditions true in the combinations that do not exist, so that none is a cut.
void spare_impossible(parts::Lowered& up, const Tie& tie);

}  // namespace rel
