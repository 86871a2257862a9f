#pragma once

#include <random>
#include <string>

namespace rel::test {

/// Writes seeded random models of each class. Each has `let up` and `reward cost`, and times of the order
/// of 1.
class RandomModels {
 public:
  explicit RandomModels(unsigned seed) : random_(seed) {}

  std::string markov();
  std::string calendar_driven();
  std::string time_varying();
  std::string semi_markov();
  /// One general clock runs on through exponential steps.
  std::string general_timer();
  /// A fixed timer runs on through a semi-Markov stretch.
  std::string fixed_timer();
  std::string ageing_under_regime();
  std::string independent_parts();
  /// Two machines that read each other, with clocks that pause, change their speed and are renewed.
  std::string carried_ages();

 private:
  int below(int limit) { return static_cast<int>(random_() % limit); }
  /// A multiple of 0.25, so that fixed delays tie now and then.
  std::string time();
  std::string rate();
  std::string continuous_law();
  std::string law();
  std::string target(int from, int states);
  /// States S0, S1, ... in a ring, with some further transitions. The first is named `first`.
  template <class Trigger>
  std::string machine(int states, Trigger trigger);
  std::string measured(int states);

  std::mt19937 random_;
};

}  // namespace rel::test
