#include "diagrams/portfolio.h"

#include <array>
#include <optional>

#include "diagrams/ordering.h"

namespace rel::diagrams {
namespace {

struct Contender {
  Ordering ordering;
  bool sifts;
  /// It gets one part in so many of the favourite's work and memory.
  std::size_t handicap;

  std::vector<std::uint32_t> order;
  std::optional<Builder> builder;
  bool is_out = false;
};

}  // namespace

Layers build_in_best_order(const Subcircuit& module, const std::vector<Variable>& variables,
                           const Budget& budget) {
  // About a tenth of a second.
  constexpr std::size_t first_turn = 600'000;
  std::array<Contender, 4> contenders{{{Ordering::OverlapThenSmall, false, 1},
                                       {Ordering::OverlapThenLarge, false, 4},
                                       {Ordering::FewestNew, false, 4},
                                       {Ordering::AsWritten, true, 4}}};
  for (std::size_t work = first_turn; !std::ranges::all_of(contenders, &Contender::is_out);
       work += work / 2) {
    for (Contender& one : contenders) {
      if (!one.builder && !one.is_out) {
        one.order = order_variables(module, one.ordering);
        one.is_out = !one.sifts && std::ranges::count(contenders, one.order, &Contender::order) > 1;
        one.builder.emplace(module, variables, one.order, Budget{budget.control, budget.nodes / one.handicap},
                            one.sifts);
      }
      try {
        if (!one.is_out && one.builder->run(work / one.handicap)) return one.builder->finish();
      } catch (const TooLarge& obstacle) {
        if (!obstacle.may_depend_on_order && one.handicap == 1) throw;
        one.builder.reset();
        one.is_out = true;
      }
    }
  }
  throw TooLarge();
}

}  // namespace rel::diagrams
