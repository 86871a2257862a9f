// Sifting: each variable in turn is moved through the order by swapping neighbouring levels, and is left
// where the diagrams were smallest. It works on a copy with counted references and a table for each variable,
// which the diagrams themselves do without.
//
// Invariant: a swap rewrites nodes in place, so every reference keeps its function.
// Source: Rudell, "Dynamic Variable Ordering for Ordered Binary Decision Diagrams", ICCAD 1993.

#include "diagrams/sifting.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace rel::diagrams {
namespace {

class Sifter {
 public:
  Sifter(const Bdd& bdd, std::span<const Ref> roots, std::vector<Block>& blocks)
      : blocks_(blocks), control_(bdd.budget().control), size_(bdd.size()) {
    for (const Block& block : blocks) variables_.resize(variables_.size() + block.levels);
    std::iota(variables_.begin(), variables_.end(), 0);
    tables_.resize(variables_.size());
    for (std::uint32_t index = 0; index < size_; ++index) {
      const Node& node = bdd.table()[index];
      cells_.push_back({node.level, node.low, node.high, 0, node.level == terminal_level ? 1U : 0U});
      if (node.level == terminal_level) continue;
      ++cells_[node.low / 2].references;
      ++cells_[node.high / 2].references;
      insert(index);
    }
    for (const Ref root : roots) {
      if (root != no_ref) ++cells_[root / 2].references;
    }
  }

  std::size_t run(std::size_t most_work) {
    std::vector<std::pair<std::size_t, std::uint32_t>> by_size;
    for (std::size_t place = 0, level = 0; place < blocks_.size(); level += blocks_[place++].levels) {
      if (blocks_[place].levels > 0 && tables_[level].count > 1)
        by_size.emplace_back(tables_[level].count, blocks_[place].variable);
    }
    std::ranges::sort(by_size, std::greater());
    for (const auto& [size, variable] : by_size) {
      if (work_ > most_work) break;
      control_.check();
      sift_block(std::ranges::find(blocks_, variable, &Block::variable) - blocks_.begin());
    }
    return work_;
  }

  /// Lists the nodes from the bottom up, so that each comes after its children.
  std::vector<Node> nodes(std::span<Ref> roots) const {
    std::vector<Node> listed;
    std::vector<Ref> moved(cells_.size());
    const auto follow = [&](Ref f) { return moved[f / 2] + (f & 1); };
    const auto add = [&](std::uint32_t index, const Node& node) {
      moved[index] = static_cast<Ref>(2 * listed.size());
      listed.push_back(node);
    };
    for (std::uint32_t index = 0; index < cells_.size(); ++index) {
      if (cells_[index].variable == terminal_level) add(index, {terminal_level, cells_[index].low, 0});
    }
    for (auto level = static_cast<std::uint32_t>(variables_.size()); level-- > 0;) {
      for (const std::uint32_t first : tables_[variables_[level]].buckets) {
        for (std::uint32_t index = first; index != 0; index = cells_[index].next)
          add(index, {level, follow(cells_[index].low), follow(cells_[index].high)});
      }
    }
    for (Ref& root : roots) root = root == no_ref ? root : follow(root);
    return listed;
  }

 private:
  /// A variable is named by the level that it began at. Cell 0 is a terminal, so 0 ends a chain.
  struct Cell {
    std::uint32_t variable;
    Ref low;
    Ref high;
    std::uint32_t next;
    std::uint32_t references;
  };
  struct Table {
    std::vector<std::uint32_t> buckets = std::vector<std::uint32_t>(1);
    std::size_t count = 0;

    std::uint32_t& bucket(Ref low, Ref high) {
      return buckets[hash_of(low, high, 0) >> 32 & (buckets.size() - 1)];
    }
  };

  void resize(Table& table) {
    for (std::uint32_t index :
         std::exchange(table.buckets, std::vector<std::uint32_t>(std::bit_ceil(table.count + 1)))) {
      while (index != 0) {
        Cell& cell = cells_[index];
        index = std::exchange(cell.next, std::exchange(table.bucket(cell.low, cell.high), index));
      }
    }
  }

  void insert(std::uint32_t index) {
    Cell& cell = cells_[index];
    Table& table = tables_[cell.variable];
    cell.next = std::exchange(table.bucket(cell.low, cell.high), index);
    if (++table.count > 2 * table.buckets.size()) resize(table);
  }

