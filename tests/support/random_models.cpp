#include "support/random_models.h"

#include <fmt/core.h>

#include <array>

namespace rel::test {

std::string RandomModels::time() { return fmt::format("{}", 0.25 * (2 + below(10))); }

std::string RandomModels::rate() { return fmt::format("{}", 0.1 * (2 + below(15))); }

std::string RandomModels::continuous_law() {
  const double shape = 0.5 + 0.25 * below(9);
  const std::string scale = time();
  switch (below(6)) {
    case 0: return fmt::format("weibull(shape: {}, scale: {})", shape, scale);
    case 1: return fmt::format("gamma(shape: {}, scale: {})", shape, scale);
    case 2: return fmt::format("lognormal(median: {}, sigma: {})", scale, shape / 3);
    case 3: return fmt::format("uniform({}, {} + 1)", 0.25 * below(2), scale);
    case 4: return fmt::format("normal(mean: {}, sd: {})", scale, shape / 2);
    default: return fmt::format("truncated(weibull(shape: {}, scale: {}), 0 .. 3)", shape, scale);
  }
}

std::string RandomModels::law() {
  std::string fixed = time();
  switch (below(6)) {
    case 0: return fixed;
    case 1: return fmt::format("mixture {{ {}: 0.4, {}: else }}", fixed, continuous_law());
    case 2: return fmt::format("shifted({}, 0.5)", continuous_law());
    default: return continuous_law();
  }
}

std::string RandomModels::target(int from, int states) {
  const int next = (from + 1) % states;
  return below(3) > 0 ? fmt::format("S{}", next)
                      : fmt::format("{{ S{}: 0.7, S{}: else }}", next, below(states));
}

template <class Trigger>
std::string RandomModels::machine(int states, Trigger trigger) {
  std::string text = "state S0";
  for (int state = 1; state < states; ++state) text += fmt::format(", S{}", state);
  for (int state = 0; state < states; ++state) {
    const std::string to = target(state, states);
    text += fmt::format("\n{}S{} -> {} {}", state == 0 ? "first: " : "", state, to, trigger());
    const int other = (state + 1 + below(states - 1)) % states;
    if (below(2) == 0) text += fmt::format("\nS{} -> S{} {}", state, other, trigger());
  }
  return text + "\n";
}

std::string RandomModels::measured(int states) {
  return fmt::format("let up = not S{}\nreward cost {{ 3 while S0, 2 on first }}\n", 1 + below(states - 1));
}

std::string RandomModels::markov() {
  const int states = 3 + below(3);
  std::string text = machine(states, [&] { return "rate " + rate() + (below(3) == 0 ? " * (1 + n)" : ""); });
  text += fmt::format(
      "var n: 0..2 = 0\non first when n < 2 do n += 1\nS1 -> {} immediately when n == 2 do n = 0\n",
      target(1, states));
  return text + measured(states);
}

std::string RandomModels::calendar_driven() {
  const int states = 3 + below(2);
  std::string text = machine(
      states, [&] { return "rate " + rate() + (below(2) == 0 ? " * by mode { A: 0.3, B: 2 }" : ""); });
  text += fmt::format("regime mode {{ A for {}, ", time());
  text += fmt::format("B for {} }}\n", time());
  for (int tick = 0; tick < 2; ++tick) {
    const int from = 1 + below(states - 1);
    text += fmt::format("tick{}: every {}", tick, time());
    text += fmt::format(" first {}{}\n", 0.25 * below(6), below(3) == 0 ? " priority 1" : "");
    text += fmt::format("S{} -> {} on tick{}\n", from, target(from, states), tick);
  }
  return text + measured(states);
}

std::string RandomModels::time_varying() {
  const int states = 3 + below(2);
  const std::array<const char*, 5> factors{"", " * (1 + 2 * exp(-time))",
                                           " * (if time < 1.5 then 2 else 0.5)", " * min(2, 0.5 + time)",
                                           " when time > 0.7"};
  std::string text = machine(states, [&] { return "rate " + rate() + factors[below(factors.size())]; });
  return text + "S0 -> S1 rate 0.5 * exp(-time / 2)\n" + measured(states);
}

std::string RandomModels::semi_markov() {
  const int states = 3 + below(2);
  // The other clock of a state must not outlive a loop back to it.
  std::string text = "state S0";
  for (int state = 1; state < states; ++state) text += fmt::format(", S{}", state);
  for (int state = 0; state < states; ++state) {
    text += fmt::format("\n{}S{} -> S{} after {}", state == 0 ? "first: " : "", state, (state + 1) % states,
                        state == 0 ? continuous_law() : law());
    const int other = (state + 1 + below(states - 1)) % states;
    text += fmt::format("\nS{} -> S{} {}", state, other, below(2) == 0 ? "rate " + rate() : "after " + law());
  }
  return text + "\n" + measured(states);
}

std::string RandomModels::general_timer() {
  const int states = 3 + below(2);
  std::string text = machine(states, [&] { return "rate " + rate(); });
  text += fmt::format("S1 | S2 -> S0 after {}\n", law());
  return text + measured(states);
}

std::string RandomModels::fixed_timer() {
  std::string text = fmt::format("state S0, S1, S2, S3\ndue: after 1 + {} when not S3\n", time());
  text += fmt::format("first: S0 -> S1 after {}\n", continuous_law());
  text += fmt::format("S1 -> {{ S0: 0.5, S2: else }} after {}\n", law());
  text += fmt::format("S2 -> S0 rate {}\nS0 | S1 | S2 -> S3 on due\n", rate());
  text += fmt::format("S3 -> S0 after {}\n", law());
  return text + measured(3);
}

std::string RandomModels::ageing_under_regime() {
  std::string text = fmt::format("regime mode {{ A for {}, ", time());
  text += fmt::format("B for {} }}\nstate S0, S1, S2\nS1 -> S0 after 1\n", time());
  const std::array<const char*, 3> ways{"speed by mode { A: 0.2, B: 0.7 }", "when mode.B keeps age",
                                        "speed by mode { A: 0.5, B: 0 }"};
  const char* way = ways[below(ways.size())];
  if (below(2) == 0) {
    text += fmt::format("first: S0 -> S2 after {} {}\n", continuous_law(), way);
    text += fmt::format("S2 -> S1 after {} {}\n", continuous_law(), way);
  } else {
    text += fmt::format("first: S0 -> S1 after {} {}\n", continuous_law(), way);
    text += fmt::format("S0 -> S1 after {} speed 0.2\nS0 -> S1 rate 0.1 when mode.A\n", continuous_law());
  }
  return text + measured(2);
}

std::string RandomModels::carried_ages() {
  const std::array<const char*, 4> ways{"", "when not busy keeps age", "speed if busy then 0.4 else 1",
                                        "when not busy"};
  std::string text = fmt::format("state S0, S1, S2\nfirst: S0 -> S1 after {} ", continuous_law());
  text += fmt::format("{}\n", ways[below(ways.size())]);
  text += fmt::format("S1 -> {} ", target(1, 3));
  text += fmt::format("after {}\n", law());
  text += fmt::format("S2 -> S0 {}\n", below(2) == 0 ? "rate " + rate() : "after " + law());
  const std::array<std::string, 3> starts{"every 3 + " + time(), "rate " + rate(),
                                          "after " + continuous_law()};
  text += fmt::format("var busy = false\n{} when not busy and not S2 do busy = true\n",
                      starts[below(starts.size())]);
  text += fmt::format("after {} when busy do busy = false", law());
  text += below(3) == 0 ? ", renew first\n" : "\n";
  return text + "let up = not (S1 and busy)\nreward cost { 3 while S0, 2 on first }\n";
}

std::string RandomModels::independent_parts() {
  std::string text = "component A() {\n" + semi_markov();
  text += "}\ncomponent B() {\n" + (below(2) == 0 ? markov() : calendar_driven());
  text += "}\npart a[2] = A(); part b = B()\nreward cost { a[0].cost + b.cost, 1 while a[1].up and b.up }\n";
  const std::array<const char*, 3> structures{"count(a[0].up, a[1].up, b.up) >= 2",
                                              "a[0].up and (a[1].up or b.up)", "a[0].up != b.up or a[1].S0"};
  return text + "let up = " + structures[below(structures.size())] + "\n";
}

}  // namespace rel::test
