// The standard library's modules when all their clocks age, against simulation.
#include <nlohmann/json.hpp>

#include "table.h"

namespace rel::bench {
namespace {

struct Solved {
  Measured run;
  double value;
  double error;
  bool is_numerical;
};

Solved solved(const std::string& query, std::vector<std::string> flags, int repeats) {
  flags.insert(flags.begin(),
               {REL_COMMAND, "run", REL_SOURCE_DIR "/tests/bench/ages.rel", "--json", "--query", query});
  const Measured run = measure(flags, repeats);
  const nlohmann::json result = nlohmann::json::parse(run.output)["results"][0];
  return {run, result["value"], result["error"], result["method"] != "simulation"};
}

}  // namespace

void carried_ages(Table& table) {
  struct Module {
    const char* name;
    int ages;
  };
  int missing = 0;
  for (const auto& [name, ages] : {Module{"voting", 2},
                                   {"standby", 1},
                                   {"group", 2},
                                   {"crewed", 1},
                                   {"spared", 2},
                                   {"inspected", 1},
                                   {"controlled", 1},
                                   {"channels", 2},
                                   {"aged", 1},
                                   {"block", 1},
                                   {"dormant", 1}}) {
    for (const char* measure : {"down", "first", "five"}) {
      const std::string query = fmt::format("{}_{}", name, measure);
      const Solved ours = solved(
          query, ages == 1 ? std::vector<std::string>{"--precision", "1e-6"} : std::vector<std::string>{}, 3);
      const Solved drawn = solved(query, {"--using", "simulation"}, 1);
      if (std::fabs(ours.value - drawn.value) > 2.2 * drawn.error + ours.error)
        throw std::runtime_error(
            fmt::format("{} is {}, but {} when simulated", query, ours.value, drawn.value));
      missing += ours.is_numerical && ours.error <= 1e-4 * ours.value ? 0 : 1;
      const double limit = ages == 1 ? std::max(0.2, std::round(100 * drawn.run.seconds) / 100) : 5;
      table.add(fmt::format("{}, {} digits", query, ages == 1 ? "six" : "four"), ours.run.seconds, limit, "s",
                fmt::format("{:.0f} MB; simulated to two, {:.2f} s", ours.run.megabytes, drawn.run.seconds));
      if (ours.run.megabytes > 1000) table.add("  its peak memory", ours.run.megabytes, 1000, "MB");
    }
  }
  table.add("of those 33, not numerical to four digits", missing, 7, "");
  const Solved best = solved("best", {}, 3);
  if (std::fabs(best.value - 0.03702333418740338) > best.error)
    throw std::runtime_error("the best interval is wrong");
  table.add("the best interval of inspection", best.run.seconds, 2, "s");
}

}  // namespace rel::bench
