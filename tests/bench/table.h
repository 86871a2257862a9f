#pragma once

#include <fmt/format.h>

#include "process.h"

namespace rel::bench {

/// Prints figures beside their targets.
class Table {
 public:
  void add(const std::string& what, double figure, double most, const std::string& unit,
           const std::string& detail = "") {
    print(what, figure, unit, "at most", most, figure <= most, detail);
  }

  void add_ratio(const std::string& what, const Measured& ours, const Measured& baseline, double most) {
    add(what, ours.seconds / baseline.seconds, most, "x",
        fmt::format("{:.1f} ms / {:.1f} ms", 1e3 * ours.seconds, 1e3 * baseline.seconds));
  }

  /// `rival.is_cut_off` makes the figure a lower bound.
  void add_speedup(const std::string& what, const Measured& ours, const Measured& rival, double least) {
    print(what, rival.seconds / ours.seconds, "x", "at least", least, rival.seconds >= least * ours.seconds,
          fmt::format("{}{:.3g} s / {:.3g} s", rival.is_cut_off ? "over " : "", rival.seconds, ours.seconds));
  }

  bool missed() const { return missed_; }

 private:
  void print(const std::string& what, double figure, const std::string& unit, const char* side, double target,
             bool is_met, const std::string& detail) {
    missed_ |= !is_met;
    fmt::print("{:<58}{:>8.3g} {:<3} {:<8} {:<5}{:<8}{}\n", what, figure, unit, side, target,
               is_met ? "met" : "MISSED", detail);
    std::fflush(stdout);
  }

  bool missed_ = false;
};

/// How time grows with ten times the source, the parts and the horizon.
void growth(Table& table);

/// Plants that only simulation answers.
void plants(Table& table);

void networks(Table& table);

void carried_ages(Table& table);

/// `trees` holds the Aralia fault trees as Open-PSA files.
void against_scram(Table& table, const std::string& scram, const std::string& trees);

/// `models` holds cluster.prism, kanban.prism and their .props files, from the Quantitative Verification
/// Benchmark Set.
void against_prism(Table& table, const std::string& prism, const std::string& models);

}  // namespace rel::bench
