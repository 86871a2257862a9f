#include "statespace/chain_explorer.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <utility>

#include "statespace/slicing.h"
#include "statespace/successors.h"

namespace rel {
namespace {

/// A batch should be worth a task, and no longer: a state costs about 4, and 1 more for every 8 guards.
std::size_t batch_size_for(const Slice& slice) {
  constexpr std::size_t work_of_batch = 4096;
  return std::max<std::size_t>(work_of_batch / (4 + slice.transitions.size() / 8), 1);
}

/// The rows of some neighbouring states, before their new successors have numbers.
struct Batch {
  Arcs arcs;
  std::vector<NodeId> targets;
  /// The places of the arcs whose targets have none yet.
  std::vector<std::uint32_t> unknown;
  std::vector<std::uint32_t> ends;
  std::vector<bool> stopped;
  /// State by state, for each set of impulses.
  std::vector<double> earned;
  std::exception_ptr failure;
};

class ChainExplorer {
 public:
  ChainExplorer(const Instance& instance, const Exploration& exploration,
                const std::vector<LumpedParts>& lumped, const Control& control)
      : exploration_(exploration),
        control_(control),
        workers_([&] { return std::make_unique<Successors>(instance, exploration, lumped); }),
        graph_(workers_.local()->layout()),
        words_(graph_.states.words()),
        rows_(graph_.rates) {
    graph_.rate_earnings.resize(instance.model().impulse_sets.size());
    graph_.clock_earnings.resize(graph_.rate_earnings.size());
  }

  StateGraph run() {
    const Arcs initial = workers_.local()->initial();
    for (std::size_t i = 0; i < initial.weights.size(); ++i)
      graph_.initial.push_back({graph_.states.number(&initial.keys[i * words_]), initial.weights[i]});
    merge_entries(graph_.initial);
    const std::size_t batch_size = batch_size_for(exploration_.slice);
    // Wide states with many ways out take much room before they are numbered.
    constexpr std::size_t most_words = 4'000'000;
    constexpr std::size_t batches_in_round = 24;
    const std::size_t most_batches = std::clamp<std::size_t>(
        most_words / (1 + batch_size * words_ * exploration_.slice.transitions.size()), 2, batches_in_round);
    std::vector<Batch> batches(most_batches, {workers_.local()->new_arcs()});
    std::vector<Batch> numbered = batches;
    std::size_t unstored = 0;
    for (std::size_t done = 0; done < graph_.size() || unstored > 0;) {
      const std::size_t end = std::min(graph_.size(), done + most_batches * batch_size);
      const std::size_t count = (end - done + batch_size - 1) / batch_size;
      // The rows of the last round are stored meanwhile.
      const auto work = [&](std::size_t task) {
        for (std::size_t i = 0; task == 0 && i < unstored; ++i) store(numbered[i]);
        if (task > 0)
          fill(batches[task - 1], done + (task - 1) * batch_size, std::min(end, done + task * batch_size));
      };
      if (count > 1)
        tbb::this_task_arena::isolate([&] {
          tbb::parallel_for(std::size_t{0}, count + 1, std::size_t{1}, work, tbb::simple_partitioner());
        });
      for (std::size_t task = 0; count <= 1 && task <= count; ++task) work(task);
      for (std::size_t i = 0; i < count; ++i) number(batches[i]);
      batches.swap(numbered);
      unstored = count;
      done = end;
      control_.check();
      control_.report("states", graph_.size(), 0);
      check_size(exploration_, control_, graph_.size(), graph_.rates.entry_count(), words_);
    }
    return finish();
  }

