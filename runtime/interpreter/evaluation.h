#pragma once

#include <set>

#include "interpreter/result.h"
#include "interpreter/reuse.h"
#include "statespace/certainty.h"

namespace rel {

/// Answers already given, so that a requirement or another query reuses them.
class AnswerCache {
 public:
  /// A measure, or a query that is a study, by its index in the model.
  struct Subject {
    /// A refusal keeps why no numerical method answers a measure.
    enum class Kind { Measure, Study, Refusal };

    Kind kind;
    int index;
    bool operator==(const Subject&) const = default;
  };
  struct Key {
    Subject subject;
    Settings settings;
    std::optional<ir::Backend> backend;
    std::array<double, 2> precisions;
    std::optional<std::uint64_t> runs;
    std::uint64_t seed;
    std::size_t max_states;
    bool is_rough;
    /// An answer that fell short is good for as long as the same time limit stands.
    std::optional<std::chrono::steady_clock::time_point> deadline;
    bool operator==(const Key&) const = default;
  };
  struct Entry {
    Answer answer;
    std::shared_ptr<const Findings> findings;
  };

  const Entry* find(const Key& key) const;
  void add(Key key, Entry entry);

 private:
  std::deque<std::pair<Key, Entry>> entries_;
};

/// A back end that was asked for, and where; nowhere for the command line.
struct Choice {
  std::optional<ir::Backend> backend;
  Span span;
};

/// The model is valid, but the back end that was asked for cannot answer.
class Unsolved : public ModelError {
 public:
  using ModelError::ModelError;
};

/// What is being worked out, so that a measure that must be simulated can share its histories with the rest.
struct Agenda {
  /// The columns of a study at one of its points.
  std::shared_ptr<Variant> variant;
  std::span<const ir::Column> columns;
  ir::ExprId own_column = ir::no_expr;
  /// Or queries under some settings, of which the first is being answered.
  std::vector<int> queries;
  Settings settings;
  Choice choice;
};

/// Works out queries: applies their settings, picks a back end for each measure, and runs the studies in
/// them. One thread uses it.
class Evaluation {
 public:
  /// Without a cache it is for the points of a study, which reuse each other's work instead.
  Evaluation(Variants& variants, AnswerCache* cache, Options options, Request request)
      : variants_(variants), cache_(cache), options_(std::move(options)), request_(std::move(request)) {}

  /// The whole answer to a query.
  Result result_of(int index, const Settings& settings);
  Estimate query(int index, const Settings& settings, Choice choice);
  Estimate expression(const std::shared_ptr<Variant>& variant, ir::ExprId id, Span span,
                      const Choice& choice);
  /// Adds a query's own settings, worked out under the others, and gives the model with all of them.
  std::shared_ptr<Variant> enter(const ir::Query& query, const std::shared_ptr<Variant>& outer);
  /// Asks more of the measures until the value has the precision, or nothing more is gained. Gives why not,
  /// if not.
  std::string sharpen(Estimate& estimate, bool is_condition, const std::function<Estimate()>& evaluate);

  /// The last value again, with each group of its paired histories left out in turn. Empty if it has no such
  /// groups.
  std::vector<double> jackknife(const std::function<Estimate()>& evaluate);

  Request& request() { return request_; }
  Reuse& reuse() { return reuse_; }

  /// The measures and studies behind the last value.
  std::vector<Answer> answers;
  /// Of the query that was finished last. Other parameters can change its dimension.
  ir::Dimension dimension;
  std::shared_ptr<const Findings> findings;
  /// Fail rather than fall back on simulation.
  bool is_numerical = false;
  Agenda agenda;
  bool has_simulated = false;

 private:
  AnswerCache::Key key_of(const Settings& settings, AnswerCache::Subject subject, const Choice& choice) const;
  Answer measure(const std::shared_ptr<Variant>& variant, int index, const Choice& choice);
  Answer solve(const std::shared_ptr<Variant>& variant, int index, const Choice& choice);
  /// Nothing if it must be simulated. Then `refusal` says why.
  std::optional<Answer> solve_numerically(const std::shared_ptr<Variant>& variant, int index,
                                          const Choice& choice, double time_share, Answer& refusal);
  const AnswerCache::Entry* recall(const Settings& settings, AnswerCache::Subject subject,
                                   const Choice& choice) const;
  Answer finished(const Instance& instance, int index, Answer answer) const;

  // sharing.cpp: simulating measures together.
  struct Mate {
    int index;
    Choice choice;
  };
  Answer simulate(const std::shared_ptr<Variant>& variant, const Mate& own, const std::string& reason);
  /// The measures of the agenda that have these settings.
  std::vector<Mate> mates_of(const Settings& settings);
  void collect(const std::shared_ptr<Variant>& variant, ir::ExprId id, const Choice& choice,
               const Settings& settings, std::vector<Mate>& mates,
               std::set<std::pair<const Variant*, ir::ExprId>>& seen);
  void collect_query(int index, const Settings& outer, const Choice& choice, const Settings& settings,
                     std::vector<Mate>& mates, std::set<std::pair<const Variant*, ir::ExprId>>& seen);
  /// Why it must be simulated; nothing if it need not be, or has been.
  std::optional<std::string> reason_to_simulate(const std::shared_ptr<Variant>& variant, const Mate& mate);

  Choice choice_for(const ir::Query& query, const Choice& outer) const;
  /// As `Sources::stand_in`.
  std::optional<double> stand_in_for(const std::shared_ptr<Variant>& variant, ir::ExprId id,
                                     const Choice& choice, bool tries_hard);
  Certainty certainty_for(const Instance& instance, const ir::Measure& measure, bool tries_hard) const;
  Estimate study(int index, const Settings& settings, const Choice& choice);

  Variants& variants_;
  AnswerCache* cache_;
  Options options_;
  Request request_;
  Reuse reuse_;
  /// Only the value that is being sharpened needs more histories.
  bool is_sharpening_ = false;
  /// Something has been simulated, so it is worth asking what was kept.
  bool has_mates_ = false;
  /// For the jackknife: the measures behind the last value, and the group to leave out of them.
  std::vector<std::tuple<Settings, int, Answer>> paired_;
  std::optional<std::size_t> left_out_;
};

/// The query of one compilation that is `query` in another. Throws `InvalidModel` if it has no value there.
const ir::Query& counterpart(const ir::Query& query, const Variant& variant);

/// The least exact back end among some answers, if there are any.
std::optional<ir::Backend> least_exact(const std::vector<Answer>& answers);

Request request_for(const Options& options);

/// Runs a query that is a study, under settings from outside it.
Findings run_study(Variants& variants, const ir::Query& query, const Settings& outer, const Choice& choice,
                   const Options& options, const Request& request);

}  // namespace rel
