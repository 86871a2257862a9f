// Measures the library from inside a host. It prints one figure for rel-bench to judge.
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <fstream>
#include <iostream>

#include "rel/rel.hpp"

namespace {

const char* const inspection = REL_SOURCE_DIR "/tests/bench/sweep.rel";

double microseconds_to_set_and_solve() {
  constexpr int rounds = 200'000;
  rel::Model model;
  model.load_file(inspection);
  model.set("alpha", 0);
  model.set("beta", 0);
  if (std::fabs(model.evaluate("A").value - 0.9567546880979717) > 1e-12)
    throw std::runtime_error("the answer is wrong");
  const auto start = std::chrono::steady_clock::now();
  for (int round = 1; round <= rounds; ++round) {
    model.set("beta", 0.5 * round / rounds);
    model.evaluate("A");
  }
  return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count() / rounds;
}

double resident_bytes_after(int cycles) {
  for (int cycle = 0; cycle < cycles; ++cycle) {
    rel::Model model;
    model.load_file(inspection);
    model.evaluate("A");
  }
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

}  // namespace

int main(int count, char** words) try {
  if (count > 1 && std::string(words[1]) == "cycles") {
    const double early = resident_bytes_after(500);
    std::cout << resident_bytes_after(9500) / early;
  } else {
    std::cout << microseconds_to_set_and_solve();
  }
} catch (const std::exception& error) {
  std::cerr << error.what();
  return 1;
}
