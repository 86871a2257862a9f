#include <functional>

#include "table.h"

namespace rel::bench {

void growth(Table& table) {
  // Ten times the work, and as much again for a logarithm and for caches that no longer hold it.
  constexpr double linear = 20;
  const Scratch folder;
  const auto compare = [&](const char* what, int size, double most,
                           const std::function<std::string(int)>& model) {
    const auto run = [&](int of) {
      return measure({REL_COMMAND, "run", folder.write("m.rel", model(of)), "--runs", "1000"}, 3);
    };
    table.add_ratio(fmt::format("ten times {} {}", size, what), run(10 * size), run(size), most);
  };
  compare("lines of source", 10'000, linear, [](int lines) {
    std::string text = "state Up, Down\nDown -> Up rate 1\nquery A = steady(Up)\n";
    for (int i = 0; i < lines / 2; ++i) text += fmt::format("param p{0} = {0}e-9\nUp -> Down rate p{0}\n", i);
    return text;
  });
  compare("states in one machine", 5000, linear, [](int states) {
    std::string text = "query A = steady(S0)\nstate S0";
    for (int i = 1; i < states; ++i) text += fmt::format(", S{}", i);
    for (int i = 0; i < states; ++i) text += fmt::format("\nS{} -> S{} rate 1", i, (i + 1) % states);
    return text;
  });
  const std::string unit =
      "component Unit(life) { state Up, Down; Up -> Down after life; Down -> Up after 1 }\n";
  compare("independent parts", 1000, linear, [&](int parts) {
    return unit + fmt::format(
                      "part u[{}] = Unit(weibull(shape: 2, scale: 1e6 + index))\nquery A = steady(all(u.Up))",
                      parts);
  });
  compare("parts, simulated", 1000, linear, [&](int parts) {
    return unit + fmt::format(
                      "part u[{}] = Unit(weibull(shape: 2, scale: 10 + index / 1e3))\nquery n = "
                      "at(count(u.Up), 10) using simulation",
                      parts);
  });
  const auto listed = [&](int rows) {
    std::string list = "Tag,Train,MTBF (h),MTTR (h)\n";
    for (int row = 0; row < rows; ++row)
      list += fmt::format("P-{0},T{1},{2},{3}\n", row, row % 3, 5000 + row, 1 + row % 48);
    return fmt::format(R"(import std.items
      part eq[r in items] = Item(mtbf: r.MTBF, mttr: r.MTTR)
      let items = table from "{}"
      query A = steady(all(eq[r.tag].up for r in items if r.train == "T0")))",
                       folder.write("items.csv", list));
  };
  compare("rows of a table", 5000, linear, listed);
  table.add("  reading, compiling and solving 5000 rows",
            measure({REL_COMMAND, "run", folder.write("m.rel", listed(5000))}, 3).seconds, 2, "s");
  compare("hours of a calendar, numerically", 100'000, 2, [](int hours) {
    return fmt::format(
        "state Up, Down\nUp -> Down rate 0.01\nDown -> Up every 10\nquery A = average(Up, 0 .. {})", hours);
  });
  compare("hours, simulated", 100'000, linear, [&](int hours) {
    return unit + fmt::format(
                      "part u = Unit(weibull(shape: 2, scale: 10))\nquery A = average(u.Up, 0 .. {}) using "
                      "simulation",
                      hours);
  });
}

}  // namespace rel::bench
