// Times whole processes, checks their answers, and prints each figure beside its target.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include <random>

#include "table.h"

namespace rel::bench {
namespace {

const std::string bench_folder = REL_SOURCE_DIR "/tests/bench/";

Measured rel(const std::string& model, std::vector<std::string> flags, int repeats) {
  flags.insert(flags.begin(), {REL_COMMAND, "run", REL_SOURCE_DIR "/" + model, "--json"});
  return measure(flags, repeats);
}

/// A time counts only if the answer is right.
Measured checked(Measured run, double truth) {
  const nlohmann::json result = nlohmann::json::parse(run.output)["results"][0];
  if (std::fabs(result["value"].get<double>() - truth) > 2 * result["error"].get<double>() + 1e-12 * truth) {
    throw std::runtime_error(fmt::format("expected {}, but got {}", truth, result.dump()));
  }
  return run;
}

void start_up(Table& table) {
  const Measured baseline = measure({TRIVIAL_ORC}, 31);
  const Measured ours = checked(rel("tests/scripts/reference/dual_control.rel", {}, 31), 0.9226880016270141);
  table.add_ratio("ten-state model against a trivial ORC program", ours, baseline, 3);
  table.add("ten-state model, peak memory", ours.megabytes, 100, "MB");
}

void numerical_against_simulated(Table& table) {
  for (const auto& [example, truth] :
       {std::pair("dual_control", 0.9223514415589787), std::pair("hidden_failure", 0.9889134590489245)}) {
    const std::string model = fmt::format("examples/{}.rel", example);
    const Measured numerical = checked(rel(model, {"--query", "A", "--precision", "1e-6"}, 11), truth);
    const Measured simulated =
        checked(rel(model, {"--query", "A", "--precision", "1e-3", "--using", "simulation"}, 1), truth);
    table.add_ratio(fmt::format("{}: six digits against three simulated", example), numerical, simulated, 1);
  }
}

void sweeps(Table& table) {
  const auto sweep = [](int points, int repeats) {
    return rel("tests/bench/sweep.rel", {"--query", "grid", "--set", fmt::format("size={}", points)},
               repeats);
  };
  const Measured single = checked(rel("tests/bench/sweep.rel", {"--query", "A"}, 31), 0.9430840502978161);
  const Measured small = sweep(100, 31);
  const nlohmann::json rows = nlohmann::json::parse(small.output)["results"][0]["rows"];
  if (rows.size() != 10'000 || std::fabs(rows[0][2].get<double>() - 0.9567546880979717) > 1e-9)
    throw std::runtime_error("the sweep is wrong");
  table.add_ratio("100 x 100 sweep against a single run", small, single, 2);
  const Measured medium = sweep(300, 1);
  const Measured large = sweep(600, 1);
  const auto bytes_each = [&](const Measured& run, double points) {
    return 1e6 * (run.megabytes - single.megabytes) / points;
  };
  table.add("memory for each point, 600 x 600 against 300 x 300",
            bytes_each(large, 36e4) / bytes_each(medium, 9e4), 1.1, "x",
            fmt::format("{:.0f} bytes / {:.0f} bytes", bytes_each(large, 36e4), bytes_each(medium, 9e4)));
}

void independent_parts(Table& table) {
  for (const auto& [size, most] : {std::pair(40, 1.0), std::pair(1000, 10.0)}) {
    for (const char* query : {"long_run", "after_a_year"}) {
      const Measured run =
          rel("tests/bench/fleet.rel", {"--query", query, "--set", fmt::format("size={}", size)}, 3);
      table.add(fmt::format("{} Weibull units, {}", size, query), run.seconds, most, "s");
    }
  }
}

void rare_events(Table& table) {
  for (const auto& [query, truth] : {std::pair("standby", 5e-11), std::pair("ageing", 6.25e-10)}) {
    const Measured run = checked(
        rel("tests/bench/rare.rel", {"--query", query, "--using", "simulation", "--precision", "0.1"}, 3),
        truth);
    table.add(fmt::format("{:.3g} to 10% by simulation, {}", truth, query), run.seconds, 60, "s");
  }
}

void simulation(Table& table) {
  const Measured ours = rel("tests/bench/crew.rel", {"--runs", "100000", "--threads", "1"}, 5);
  const Measured baseline = measure({BASELINES, "crew", "100000"}, 5);
  table.add_speedup("Weibull units with one crew, against C++ for that model",
                    checked(ours, std::stod(baseline.output)), baseline, 0.7);
  const auto many = [](int size, double repairs) {
    return rel("tests/bench/many.rel",
               {"--runs", "2", "--threads", "1", "--set", fmt::format("size={}", size), "--set",
                fmt::format("repairs={}", repairs)},
               3)
        .seconds;
  };
  const auto each = [&](int size) { return (many(size, 2e6) - many(size, 1e6)) / 6e6; };
  const double few = each(10);
  const double lots = each(10'000);
  table.add("cost of an event, 10,000 parts against 10", lots / few, 4, "x",
            fmt::format("{:.0f} ns / {:.0f} ns", 1e9 * lots, 1e9 * few));
  table.add("compiling 10,000 parts",
            measure({REL_COMMAND, "check", bench_folder + "many.rel", "--set", "size=10000"}, 3).seconds, 2,
            "s");
  const Scratch folder;
  const std::string pumps = folder.write("pumps.rel",
                                         "import std.crews; part crew = Crews(3); part p[100] = "
                                         "Crewed(exponential(rate: 0.02), exponential(rate: 1), crew)\n"
                                         "query A = steady(count(p.up) >= 90) using ctmc");
  table.add("100 pumps that share crews, numerically", measure({REL_COMMAND, "run", pumps}, 5).seconds, 0.5,
            "s");
}

void embedding(Table& table) {
  table.add("setting a parameter and solving, through the API", std::stod(measure({EMBEDDED}, 3).output), 10,
            "us");
  table.add("memory after 10,000 loads against 500", std::stod(measure({EMBEDDED, "cycles"}, 1).output), 1.05,
            "x");
  constexpr int edits = 100;
  const Scratch folder;
  std::string input;
  for (int edit = 1; edit <= edits; ++edit)
    input += fmt::format("extra: Up -> Failed rate {} * alpha / mtbf\nsteady(Up)\n", edit);
  const Measured run = measure({"/bin/sh", "-c", R"(exec "$0" repl "$1" < "$2")", REL_COMMAND,
                                bench_folder + "sweep.rel", folder.write("input", input)},
                               3);
  table.add("a structural edit and an answer in the REPL", 1e3 * run.seconds / edits, 50, "ms");
}

void planning(Table& table) {
  for (const char* floor : {"0", "0.966", "0.975"}) {
    const Measured run = measure(
        {REL_COMMAND, "run", bench_folder + "plan.rel", "--set", fmt::format("floor={}", floor)}, 1, 1);
    table.add(fmt::format("plan for 100 elements and ten years, floor {}", floor), run.seconds, 10, "s");
    table.add("  its peak memory", run.megabytes, 500, "MB");
  }
}

void fitting(Table& table) {
  const Scratch folder;
  std::mt19937_64 random(1);
  const auto fit = [&](const char* law, int count) {
    std::string text = "time,failed\n";
    for (int i = 0; i < count; ++i) {
      const double life = std::weibull_distribution(1.7, 1000.0)(random);
      const double watched = std::uniform_real_distribution(1.0, 2000.0)(random);
      text += fmt::format("{:.9g},{:d}\n", std::min(life, watched), life < watched);
    }
    folder.write("lives.csv", text);
    const Measured run =
        measure({REL_COMMAND, "run",
                 folder.write("fit.rel", fmt::format("query f = fit {} from \"lives.csv\"", law)), "--json"},
                3);
    if (std::fabs(nlohmann::json::parse(run.output)["results"][0]["arguments"]["shape"].get<double>() - 1.7) >
        0.03)
      throw std::runtime_error("the fit is wrong");
    return run;
  };
  const Measured million = fit("weibull", 1'000'000);
  table.add("a Weibull fit to a million records", million.seconds, 5, "s");
  table.add_ratio("  against 100,000 records", million, fit("weibull", 100'000), 12);
  table.add("all four laws on a million records", fit("best", 1'000'000).seconds, 10, "s");
}

}  // namespace
}  // namespace rel::bench

// The words name the groups to run; without any, all are. 'prism COMMAND FOLDER' runs against an installed
// PRISM, and 'scram COMMAND FOLDER' against SCRAM.
int main(int count, char** words) {
  try {
    using namespace rel::bench;
    const std::vector<std::string> wanted(words + 1, words + count);
    Table table;
    if (wanted.size() == 3 && wanted[0] == "prism") against_prism(table, wanted[1], wanted[2]);
    if (wanted.size() == 3 && wanted[0] == "scram") against_scram(table, wanted[1], wanted[2]);
    const std::vector<std::pair<std::string, void (*)(Table&)>> groups{
        {"start", start_up},      {"numerical", numerical_against_simulated},
        {"sweeps", sweeps},       {"parts", independent_parts},
        {"rare", rare_events},    {"simulation", simulation},
        {"embedding", embedding}, {"plans", planning},
        {"fits", fitting},        {"growth", growth},
        {"plants", plants},       {"networks", networks},
        {"ages", carried_ages}};
    for (const auto& [name, group] : groups) {
      if (wanted.empty() || std::count(wanted.begin(), wanted.end(), name) > 0) group(table);
    }
    return table.missed() ? 1 : 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