  /// Gives a reference that has been counted.
  Ref make(std::uint32_t variable, Ref low, Ref high) {
    if (low == high) {
      ++cells_[low / 2].references;
      return low;
    }
    const Ref flip = low & 1;
    std::uint32_t index = tables_[variable].bucket(low ^ flip, high ^ flip);
    while (index != 0 && (cells_[index].low != (low ^ flip) || cells_[index].high != (high ^ flip)))
      index = cells_[index].next;
    if (index == 0) {
      if (free_ == 0) cells_.emplace_back();
      index = free_ == 0 ? static_cast<std::uint32_t>(cells_.size() - 1)
                         : std::exchange(free_, cells_[free_].next);
      cells_[index] = {variable, low ^ flip, high ^ flip, 0, 0};
      ++cells_[low / 2].references;
      ++cells_[high / 2].references;
      ++size_;
      insert(index);
    }
    ++cells_[index].references;
    return 2 * index + flip;
  }

  /// Only a node of the variable that moves up can die in a swap, and its children live on.
  void release(Ref f) {
    Cell& cell = cells_[f / 2];
    if (--cell.references > 0) return;
    Table& table = tables_[cell.variable];
    std::uint32_t* link = &table.bucket(cell.low, cell.high);
    while (*link != f / 2) link = &cells_[*link].next;
    *link = std::exchange(cell.next, std::exchange(free_, f / 2));
    --cells_[cell.low / 2].references;
    --cells_[cell.high / 2].references;
    --table.count;
    --size_;
  }

  void swap_levels(std::size_t level) {
    const std::uint32_t upper = variables_[level];
    const std::uint32_t lower = variables_[level + 1];
    std::swap(variables_[level], variables_[level + 1]);
    ++work_;
    if (tables_[lower].count == 0) return;
    Table& table = tables_[upper];
    if (table.buckets.size() > 4 * (table.count + 1)) resize(table);
    work_ += table.count;
    moving_.clear();
    for (std::uint32_t& first : table.buckets) {
      for (std::uint32_t* link = &first; *link != 0;) {
        Cell& cell = cells_[*link];
        if (cells_[cell.low / 2].variable == lower || cells_[cell.high / 2].variable == lower) {
          moving_.push_back(std::exchange(*link, cell.next));
        } else {
          link = &cell.next;
        }
      }
    }
    table.count -= moving_.size();
    const auto cofactors = [&](Ref f) {
      const Cell& cell = cells_[f / 2];
      return cell.variable == lower ? std::array{cell.low ^ (f & 1), cell.high ^ (f & 1)} : std::array{f, f};
    };
    for (const std::uint32_t index : moving_) {
      const Cell old = cells_[index];
      const auto [f00, f01] = cofactors(old.low);
      const auto [f10, f11] = cofactors(old.high);
      const Ref low = make(upper, f00, f10);
      const Ref high = make(upper, f01, f11);
      cells_[index] = {lower, low, high, 0, old.references};
      insert(index);
      release(old.low);
      release(old.high);
    }
  }

  /// Swaps a block with the next. `level` is where the first of them begins.
  void swap_blocks(std::size_t place, std::size_t level) {
    for (std::size_t moved = 0; moved < blocks_[place + 1].levels; ++moved) {
      for (std::size_t passed = blocks_[place].levels; passed-- > 0;) swap_levels(level + moved + passed);
    }
    std::swap(blocks_[place], blocks_[place + 1]);
  }

  void sift_block(std::size_t place) {
    // A way that has made the diagrams so much larger is given up.
    constexpr double most_growth = 1.2;
    std::size_t level = 0;
    for (std::size_t above = 0; above < place; ++above) level += blocks_[above].levels;
    std::size_t best = place;
    std::size_t least = size_;
    const auto step = [&](bool is_down) {
      if (is_down) {
        swap_blocks(place, level);
        level += blocks_[place++].levels;
      } else {
        level -= blocks_[--place].levels;
        swap_blocks(place, level);
      }
      if (size_ < least) best = place;
      least = std::min(least, size_);
    };
    const std::size_t start = place;
    const bool is_low = 2 * place > blocks_.size();
    for (const bool is_down : {is_low, !is_low}) {
      while (place != start) step(is_down);
      const auto has_grown = [&] {
        return static_cast<double>(size_) > most_growth * static_cast<double>(least);
      };
      while ((is_down ? place + 1 < blocks_.size() : place > 0) && !has_grown()) step(is_down);
    }
    while (place != best) step(place < best);
  }

  std::vector<Block>& blocks_;
  const Control& control_;
  std::vector<Cell> cells_;
  std::vector<Table> tables_;
  /// By level.
  std::vector<std::uint32_t> variables_;
  std::vector<std::uint32_t> moving_;
  std::uint32_t free_ = 0;
  std::size_t size_;
  std::size_t work_ = 0;
};

}  // namespace

std::size_t sift(Bdd& bdd, std::span<Ref> roots, std::vector<Block>& blocks, std::size_t most_work) {
  Sifter sifter(bdd, roots, blocks);
  const std::size_t work = sifter.run(most_work);
  bdd.replace(sifter.nodes(roots));
  return work;
}

}  // namespace rel::diagrams
