#pragma once

// A function of independent inputs, each of which is in one of some macrostates, as a tree of decision
// diagrams: one for each module, whose ends are the macrostates of one variable of the module above. Once it
// is built it never changes, and holds for any chances of the inputs.

#include "base/estimate.h"
#include "diagrams/circuit.h"
#include "diagrams/turns.h"

namespace rel::diagrams {

/// By input and macrostate.
using Chances = Weights<double>;
using Marks = std::vector<std::vector<bool>>;
/// By input.
using Changes = std::vector<std::vector<Change>>;

class Diagram {
 public:
  /// What will be asked of it. Only a condition has turns and cut sets, and then every module must be one.
  enum class Use { Means, Turns };

  /// The circuit should have been simplified. Throws `TooLarge`.
  Diagram(const Circuit& circuit, Use use, const Budget& budget);

  /// By end, ascending. NaN stands for a fault.
  const std::vector<double>& values() const { return modules_.back().values; }
  const std::vector<std::size_t>& arities() const { return arities_; }
  /// The root is the last. The variable `arities().size() + i` is module `i`.
  const std::vector<Layers>& modules() const { return modules_; }

  /// By end.
  std::vector<double> chances(const Chances& inputs) const;
  /// Given a value for each end: its mean, by input and macrostate, if that input has that macrostate.
  std::vector<std::vector<double>> conditional_means(const Chances& inputs,
                                                     const std::vector<double>& at_ends) const;
  /// Whether it can have the value while each input has one of its marked macrostates.
  bool can_be(double value, const Marks& marks) const;
  /// The macrostates with which it can have the value.
  Marks allowing(double value) const;

  /// With independent changes at these frequencies: how often it turns false. The error is the diagram's own.
  Estimate failure_frequency(const Chances& inputs, const Changes& changes, const Budget& budget) const;
  /// The chance that it turns false when all inputs change at once, each by these chances.
  double chance_of_failing(const Changes& joint, const Budget& budget) const;
  /// By input: how it turns if that changes from macrostate 0 to 1. Their sum is Birnbaum's measure.
  std::vector<Turn> turns(const Chances& inputs, const Budget& budget) const;
  /// By input: 1 for each way that it can turn by one of that input's changes.
  std::vector<Turn> possible_turns(const Changes& changes, const Budget& budget) const;

 private:
  /// Finds the turns of some switches of one module.
  using Turner = std::function<std::vector<Turn>(const Layers&, std::span<const Switch>)>;

  /// Adds the weights of the modules to those of the inputs. They are kept in `store`.
  template <class T>
  Weights<T> weigh_modules(Weights<T> weights, std::vector<std::vector<T>>& store) const;
  template <class T>
  std::vector<std::vector<T>> means_given(const Weights<T>& inputs, const std::vector<T>& at_ends) const;
  /// By input, the sum over its changes of the weight times the turn of the whole.
  std::vector<Turn> turns_by_input(const Changes& changes, const Turner& turner) const;
  std::vector<Turn> weighted_turns(const Chances& inputs, const Changes& changes, const Budget& budget) const;

  std::vector<std::size_t> arities_;
  std::vector<Layers> modules_;
};

}  // namespace rel::diagrams
