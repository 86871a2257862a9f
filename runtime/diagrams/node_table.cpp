#include "diagrams/node_table.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/resources.h"

namespace rel::diagrams {

Budget budget_for(const Control& control, std::size_t max_states) {
  // A node, its share of the unique table and the cache, and its copy in the finished diagram.
  constexpr std::size_t bytes_per_node = 56;
  constexpr std::size_t fewest = 1 << 12;
  constexpr std::size_t most = 1 << 29;
  const std::size_t allowed = std::min(max_states, most) / 2 * 3;
  return {control, std::max(fewest, std::min(allowed, usable_memory(control.memory) / bytes_per_node))};
}

void NodeTable::rehash() {
  constexpr std::size_t fewest_slots = 64;
  const std::size_t size = std::max({fewest_slots, slots_.size(), std::bit_ceil(2 * nodes_.size())});
  slots_ = {};
  slots_.assign(size, empty);
  mask_ = static_cast<std::uint32_t>(size - 1);
  shift_ = 64 - std::countr_zero(size);
  const auto hash_at = [&](std::size_t index) {
    return hash_of(nodes_[index].low, nodes_[index].high, nodes_[index].level);
  };
  for (std::uint32_t index = 0; index < nodes_.size(); ++index) {
    constexpr std::size_t ahead = 16;
    if (index + ahead < nodes_.size()) __builtin_prefetch(&slots_[hash_at(index + ahead) >> shift_]);
    const std::uint64_t hash = hash_at(index);
    std::size_t place = hash >> shift_;
    while (slots_[place] != empty) place = (place + 1) & mask_;
    slots_[place] = tag_of(hash) | index;
  }
}

void ResultCache::review() {
  constexpr std::size_t between_looks = 1 << 16;
  // Results that are found again and again make no nodes, so the work has a limit of its own.
  constexpr std::size_t work_per_node = 6;
  if (work_ % between_looks == 0) budget_.control.check();
  if (work_ > work_per_node * budget_.nodes) throw TooLarge();
  if (work_ < 4 * entries_.size() || 4 * entries_.size() > budget_.nodes) return;
  const std::vector<Entry> old = std::exchange(entries_, std::vector<Entry>(2 * entries_.size()));
  --shift_;
  for (const Entry& entry : old) {
    if (entry.a != no_ref) entries_[hash_of(entry.a, entry.b, entry.c) >> shift_] = entry;
  }
}

}  // namespace rel::diagrams
