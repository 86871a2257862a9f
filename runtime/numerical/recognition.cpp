#include "numerical/recognition.h"

namespace rel {
namespace {

using Breadth = ProcessClass::Breadth;

/// Collects the classes' reasons, and picks the one to give where there is room for only one.
class Reasons {
 public:
  /// How far a class got.
  enum class Stage { NotMember, HasNoMethod, MethodFailed };

  // What stopped a method that fits the model tells more than why another class does not fit.
  void add(const ProcessClass& row, Stage stage, const std::string& reason) {
    all_.push_back({row.name, reason});
    if (row.breadth == Breadth::Last && !headline_.empty()) {
      if (reason != headline_) headline_ += "; and " + reason;
      is_of_member_ = true;
    }
    const bool is_telling = row.breadth != Breadth::Special || stage == Stage::MethodFailed;
    if (is_of_member_ || !is_telling) return;
    headline_ = reason;
    is_of_member_ = stage != Stage::NotMember;
  }

  const std::vector<Refusal>& all() const { return all_; }
  NoMethod failure() const { return {headline_, all_}; }

 private:
  std::vector<Refusal> all_;
  std::string headline_;
  bool is_of_member_ = false;
};

/// What can be said before any work is done, or null.
const char* why_ages_are_hopeless(const Need& need, const Request& request) {
  constexpr std::size_t most_transitions = 1000;
  if (need.slice.transitions.size() > most_transitions)
    return "it has too many parts for the ages of its clocks to be followed";
  return request.work == 0 ? "following the ages of its clocks throughout would take too long" : nullptr;
}

}  // namespace

const Recogniser::Known& Recogniser::find(const Need& need, const ProcessClass& row, const Request& request) {
  Key key{need.slice, need.stop.key, row.name, request.max_states, need.lumped};
  if (const std::scoped_lock lock(mutex_); known_.contains(key)) return known_.at(key);
  Known known;
  try {
    known = {row.recognise(instance_, need, request)};
  } catch (const TooManyStates& refusal) {
    known.refusal = refusal.what();
    known.is_too_large = true;
  } catch (const NotApplicable& refusal) {
    known.refusal = refusal.what();
  }
  const std::scoped_lock lock(mutex_);
  return known_.try_emplace(std::move(key), std::move(known)).first->second;
}

std::vector<Refusal> Recogniser::offer(Need need, const Request& request,
                                       const std::function<void(Process&)>& use) {
  using Stage = Reasons::Stage;
  const bool asks_long_run =
      need.question == Process::Question::LongRun || need.question == Process::Question::Operational;
  Reasons reasons;
  for (const ProcessClass* row : classes_for(need)) {
    if (need.only && *need.only != row->backend) continue;
    if (asks_long_run && !row->has_long_run) {
      reasons.add(*row, Stage::NotMember, "it has no method for the long run");
      continue;
    }
    if (const char* reason = row->follows_ages ? why_ages_are_hopeless(need, request) : nullptr) {
      reasons.add(*row, Stage::NotMember, reason);
      continue;
    }
    if (row->follows_ages && need.symmetric_for) {
      need.lumped = find_lumped_parts(instance_, need.slice, *need.symmetric_for, request.control);
      need.symmetric_for = nullptr;
    }
    const Known& known = find(need, *row, request);
    if (!known.process) {
      reasons.add(*row, Stage::NotMember, known.refusal);
      if (known.is_too_large && row->breadth == Breadth::Base) break;
      continue;
    }
    // A machine of fixed delays and nothing else is a calendar, but nobody would call it a Markov chain.
    const bool has_rates = known.process->graph().rates.entry_count() > 0;
    if (need.only == ir::Backend::Ctmc && row->breadth == Breadth::Special && !has_rates) {
      reasons.add(*row, Stage::NotMember, "the model has no rates");
      continue;
    }
    if (const std::string refusal = known.process->refusal(need.question); !refusal.empty()) {
      reasons.add(*row, Stage::HasNoMethod, refusal);
      continue;
    }
    try {
      use(*known.process);
      return reasons.all();
    } catch (const NotApplicable& failure) {
      reasons.add(*row, Stage::MethodFailed, failure.what());
    }
  }
  throw reasons.failure();
}

std::map<int, std::vector<bool>> Recogniser::states_seen() {
  std::map<int, std::vector<bool>> seen;
  for (const auto& [key, known] : known_) {
    if (!known.process || !key.stop.empty()) continue;
    const StateGraph& graph = known.process->graph();
    for (std::size_t i = 0; i < graph.seen.size(); ++i) {
      if (!graph.seen[i].empty()) seen[graph.slice.variables[i]] = graph.seen[i];
    }
  }
  return seen;
}

}  // namespace rel
