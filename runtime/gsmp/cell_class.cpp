#include "gsmp/cell_class.h"

namespace rel::gsmp {
namespace {

/// The tracks and panels of a cell's creeping ages.
using Creep = std::vector<std::pair<std::size_t, int>>;

Creep creep_of(const Kernel& kernel, NodeId id) {
  const auto& [frame, panels] = kernel.cell(id);
  Creep creep;
  for (int axis = 0; axis < std::ssize(panels); ++axis) {
    const std::size_t track = kernel.mesh().tracks().of(frame, axis);
    if (kernel.mesh().tracks().creeps(track)) creep.emplace_back(track, panels[axis]);
  }
  std::ranges::sort(creep);
  return creep;
}

std::map<NodeId, std::uint32_t> places_of(const std::vector<NodeId>& cells) {
  std::map<NodeId, std::uint32_t> places;
  for (const NodeId cell : cells) places.emplace(cell, places.size());
  return places;
}

/// Puts the cells in the order of a sweep, and gives the cycle of creeping steps that each lies on, or -1.
std::vector<int> arrange(const Kernel& kernel, std::vector<NodeId>& cells) {
  const std::map<NodeId, std::uint32_t> places = places_of(cells);
  std::vector<Creep> creeps;
  for (const NodeId cell : cells) creeps.push_back(creep_of(kernel, cell));
  SparseRows steps;
  for (std::size_t place = 0; place < cells.size(); ++place) {
    for (const Rows::Block& block : kernel.rows()[cells[place]].blocks) {
      const auto target = places.find(block.target);
      if (!creeps[place].empty() && target != places.end() && creeps[target->second] == creeps[place])
        steps.add(target->second, 1);
    }
    steps.end_row();
  }
  const Components cycles(steps);
  std::vector<std::tuple<Creep, int, Cell, NodeId>> order;
  for (std::size_t place = 0; place < cells.size(); ++place) {
    const int upstream_first =
        creeps[place].empty() ? -1 : static_cast<int>(cycles.size() - cycles.of[place]);
    order.emplace_back(creeps[place], upstream_first, kernel.cell(cells[place]), cells[place]);
  }
  std::ranges::sort(order);
  std::vector<int> numbers;
  for (std::size_t place = 0; place < cells.size(); ++place) {
    cells[place] = std::get<3>(order[place]);
    numbers.push_back(std::get<1>(order[place]));
  }
  return numbers;
}

}  // namespace

CellClass::CellClass(const Kernel& kernel, std::vector<NodeId> members,
                     const std::function<bool(NodeId)>& is_outside)
    : cells(std::move(members)) {
  constexpr std::ptrdiff_t largest_knot = 400;
  const std::vector<int> cycles = cells.size() > 1 ? arrange(kernel, cells) : std::vector{-1};
  std::map<FrameId, NodeId> numbers;
  for (const NodeId cell : cells) {
    frames.push_back(numbers.try_emplace(kernel.cell(cell).frame, numbers.size()).first->second);
    starts.push_back(starts.back() + static_cast<std::ptrdiff_t>(kernel.sites_in(cell)));
  }
  frame_count = numbers.size();
  const std::map<NodeId, std::uint32_t> places = places_of(cells);
  for (std::uint32_t begin = 0, end = 0; begin < cells.size(); begin = end) {
    for (++end; end < cells.size() && cycles[end] == cycles[begin];) ++end;
    const bool is_knot = cycles[begin] >= 0 && starts[end] - starts[begin] <= largest_knot;
    Knot knot{begin, end};
    for (std::uint32_t from = begin; from < end; ++from) {
      const std::vector<Rows::Block>& blocks = kernel.rows()[cells[from]].blocks;
      for (std::uint32_t block = 0; block < blocks.size(); ++block) {
        const auto target = places.find(blocks[block].target);
        if (target == places.end() || is_outside(target->first)) {
          exits.push_back({from, 0, block});
          continue;
        }
        const std::uint32_t to = target->second;
        (is_knot && to >= begin && to < end ? knot.links
         : to > from                        ? forward
                                            : backward)
            .push_back({from, to, block});
      }
    }
    if (!knot.links.empty()) knots.push_back(std::move(knot));
  }
}

}  // namespace rel::gsmp
