// Networks, and the Aralia fault trees against SCRAM.
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "table.h"

namespace rel::bench {
namespace {

nlohmann::json first_result(const Measured& run) { return nlohmann::json::parse(run.output)["results"][0]; }

double probability_in_report(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  const std::string report = text.str();
  const std::string key = "probability=\"";
  return std::stod(report.substr(report.find(key, report.find("<sum-of-products")) + key.size(), 32));
}

}  // namespace

void networks(Table& table) {
  const Scratch folder;
  const std::string grid = folder.write("grid.rel", R"(
    import std.events
    part across[90] = FixedEvent(1e-5)
    part down[90] = FixedEvent(1e-5)
    part routers[100] = FixedEvent(1e-10)
    let net = [link(i + floor(i / 9), i + floor(i / 9) + 1, across[i].up) for i in 0 .. 89] + [link(i, i + 10, down[i].up) for i in 0 .. 89]
    query corners = at(not connected(net, 0, 99), 0)
    query whole = at(not connected(net), 0)
    query with_nodes = at(not connected(net + [node(i, routers[i].up) for i in 0 .. 99], 0, 99), 0))");
  // The cuts of up to three links, and the two end nodes.
  for (const auto& [query, truth] : {std::pair("corners", 2e-10 + 4e-15), std::pair("whole", 4e-10 + 40e-15),
                                     std::pair("with_nodes", 4e-10 + 4e-15 + 4e-15)}) {
    const Measured run = measure({REL_COMMAND, "run", grid, "--json", "--query", query}, 3);
    if (std::fabs(first_result(run)["value"].get<double>() / truth - 1) > 1e-6)
      throw std::runtime_error("the grid is wrong: " + run.output);
    table.add(fmt::format("a 10 x 10 grid, {}", query), run.seconds, 10, "s",
              fmt::format("{:.0f} MB", run.megabytes));
  }
}

void against_scram(Table& table, const std::string& scram, const std::string& trees) {
  const Scratch folder;
  const std::string report = folder.write("report.xml", "");
  const auto rel = [](const std::filesystem::path& tree, int repeats, int worst_status) {
    return measure({REL_COMMAND, "run", tree, "--json", "--query", "probability"}, repeats, worst_status);
  };
  Measured ours;
  Measured theirs;
  int count = 0;
  for (const std::filesystem::path& tree :
       std::set<std::filesystem::path>(std::filesystem::directory_iterator(trees), {})) {
    if (tree.extension() != ".xml" || tree.stem() == "das9701" || tree.stem() == "nus9601") continue;
    theirs.seconds +=
        measure({scram, "--bdd", "--probability", "true", "-l", "1", tree, "-o", report}, 3).seconds;
    const Measured run = rel(tree, 3, 0);
    if (std::fabs(first_result(run)["value"].get<double>() / probability_in_report(report) - 1) > 1e-5)
      throw std::runtime_error("SCRAM gives another probability for " + tree.string());
    ours = {ours.seconds + run.seconds, std::max(ours.megabytes, run.megabytes)};
    ++count;
  }
  table.add_speedup(fmt::format("the probabilities of {} trees, against SCRAM", count), ours, theirs, 2);
  table.add("  the peak memory of any", ours.megabytes, 2000, "MB");
  const Measured hard = rel(std::filesystem::path(trees) / "das9701.xml", 1, 0);
  if (std::fabs(first_result(hard)["value"].get<double>() - 7.44694e-2) > 1e-7)
    throw std::runtime_error("das9701 is wrong");
  table.add("das9701", hard.seconds, 60, "s");
  table.add("  its peak memory", hard.megabytes, 2000, "MB");
  const Measured bounded = rel(std::filesystem::path(trees) / "nus9601.xml", 1, 3);
  const double value = first_result(bounded)["value"];
  const double error = first_result(bounded)["error"];
  table.add("nus9601, peak memory", bounded.megabytes, 2000, "MB",
            fmt::format("{:.5e} .. {:.5e} in {:.0f} s", value - error, value + error, bounded.seconds));
}

}  // namespace rel::bench
