#pragma once

#include <map>
#include <mutex>

#include "numerical/classes.h"

namespace rel {

/// No class has a method. The text is the most telling of their reasons.
class NoMethod : public NotApplicable {
 public:
  NoMethod(const std::string& reason, std::vector<Refusal> all)
      : NotApplicable(reason), refusals(std::move(all)) {}
  std::vector<Refusal> refusals;
};

/// Finds the classes of process that a slice of a model belongs to. It keeps them, so that later measures
/// share their graphs and solutions. Threads may ask about different slices.
class Recogniser {
 public:
  explicit Recogniser(const Instance& instance) : instance_(instance) {}

  /// Offers each process that has a method for the question, the most exact first, until `use` does not throw
  /// `NotApplicable`. Gives the classes that were passed over, or throws `NoMethod`.
  std::vector<Refusal> offer(Need need, const Request& request, const std::function<void(Process&)>& use);

  /// For each state of each machine that has been explored in full: whether it was met.
  std::map<int, std::vector<bool>> states_seen();

 private:
  struct Known : Membership {
    bool is_too_large = false;
  };
  struct Key {
    Slice slice;
    std::vector<double> stop;
    std::string_view class_name;
    std::size_t max_states;
    std::vector<LumpedParts> lumped;
    auto operator<=>(const Key&) const = default;
  };

  const Known& find(const Need& need, const ProcessClass& row, const Request& request);

  const Instance& instance_;
  std::mutex mutex_;
  std::map<Key, Known> known_;
};

}  // namespace rel
