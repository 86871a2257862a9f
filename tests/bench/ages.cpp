// The standard library's modules when all their clocks age, against simulation.
#include <array>
#include <nlohmann/json.hpp>

#include "table.h"

namespace rel::bench {
namespace {

struct Module {
  const char* name;
  int ages;
  /// It declares `s`, which has `up`.
  const char* text;
};

constexpr std::array<Module, 11> ageing_modules{{
    {"KOutOfN", 2, "import std.voting; part s = KOutOfN(2, 3, life, repair)"},
    {"Standby", 1, "import std.standby; part s = Standby(life, repair)"},
    {"StandbyGroup", 2,
     "import std.standby; part s = StandbyGroup(life, repair, dormancy: 0.2, tests: 1 mo)"},
    {"Crewed", 1, R"(import std.crews; part s = Pair()
      component Pair() { part crew = Crews(); part u[2] = Crewed(life, repair, crew); let up = any(u.up) })"},
    {"Spared", 2, R"(import std.spares; part s = Pair()
      component Pair() { part k = Stock(1, 500 h); part u[2] = Spared(life, repair, k); let up = any(u.up) })"},
    {"Inspected", 1, "import std.inspection; part s = Inspected(life, 500 h, 2 h, repair, 0.02, 0.1)"},
    {"Controlled", 1, "import std.control; part s = Controlled(life, 0.7, 500 h, 2 h, repair)"},
    {"Channels", 2, "import std.safety; part s = Channels(2, 3, 5e-6/h, 1 yr, 72 h, 0.6, 0.05, true)"},
    {"AgeReplaced", 1, "import std.replacement; part s = AgeReplaced(life, 2000 h, repair, 4 h)"},
    {"BlockReplaced", 1, "import std.replacement; part s = BlockReplaced(life, 2000 h, repair, 4 h)"},
    {"Duty", 1, R"(import std.duty; import std.repairable
      part duty = Duty(90 h, 10 h, 0.1); part s = Repairable(life, repair, duty.pace))"},
}};

constexpr const char* ageing_queries = R"(
  param life = weibull(shape: 1.8, scale: 5000 h)
  param repair = lognormal(median: 20 h, sigma: 0.7)
  query down = steady(not s.up)
  query first = mttf(s.up)
  query five = average(not s.up, 0 h .. 5 yr))";

struct Solved {
  Measured run;
  double value;
  double error;
  bool is_numerical;
};

Solved solved(const std::string& model, const char* query, std::vector<std::string> flags, int repeats,
              int worst_status = 0) {
  flags.insert(flags.begin(), {REL_COMMAND, "run", model, "--json", "--query", query});
  const Measured run = measure(flags, repeats, worst_status);
  const nlohmann::json result = nlohmann::json::parse(run.output)["results"][0];
  return {run, result["value"], result["error"], result["method"] != "simulation"};
}

}  // namespace

void carried_ages(Table& table) {
  const Scratch folder;
  int missing = 0;
  double megabytes = 0;
  for (const auto& [name, ages, text] : ageing_modules) {
    const std::string model = folder.write("module.rel", fmt::format("{}{}", text, ageing_queries));
    for (const char* query : {"down", "first", "five"}) {
      const Solved ours =
          solved(model, query,
                 ages == 1 ? std::vector<std::string>{"--precision", "1e-6"} : std::vector<std::string>{}, 1);
      // One that is cut short only makes the target harder.
      const Solved drawn = solved(model, query, {"--using", "simulation", "--time-limit", "3"}, 1, 3);
      if (std::fabs(ours.value - drawn.value) > 2.2 * drawn.error + ours.error)
        throw std::runtime_error(
            fmt::format("{} of {} is {}, but {} when simulated", query, name, ours.value, drawn.value));
      missing += ours.is_numerical && ours.error <= 1e-4 * ours.value ? 0 : 1;
      megabytes = std::max(megabytes, ours.run.megabytes);
      const double limit = ages == 1 ? std::max(0.2, std::round(100 * drawn.run.seconds) / 100) : 5;
      table.add(fmt::format("{}, {}, {} digits", name, query, ages == 1 ? "six" : "four"), ours.run.seconds,
                limit, "s",
                fmt::format("simulated to {:.1f}% in {:.2f} s", 100 * drawn.error / drawn.value,
                            drawn.run.seconds));
    }
  }
  table.add("of those 33, not numerical to four digits", missing, 7, "");
  table.add("  the peak memory of any", megabytes, 1000, "MB");
  const Solved best = solved(REL_SOURCE_DIR "/tests/scripts/ages/inspected.rel", "best", {}, 3);
  if (std::fabs(best.value - 0.03702333418740338) > best.error)
    throw std::runtime_error("the best interval is wrong");
  table.add("the best interval of inspection", best.run.seconds, 2, "s");
}

}  // namespace rel::bench
