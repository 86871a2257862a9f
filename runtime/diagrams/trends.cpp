#include "diagrams/trends.h"

namespace rel::diagrams {
namespace {

/// As in `Gate::slopes`.
int slope_of(const Subcircuit& module, const Subcircuit::Piece& piece, std::size_t operand) {
  const Gate& gate = *piece.gate;
  if (gate.kind == Gate::Kind::Apply) return gate.slopes[operand];
  if (gate.kind == Gate::Kind::Table) return gate.values.back() > gate.values.front() ? 1 : -1;
  if (gate.kind != Gate::Kind::Choice || operand > 0) return 1;
  std::array<double, 2> sides{};
  for (std::size_t side = 0; side < sides.size(); ++side) {
    const Literal literal = piece.operands[1 + side];
    const Gate& chosen = *module.pieces[literal / 2].gate;
    if (chosen.kind != Gate::Kind::Constant) return 0;
    sides[side] = chosen.values[0] + (literal & 1);
  }
  return (sides[0] > sides[1] ? 1 : 0) - (sides[0] < sides[1] ? 1 : 0);
}

}  // namespace

std::vector<Layers::Trend> trends_in(const Subcircuit& module) {
  // A bit for each way in which some path from the root leads to it.
  constexpr int rising = 1;
  constexpr int falling = 2;
  constexpr int both = rising | falling;
  std::vector<int> senses(module.pieces.size());
  senses.back() = module.is_negated ? falling : rising;
  for (std::size_t index = senses.size(); index-- > 0;) {
    const Subcircuit::Piece& piece = module.pieces[index];
    const int reversed = (senses[index] >> 1 | senses[index] << 1) & both;
    for (std::size_t i = 0; i < piece.operands.size(); ++i) {
      const int slope = slope_of(module, piece, i) * ((piece.operands[i] & 1) != 0 ? -1 : 1);
      senses[piece.operands[i] / 2] |= (slope >= 0 ? senses[index] : 0) | (slope <= 0 ? reversed : 0);
    }
  }
  std::vector<Layers::Trend> trends;
  for (const int sense : senses) trends.push_back(static_cast<Layers::Trend>(sense % both));
  return trends;
}

}  // namespace rel::diagrams