 private:
  void fill(Batch& batch, std::size_t first, std::size_t last) {
    batch.arcs.clear();
    batch.ends.clear();
    batch.unknown.clear();
    batch.stopped.clear();
    batch.earned.clear();
    try {
      Successors& successors = *workers_.local();
      successors.forget();
      for (std::size_t node = first; node < last; ++node) {
        batch.stopped.push_back(!successors.add(graph_.states.key(node), batch.arcs));
        batch.ends.push_back(static_cast<std::uint32_t>(batch.arcs.weights.size()));
        for (double& earned : batch.arcs.earned) batch.earned.push_back(std::exchange(earned, 0));
      }
    } catch (...) {
      batch.failure = std::current_exception();
    }
    // Far enough ahead for two loads from memory: the slot, and then the key that it points to.
    constexpr std::size_t lead = 32;
    batch.targets.resize(batch.arcs.weights.size());
    for (std::size_t i = 0; i < batch.targets.size(); ++i) {
      if (i + lead < batch.targets.size()) graph_.states.prefetch(&batch.arcs.keys[(i + lead) * words_]);
      if (i + lead / 2 < batch.targets.size())
        graph_.states.prefetch_stored(&batch.arcs.keys[(i + lead / 2) * words_]);
      const std::optional<NodeId> known = graph_.states.find(&batch.arcs.keys[i * words_]);
      batch.targets[i] = known.value_or(0);
      if (!known) batch.unknown.push_back(static_cast<std::uint32_t>(i));
    }
  }

  void number(Batch& batch) {
    if (batch.failure) std::rethrow_exception(batch.failure);
    constexpr std::size_t lead = 12;
    const auto key = [&](std::size_t i) { return &batch.arcs.keys[batch.unknown[i] * words_]; };
    for (std::size_t i = 0; i < batch.unknown.size(); ++i) {
      if (i + lead < batch.unknown.size()) graph_.states.prefetch(key(i + lead));
      batch.targets[batch.unknown[i]] = graph_.states.number(key(i));
    }
  }

  void store(const Batch& batch) {
    const std::size_t sets = graph_.rate_earnings.size();
    std::uint32_t begin = 0;
    for (std::size_t row = 0; row < batch.ends.size(); ++row) {
      for (std::size_t set = 0; set < sets; ++set) {
        if (batch.earned[row * sets + set] == 0) continue;
        graph_.rate_earnings[set].resize(graph_.rates.size());
        graph_.rate_earnings[set].push_back(batch.earned[row * sets + set]);
      }
      graph_.stopped.push_back(batch.stopped[row]);
      rows_.add_row(std::span(batch.targets).subspan(begin, batch.ends[row] - begin),
                    batch.arcs.weights.data() + begin);
      begin = batch.ends[row];
    }
  }

  StateGraph finish() {
    graph_.states.drop_index();
    for (std::vector<double>& earned : graph_.rate_earnings)
      earned.resize(earned.empty() ? 0 : graph_.size());
    graph_.clock_starts.resize(graph_.size() + 1);
    for (const std::unique_ptr<Successors>& worker : workers_) {
      for (std::size_t i = 0; i < graph_.seen.size(); ++i) {
        for (std::size_t state = 0; state < graph_.seen[i].size(); ++state)
          graph_.seen[i][state] = graph_.seen[i][state] || worker->layout().seen[i][state];
      }
    }
    return std::move(graph_);
  }

  const Exploration& exploration_;
  const Control& control_;
  tbb::enumerable_thread_specific<std::unique_ptr<Successors>> workers_;
  StateGraph graph_;
  std::size_t words_;
  RowCoder rows_;
};

}  // namespace

bool is_large_chain(const CompiledModel& compiled, const Slice& slice) {
  // Below this, setting the threads to work costs more than they save.
  constexpr double many_states = 500;
  return state_bound(compiled.model, slice) > many_states &&
         std::all_of(slice.transitions.begin(), slice.transitions.end(), [&](int index) {
           const ir::Trigger trigger = compiled.transition(index).trigger;
           return trigger != ir::Trigger::After && trigger != ir::Trigger::Every &&
                  trigger != ir::Trigger::Crossing && compiled.transition(index).rejuvenations.empty() &&
                  !varies_with_time(compiled, index);
         });
}

std::optional<StateGraph> explore_chain(const Instance& instance, const Exploration& exploration,
                                        const std::vector<LumpedParts>& lumped, const Control& control) {
  try {
    return ChainExplorer(instance, exploration, lumped, control).run();
  } catch (const Successors::Unsuitable&) {
    return std::nullopt;
  } catch (const VanishingStates::OrderMatters&) {
    return std::nullopt;
  }
}

}  // namespace rel
