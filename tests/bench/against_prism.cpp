#include <nlohmann/json.hpp>

#include "table.h"

namespace rel::bench {
namespace {

struct Work {
  std::string model;
  std::vector<std::string> constants;
  std::string property;
  /// The benchmark set's reference result; for `repairs`, that of a direct solve.
  double truth;
  double speedup;
};

class Contest {
 public:
  Contest(std::string prism, std::string models) : prism_(std::move(prism)), models_(std::move(models)) {}

  Measured ours(const Work& work, std::vector<std::string> flags, int repeats) const {
    flags.insert(flags.begin(), {REL_COMMAND, "run", path(work, ".prism"), "--props", path(work, ".props"),
                                 "--query", work.property, "--json"});
    for (const std::string& constant : work.constants) flags.insert(flags.end(), {"--set", constant});
    Measured run = measure(flags, repeats);
    const nlohmann::json result = nlohmann::json::parse(run.output)["results"][0];
    check("Rel", result["value"].get<double>(), work, 2 * result["error"].get<double>() + 1e-7 * work.truth);
    return run;
  }

  Measured theirs(const Work& work, std::vector<std::string> flags, int repeats) const {
    constexpr int most_seconds = 200;
    flags.insert(flags.begin(), {prism_, path(work, ".prism"), path(work, ".props"), "-property",
                                 work.property, "-const", fmt::format("{}", fmt::join(work.constants, ","))});
    flags.insert(flags.end(), {"-timeout", std::to_string(most_seconds)});
    Measured run = measure(flags, repeats, 255);
    const std::size_t result = run.output.find("Result: ");
    run.is_cut_off = result == std::string::npos && run.seconds >= most_seconds;
    if (!run.is_cut_off)
      check("PRISM", result == std::string::npos ? 0 : std::stod(run.output.substr(result + 8)), work,
            2e-3 * work.truth);
    return run;
  }

 private:
  std::string path(const Work& work, const char* ending) const { return models_ + "/" + work.model + ending; }

  static void check(const char* tool, double value, const Work& work, double slack) {
    if (!(std::fabs(value - work.truth) <= slack))
      throw std::runtime_error(
          fmt::format("{} gives {} for {}, not {}", tool, value, work.property, work.truth));
  }

  std::string prism_;
  std::string models_;
};

}  // namespace

void against_prism(Table& table, const std::string& prism, const std::string& models) {
  const Contest contest(prism, models);
  const auto cluster = [](const char* size, const char* property, double truth, double speedup) {
    return Work{"cluster", {size, "T=2000", "t=20"}, property, truth, speedup};
  };
  for (const Work& work :
       {cluster("N=2", "premium_steady", 0.9999615335623628, 20),
        cluster("N=128", "premium_steady", 0.9979378911, 3),
        Work{"kanban", {"t=5"}, "throughput", 0.3071247593, 4},
        cluster("N=64", "below_min", 0.00421944377, 10), cluster("N=128", "qos1", 0.001072402534, 20)}) {
    const Measured run = contest.ours(work, {}, 3);
    table.add_speedup(fmt::format("{} {}, {}", work.model, work.constants[0], work.property), run,
                      contest.theirs(work, {"-sparse", "-gs"},
                                     run.seconds < 1 && work.property == "premium_steady" ? 3 : 1),
                      work.speedup);
    if (work.model == "kanban") table.add("  its peak memory", run.megabytes, 600, "MB");
  }
  const Work work = cluster("N=16", "repairs", 129.1897765236, 50);
  const auto simulated = [&](const char* threads) {
    return contest.ours(work, {"--using", "simulation", "--runs", "100000", "--threads", threads}, 7);
  };
  const Measured one = simulated("1");
  table.add_speedup("cluster N=16, repairs, 100,000 histories on one thread", one,
                    contest.theirs(work, {"-sim", "-simsamples", "100000"}, 1), work.speedup);
  table.add_speedup("  two threads against one", simulated("2"), one, 1.8);
  const Measured baseline = measure({BASELINES, "cluster", "100000"}, 5);
  if (std::fabs(std::stod(baseline.output) - work.truth) > 0.2)
    throw std::runtime_error("the baseline is wrong");
  table.add_speedup("  against C++ written for that model", one, baseline, 0.7);
}

}  // namespace rel::bench
