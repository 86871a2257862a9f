#pragma once

// `importance` and `cutsets`. Both rest on the structure function: the diagram of `up` over the conditions of
// its parts. If those are independent and solved numerically, their chances are all that is needed, and one
// pass through the diagram serves every part. Otherwise each chance that is wanted becomes a measure of its
// own, which any back end may answer.

#include "diagrams/cut_sets.h"
#include "interpreter/evaluation.h"
#include "interpreter/ties.h"
#include "studies/subject.h"

namespace rel {

class StructureStudy {
 public:
  /// Gives the study's columns in a model that is compiled with this value of `ir::columns_switch`.
  using ColumnReader = std::function<studies::Reading(std::vector<double> asked, const Choice& choice)>;

  StructureStudy(Variant& variant, const ir::Query& query, const Choice& choice, const Request& request,
                 ColumnReader read_columns);

  Findings importance();
  Findings cut_sets();

 private:
  using Set = std::vector<std::uint32_t>;

  /// Throws `NotApplicable` if the conditions do not decide `up`, or the diagram is too large.
  const parts::DecisionDiagram& diagram();
  /// The same, but true in the combinations that these rule out.
  std::shared_ptr<const parts::DecisionDiagram> diagram_within(const std::vector<Tie>& ties) const;
  diagrams::CutSets find_sets(const std::vector<std::uint32_t>& failed, std::size_t order);
  /// Nothing if the conditions are not independent, or have no numerical method.
  std::optional<std::vector<Estimate>> read_independent(parts::Ensemble::Reader reader);
  std::vector<Estimate> read_measures(std::vector<double> asked);
  /// The study's columns, as the compiler lays them down for importance.
  std::optional<std::vector<Estimate>> importance_in_one_pass();
  /// By condition: its value when it has failed.
  std::vector<std::uint32_t> failed_values();
  std::vector<std::pair<Set, Estimate>> likeliest(const diagrams::CutSets& sets,
                                                  const std::vector<std::uint32_t>& failed,
                                                  std::size_t wanted);
  std::string name_of(const Set& set, const std::vector<std::uint32_t>& failed) const;
  std::size_t whole_argument(ir::ExprId id, const char* what, std::size_t fallback) const;

  Variant& variant_;
  const Instance& instance_;
  const ir::Query& query_;
  const ir::Structure& structure_;
  const ir::Measure& measure_;
  Choice choice_;
  const Request& request_;
  diagrams::Budget budget_;
  ColumnReader read_columns_;
  std::vector<ir::ExprId> conditions_;
  /// Nothing in the long run.
  std::optional<double> time_;
  std::vector<Tie> ties_;
  std::shared_ptr<const parts::DecisionDiagram> diagram_;
  bool is_too_large_ = false;
  Findings findings_;
};

}  // namespace rel
