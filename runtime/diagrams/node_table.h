#pragma once

// What binary and zero-suppressed diagrams share: a unique table, which stores equal nodes once, and a lossy
// cache of results. Nothing is global, so any number of threads may each have their own.
// Source: Brace, Rudell and Bryant, "Efficient Implementation of a BDD Package", DAC 1990.

#include <cstdint>
#include <vector>

#include "base/control.h"

namespace rel::diagrams {

/// Thrown when a diagram outgrows its budget.
class TooLarge : public NotApplicable {
 public:
  explicit TooLarge(bool by_order = true)
      : NotApplicable("the decision diagram of the independent parts is too large"),
        may_depend_on_order(by_order) {}
  bool may_depend_on_order;
};

struct Budget {
  const Control& control;
  std::size_t nodes;
};

/// The nodes that fit in the memory allowed. `max_states` raises the usual limit, or lowers it.
Budget budget_for(const Control& control, std::size_t max_states);

using Ref = std::uint32_t;
inline constexpr Ref no_ref = ~Ref{0};
inline constexpr std::uint32_t terminal_level = ~std::uint32_t{0};

inline std::uint64_t hash_of(std::uint32_t a, std::uint32_t b, std::uint32_t c) {
  const std::uint64_t mixed = ((std::uint64_t{a} << 32 | b) + c * 0xc2b2ae3d27d4eb4f) * 0x9e3779b97f4a7c15;
  return (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93;
}

struct Node {
  std::uint32_t level;
  Ref low;
  Ref high;
  bool operator==(const Node&) const = default;
};

/// Nodes are numbered as they come, so each comes after its children.
class NodeTable {
 public:
  explicit NodeTable(Budget budget) : budget_(budget) { rehash(); }

  const Node& operator[](std::size_t index) const { return nodes_[index]; }
  std::size_t size() const { return nodes_.size(); }
  const Budget& budget() const { return budget_; }

  std::uint32_t find_or_add(const Node& node) {
    const std::uint64_t hash = hash_of(node.low, node.high, node.level);
    const std::uint32_t tag = tag_of(hash);
    std::size_t place = hash >> shift_;
    for (; slots_[place] != empty; place = (place + 1) & mask_) {
      if ((slots_[place] & ~mask_) == tag && nodes_[slots_[place] & mask_] == node)
        return slots_[place] & mask_;
    }
    if (nodes_.size() >= budget_.nodes) throw TooLarge();
    const auto index = static_cast<std::uint32_t>(nodes_.size());
    nodes_.push_back(node);
    slots_[place] = tag | index;
    if (3 * nodes_.size() > 2 * slots_.size()) rehash();
    return index;
  }

  /// Lets `edit` change the nodes, which must stay distinct.
  void rewrite(const std::function<void(std::vector<Node>&)>& edit) {
    edit(nodes_);
    rehash();
  }

 private:
  static constexpr std::uint32_t empty = ~std::uint32_t{0};

  /// The bits of a slot that a node's number does not need hold some of its hash, which spares most probes a
  /// look at the node.
  std::uint32_t tag_of(std::uint64_t hash) const { return static_cast<std::uint32_t>(hash) & ~mask_; }
  void rehash();

  Budget budget_;
  std::vector<Node> nodes_;
  std::vector<std::uint32_t> slots_;
  std::uint32_t mask_ = 0;
  int shift_ = 0;
};

/// Results by their three arguments. It grows with the work done, and looks at the clock on the way.
class ResultCache {
 public:
  explicit ResultCache(Budget budget) : budget_(budget) {}

  Ref find(Ref a, Ref b, Ref c) const {
    const Entry& entry = entries_[hash_of(a, b, c) >> shift_];
    return entry.a == a && entry.b == b && entry.c == c ? entry.result : no_ref;
  }
  Ref add(Ref a, Ref b, Ref c, Ref result) {
    constexpr std::size_t between_checks = 256;
    if (++work_ % between_checks == 0) review();
    entries_[hash_of(a, b, c) >> shift_] = {a, b, c, result};
    return result;
  }
  void clear() { entries_.assign(entries_.size(), {}); }
  /// The results that were ever added.
  std::size_t work() const { return work_; }

 private:
  struct Entry {
    Ref a = no_ref;
    Ref b = no_ref;
    Ref c = no_ref;
    Ref result = no_ref;
  };
  static constexpr int first_bits = 6;

  void review();

  Budget budget_;
  std::vector<Entry> entries_ = std::vector<Entry>(1 << first_bits);
  int shift_ = 64 - first_bits;
  std::size_t work_ = 0;
};

/// Counts one level of a recursion over diagrams, which must not outgrow the stack of a worker thread.
class Descent {
 public:
  explicit Descent(int& depth) : depth_(depth) {
    constexpr int deepest = 12'000;
    if (depth_ == deepest) throw TooLarge();
    ++depth_;
  }
  ~Descent() { --depth_; }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;

 private:
  int& depth_;
};

}  // namespace rel::diagrams
