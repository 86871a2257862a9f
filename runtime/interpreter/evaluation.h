#pragma once

#include "interpreter/result.h"
#include "interpreter/variants.h"

namespace rel {

/// Answers already given, so that a requirement or another query reuses them.
class AnswerCache {
 public:
  struct Key {
    Settings settings;
    int measure;
    std::optional<ir::Backend> backend;
    std::array<double, 2> precisions;
    std::optional<std::uint64_t> runs;
    std::uint64_t seed;
    std::size_t max_states;
    /// An answer that fell short is good for as long as the same time limit stands.
    std::optional<std::chrono::steady_clock::time_point> deadline;
    bool operator==(const Key&) const = default;
  };

  const Answer* find(const Key& key) const;
  void add(Key key, Answer answer);

 private:
  std::deque<std::pair<Key, Answer>> entries_;
};

/// Picks a back end for each measure of a query, and asks more of them until the query has its precision.
Result evaluate_query(Variants& variants, AnswerCache& cache, int query, const Options& options);

}  // namespace rel
