#include "diagrams/builder.h"

#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "diagrams/frontier.h"
#include "diagrams/summation.h"
#include "diagrams/trends.h"

namespace rel::diagrams {
namespace {

/// Sifting is quick and gains most while the diagrams are small. Collecting pays only once they are large.
constexpr std::size_t first_sifted = 4000;
constexpr std::size_t first_collected = 1'000'000;

bool comes_before(double a, double b) { return std::isnan(b) ? !std::isnan(a) : a < b; }

}  // namespace

Builder::Builder(const Subcircuit& module, const std::vector<Variable>& variables,
                 const std::vector<std::uint32_t>& order, const Budget& budget, bool sifts)
    : module_(module),
      variables_(variables),
      bdd_(budget),
      first_levels_(module.pieces.size()),
      results_(module.pieces.size(), no_ref),
      readers_(module.pieces.size()),
      collect_at_(std::min(sifts ? first_sifted : first_collected, budget.nodes / 2)),
      sift_at_(sifts ? first_sifted : std::numeric_limits<std::size_t>::max()) {
  for (const std::uint32_t piece : order)
    blocks_.push_back(
        {piece, static_cast<std::uint32_t>(std::bit_width(variables[piece].values.size() - 1))});
  place_blocks();
  for (const Subcircuit::Piece& piece : module.pieces) {
    for (const Literal operand : piece.operands) ++readers_[operand / 2];
  }
}

bool Builder::run(std::size_t most_work) {
  while (next_ < results_.size() && bdd_.work() + sifting_work_ <= most_work) {
    if (bdd_.size() >= collect_at_) tidy();
    const Subcircuit::Piece& piece = module_.pieces[next_];
    if (piece.is_variable) {
      if (piece.gate->kind != Gate::Kind::Input) results_[next_] = table(next_, variables_[next_].values);
    } else if (piece.gate->kind != Gate::Kind::And) {
      results_[next_] = result_of(piece);
    } else if (!conjoin_next(piece)) {
      continue;
    }
    for (const Literal operand : piece.operands) {
      if (--readers_[operand / 2] == 0) results_[operand / 2] = no_ref;
    }
    ++next_;
  }
  return next_ == results_.size();
}

void Builder::place_blocks() {
  std::uint32_t level = 0;
  for (const Block& block : blocks_)
    first_levels_[block.variable] = std::exchange(level, level + block.levels);
}

void Builder::tidy() {
  // In visits to nodes, each of which costs about a quarter of a step of `apply`.
  constexpr std::size_t work_per_node = 400;
  constexpr std::size_t most_work = 20'000'000;
  constexpr std::size_t visits_per_step = 4;
  bdd_.collect(results_);
  if (bdd_.size() > sift_at_) {
    sifting_work_ +=
        sift(bdd_, results_, blocks_, std::min(work_per_node * bdd_.size(), most_work)) / visits_per_step;
    place_blocks();
    sift_at_ = std::max(first_sifted, 2 * bdd_.size());
  }
  const std::size_t room = bdd_.budget().nodes - bdd_.size();
  if (room < bdd_.size() / 4) throw TooLarge();
  collect_at_ = std::max(collect_at_, bdd_.size() + std::min(bdd_.size(), room / 2));
}

// From the deepest operand up, since one that lies above all the others is added in a single step.
bool Builder::conjoin_next(const Subcircuit::Piece& piece) {
  Ref& result = results_[next_];
  if (result == no_ref) {
    result = Bdd::one;
    waiting_.assign(piece.operands.rbegin(), piece.operands.rend());
    std::ranges::stable_sort(waiting_, {}, [&](Literal operand) { return bdd_.level(read(operand)); });
  }
  result = bdd_.both(result, read(waiting_.back()));
  waiting_.pop_back();
  return waiting_.empty();
}

Ref Builder::read(Literal literal) const { return results_[literal / 2] ^ (literal & 1); }

// The codes past the last macrostate stand for that one.
Ref Builder::table(std::size_t variable, const std::vector<double>& values) {
  std::vector<Ref> row;
  for (const double value : values) row.push_back(bdd_.terminal(value));
  row.resize(std::bit_ceil(row.size()), row.back());
  while (row.size() > 1) {
    const std::uint32_t level = first_levels_[variable] + std::countr_zero(row.size()) - 1;
    for (std::size_t i = 0; i < row.size(); i += 2) row[i / 2] = bdd_.make(level, row[i], row[i + 1]);
    row.resize(row.size() / 2);
  }
  return row[0];
}

Ref Builder::result_of(const Subcircuit::Piece& piece) {
  const Gate& gate = *piece.gate;
  if (gate.kind == Gate::Kind::Constant) return bdd_.terminal(gate.values[0]);
  if (gate.kind == Gate::Kind::Table) return table(piece.operands[0] / 2, gate.values);
  std::vector<Ref> operands;
  for (const Literal operand : piece.operands) operands.push_back(read(operand));
  switch (gate.kind) {
    case Gate::Kind::AtLeast: return at_least(gate.index, std::move(operands));
    case Gate::Kind::Choice: return bdd_.choose(operands[0], operands[1], operands[2]);
    case Gate::Kind::Sum:
      // Whole numbers add up alike in any order.
      if (std::ranges::all_of(piece.operands,
                              [&](Literal term) { return module_.pieces[term / 2].gate->is_condition; }))
        std::ranges::stable_sort(operands, {}, [&](Ref f) { return bdd_.level(f); });
      return add_up(bdd_, operands);
    case Gate::Kind::Apply: {
      const Ref result =
          bdd_.apply(gate.operation, operands[0], operands.size() > 1 ? operands[1] : Bdd::zero);
      if (gate.is_condition &&
          std::ranges::any_of(bdd_.values_of(result), [](double value) { return std::isnan(value); }))
        throw NotApplicable("the measured value has a fault in some combination of its parts' states");
      return result;
    }
    default: return network(gate, operands);
  }
}

Ref Builder::at_least(std::size_t count, std::vector<Ref> operands) {
  std::ranges::stable_sort(operands, std::greater(), [&](Ref f) { return bdd_.level(f); });
  // That at least so many of the operands so far hold. Counts that the rest cannot make up for are not
  // needed.
  std::vector<Ref> holds(count + 1, Bdd::zero);
  holds[0] = Bdd::one;
  for (std::size_t done = 0; done < operands.size(); ++done) {
    const std::size_t rest = operands.size() - done - 1;
    for (std::size_t k = std::min(count, done + 1); k > 0 && k + rest >= count; --k)
      holds[k] = bdd_.choose(operands[done], holds[k - 1], holds[k]);
  }
  return holds[count];
}

Ref Builder::network(const Gate& gate, const std::vector<Ref>& operands) {
  std::vector<std::vector<double>> cases(operands.size(), {0, 1});
  if (gate.kind == Gate::Kind::Connected)
    return compose(bdd_, connectivity_of(*gate.network, bdd_.budget()), operands, cases);
  for (std::size_t i = 0; i < operands.size(); ++i) cases[i] = bdd_.values_of(operands[i]);
  return compose(bdd_, flow_of(*gate.network, cases, bdd_.budget()), operands, cases);
}

Layers Builder::finish() const {
  std::vector<std::size_t> block_at;
  for (std::size_t place = 0; place < blocks_.size(); ++place)
    block_at.insert(block_at.end(), blocks_[place].levels, place);
  // By block, and last for the ends: the references that enter it.
  std::vector<std::vector<Ref>> entries(blocks_.size() + 1);
  std::vector<std::uint32_t> numbers(2 * bdd_.size(), no_ref);
  const auto enter = [&](Ref f) {
    if (std::exchange(numbers[f], 0) == no_ref)
      entries[bdd_.is_terminal(f) ? blocks_.size() : block_at[bdd_.level(f)]].push_back(f);
    return f;
  };
  enter(results_.back() ^ (module_.is_negated ? 1 : 0));
  const std::vector<Layers::Trend> trends = trends_in(module_);
  Layers layers;
  for (std::size_t place = 0; place < blocks_.size(); ++place) {
    if (entries[place].empty()) continue;
    const auto [piece, bits] = blocks_[place];
    const std::size_t arity = variables_[piece].values.size();
    const std::uint32_t first = layers.first_end();
    layers.levels.push_back({variables_[piece].number, arity,
                             arity == 2 ? trends[piece] : Layers::Trend::Unknown, first,
                             first + static_cast<std::uint32_t>(entries[place].size()), layers.edges.size()});
    if (layers.edges.size() + arity * entries[place].size() > 3 * bdd_.budget().nodes) throw TooLarge();
    for (const Ref entry : entries[place]) {
      for (std::size_t code = 0; code < arity; ++code) {
        Ref f = entry;
        for (std::uint32_t bit = 0; bit < bits; ++bit)
          f = bdd_.cofactors(f, first_levels_[piece] + bit)[code >> (bits - 1 - bit) & 1];
        layers.edges.push_back(enter(f));
      }
    }
  }
  std::ranges::sort(entries.back(), comes_before, [&](Ref f) { return bdd_.value(f); });
  for (const Ref end : entries.back()) layers.values.push_back(bdd_.value(end));
  std::uint32_t count = 0;
  for (const std::vector<Ref>& of_block : entries) {
    for (const Ref entry : of_block) numbers[entry] = count++;
  }
  for (std::uint32_t& edge : layers.edges) edge = numbers[edge];
  return layers;
}

}  // namespace rel::diagrams
