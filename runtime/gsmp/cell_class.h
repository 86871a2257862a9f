#pragma once

// A communicating class of a kernel's cells, laid out for block Gauss-Seidel sweeps. They follow the frames
// as those were found, and the ages upwards. An age that creeps through a panel in many small steps would
// take as many sweeps, so the cells that hand it round are one block, which is solved directly.

#include "gsmp/kernel.h"

namespace rel::gsmp {

struct CellClass {
  /// A block of the kernel, between two places among `cells`.
  struct Link {
    std::uint32_t from;
    std::uint32_t to;
    /// Among the rows of `from`.
    std::uint32_t block;
  };
  /// Neighbouring places that are solved together.
  struct Knot {
    std::uint32_t begin;
    std::uint32_t end;
    std::vector<Link> links;
  };

  /// Blocks that lead to a cell for which `is_outside` holds are exits, even if it is a member.
  CellClass(const Kernel& kernel, std::vector<NodeId> members, const std::function<bool(NodeId)>& is_outside);

  std::ptrdiff_t size() const { return starts.back(); }
  std::ptrdiff_t size_of(std::size_t place) const { return starts[place + 1] - starts[place]; }

  std::vector<NodeId> cells;
  /// By place: its first site, and the number of its frame within the class.
  std::vector<std::ptrdiff_t> starts{0};
  std::vector<NodeId> frames;
  NodeId frame_count = 0;
  /// Each list is in the order of the places that it leads from, and has no link of a knot.
  std::vector<Link> forward;
  std::vector<Link> backward;
  /// Their `to` means nothing.
  std::vector<Link> exits;
  std::vector<Knot> knots;
};

}  // namespace rel::gsmp
