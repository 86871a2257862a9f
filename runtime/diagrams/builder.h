#pragma once

// Builds the diagram of a module gate by gate, in one order of the variables. A variable with m values takes
// as many levels as m - 1 has bits.

#include "diagrams/layers.h"
#include "diagrams/modules.h"
#include "diagrams/sifting.h"

namespace rel::diagrams {

/// What a piece that is a variable stands for.
struct Variable {
  /// As in `Layers::Level`.
  std::size_t number = 0;
  /// By macrostate.
  std::vector<double> values;
};

class Builder {
 public:
  /// `variables` go by piece, and `order` lists those pieces. If it `sifts`, the order changes whenever the
  /// diagrams have doubled.
  Builder(const Subcircuit& module, const std::vector<Variable>& variables,
          const std::vector<std::uint32_t>& order, const Budget& budget, bool sifts);

  /// Goes on until it is done or its work has passed the limit, and says whether it is done. Throws
  /// `TooLarge`.
  bool run(std::size_t most_work);
  Layers finish() const;

 private:
  void place_blocks();
  void tidy();
  /// Adds one more operand to the "and" under way, and says whether that was the last.
  bool conjoin_next(const Subcircuit::Piece& piece);
  Ref read(Literal literal) const;
  Ref table(std::size_t variable, const std::vector<double>& values);
  Ref result_of(const Subcircuit::Piece& piece);
  Ref at_least(std::size_t count, std::vector<Ref> operands);
  Ref network(const Gate& gate, const std::vector<Ref>& operands);

  const Subcircuit& module_;
  const std::vector<Variable>& variables_;
  Bdd bdd_;
  std::vector<Block> blocks_;
  /// By piece. A result is dropped when it has no more readers.
  std::vector<std::uint32_t> first_levels_;
  std::vector<Ref> results_;
  std::vector<std::size_t> readers_;
  std::size_t next_ = 0;
  /// What the "and" under way still lacks.
  std::vector<Literal> waiting_;
  /// Sizes.
  std::size_t collect_at_;
  std::size_t sift_at_;
  std::size_t sifting_work_ = 0;
};

}  // namespace rel::diagrams
