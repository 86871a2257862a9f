#pragma once

#include "diagrams/bdd.h"

namespace rel::diagrams {

/// A variable with several values takes several levels, which stay together.
struct Block {
  std::uint32_t variable;
  std::uint32_t levels;
};

/// Reorders the blocks so that the diagrams get smaller, and gives the nodes visited, which are at most about
/// `most_work`. The roots keep their functions. There must be no garbage.
std::size_t sift(Bdd& bdd, std::span<Ref> roots, std::vector<Block>& blocks, std::size_t most_work);

}  // namespace rel::diagrams
