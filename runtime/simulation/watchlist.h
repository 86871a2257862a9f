#pragma once

#include <algorithm>
#include <vector>

#include "ir/model.h"

namespace rel::simulation {

/// What a simulator reports along a history, for all the measures that share it.
struct Watchlist {
  struct Subject {
    ir::ExprId id;
    /// For messages.
    Span span;
    /// A condition counts only once it has held for so long.
    double lag = 0;
    /// Each hour of its integral counts `exp(-discount t)`.
    double discount = 0;

    bool operator==(const Subject& other) const {
      return id == other.id && lag == other.lag && discount == other.discount;
    }
  };

  std::vector<Subject> subjects;
  /// Indices into the model's sets of impulses.
  std::vector<int> impulse_sets;

  /// These give the place in the list, or -1 for no expression or no set.
  int add_subject(const Subject& subject) { return subject.id == ir::no_expr ? -1 : add(subjects, subject); }
  int add_impulses(int set) { return set < 0 ? -1 : add(impulse_sets, set); }

  /// The subject comes first, then what is avoided.
  static Watchlist of(const ir::Measure& measure) {
    Watchlist list{{{measure.subject, measure.span}}};
    if (measure.avoiding != ir::no_expr) list.subjects.push_back({measure.avoiding, measure.span});
    list.add_impulses(measure.impulses);
    return list;
  }

  bool operator==(const Watchlist&) const = default;

 private:
  template <class Item>
  static int add(std::vector<Item>& items, const Item& item) {
    const auto place = std::ranges::find(items, item) - items.begin();
    if (place == std::ssize(items)) items.push_back(item);
    return static_cast<int>(place);
  }
};

}  // namespace rel::simulation
