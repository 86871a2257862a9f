// Simulation of real plants. The unit of time is what plain C++ takes for 5000 histories of plant.rel.
#include <nlohmann/json.hpp>

#include "table.h"

namespace rel::bench {
namespace {

struct PlantRun {
  Measured measured;
  nlohmann::json result;
};

/// An incomplete answer has a status that `measure` refuses.
PlantRun run_plant(const std::string& model, std::vector<std::string> flags) {
  flags.insert(flags.begin(),
               {REL_COMMAND, "run", REL_SOURCE_DIR "/tests/bench/plants/" + model + ".rel", "--json"});
  const Measured measured = measure(flags, 3);
  return {measured, nlohmann::json::parse(measured.output)["results"][0]};
}

/// No two hours have the same load.
Measured generation() {
  constexpr int hours = 8736;
  const Scratch folder;
  std::string loads = "load (MW)\n";
  for (int hour = 0; hour < hours; ++hour)
    loads += fmt::format("{:.4f}\n", 2000 + 500 * std::sin(hour / 3.82) + 300 * std::cos(hour / 1390.0));
  const std::string model = fmt::format(R"(
    component Generator(size) {{ state Up, Down; initial {{ Down: 5%, Up: else }}; Up -> Down rate 1 / 950 h; Down -> Up rate 1 / 50 h }}
    part g[32] = Generator(10 + index * 79 mod 197)
    let hours = table from "{}"
    let margin = sum(if e.Up then e.size else 0 for e in g) - profile(hours.load, step: 1 h)
    query short = total(margin < 0, 0 h .. {} h) using ctmc
    query energy = total(max(0, -margin), 0 h .. {} h) using ctmc)",
                                        folder.write("load.csv", loads), hours, hours);
  return measure({REL_COMMAND, "run", folder.write("m.rel", model)}, 3);
}

}  // namespace

void plants(Table& table) {
  const Measured baseline = measure({BASELINES, "plant", "5000"}, 3);
  const PlantRun plant = run_plant("plant", {"--runs", "5000", "--threads", "1"});
  // The baseline's own error is as large as Rel's.
  if (std::fabs(plant.result["value"].get<double>() - std::stod(baseline.output)) >
      3 * plant.result["error"].get<double>())
    throw std::runtime_error("the plant's loss differs from the baseline's");
  table.add_speedup("60 ageing items, against C++ for that model", plant.measured, baseline, 0.9);

  const auto add = [&](const std::string& model, const std::string& query, double most) {
    const PlantRun run = run_plant(model, {"--query", query});
    table.add_ratio(fmt::format("{}.rel, {}, against that C++", model, query), run.measured, baseline, most);
    return run.result;
  };
  add("power", "downtime", 1);
  add("gas", "fTLP", 3);
  const nlohmann::json best = add("station", "best", 3);
  table.add("  the error of its place",
            100 * best["argument_errors"]["tests"].get<double>() / best["arguments"]["tests"].get<double>(),
            25, "%");
  add("fleet", "shelves", 3);
  const nlohmann::json enough = add("fleet", "enough", 3);
  table.add("  the error of its place", enough["argument_errors"]["spares"].get<double>(), 0, "");

  const Measured example = measure({REL_COMMAND, "run", REL_SOURCE_DIR "/examples/plant.rel"}, 3);
  table.add("examples/plant.rel, all queries", example.seconds, 10, "s");
  table.add("  its peak memory", example.megabytes, 200, "MB");
  table.add("32 generators against 8736 hourly loads, two measures", generation().seconds, 1, "s");
}

}  // namespace rel::bench
