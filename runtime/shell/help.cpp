#include "help.h"

#include <fmt/format.h>

#include <sstream>

#include "interpreter/imports.h"
#include "ir/operations.h"
#include "table.h"

namespace rel::shell {
namespace {

struct Topic {
  std::string words;
  std::string form;
  std::string meaning;
};

std::vector<Topic> commands() {
  return {
      {":help", ":help [WORD]", "this page, or what a word or a module means"},
      {":load", ":load FILE", "starts again from a model's file"},
      {":reload", ":reload", "loads that file again"},
      {":save", ":save [FILE]", "writes the model as a .rel file; :save! writes over another file"},
      {":show", ":show [NAME]", "prints the model, or one declaration"},
      {":transitions", ":transitions", "lists the transitions by number"},
      {":remove", ":remove NAME|NUMBER", "removes a declaration, a query or a transition"},
      {":clear", ":clear", "starts again from nothing"},
      {":undo", ":undo", "takes the last change back"},
      {":run", ":run", "answers every query and requirement"},
      {":explain", ":explain QUERY", "shows how a query is answered, and why"},
      {":plot", ":plot QUERY [FILE.svg]", "draws a study"},
      {":step", ":step [N|fire N|reset]", "walks through a history, showing what is enabled and the clocks"},
      {":set", ":set [OPTION VALUE]",
       "sets a flag of 'rel run', as in ':set precision 1e-9'; alone, goes back to the defaults"},
      {":quit", ":quit", "leaves, as Ctrl-D does"}};
}

std::vector<Topic> language() {
  return {
      {"param", "param mtbf = 500 h", "An input. Entering it again, or 'mtbf = 800 h', changes it."},
      {"let", "let up = count(pumps.Up) >= 2", "A derived value, which may read the state and 'time'."},
      {"fn", "fn f(a, b = 1) = a * b", "A function, not recursive."},
      {"state initial", "state Up, Down; initial { Up: 0.9, Down: else }",
       "The states of a machine, which starts in the first. Each name is a condition."},
      {"var do renew", "var n: 0..4 = 4; rate 1/h when n > 0 do n -= 1",
       "A bounded variable, which actions change. 'do renew NAME' restarts a clock."},
      {"renew by", "fail: after life do renew fail by 60%",
       "Imperfect repair: takes that share off a clock's age."},
      {"level", "level tank: 0 .. 5000 = 5000 rate if pump.up then 20/h else -100/h",
       "A real variable that moves at its rate and stops at its bounds. It is simulated, with exact crossing "
       "times."},
      {"component part index", "component Pump(life) { ... }; part pumps[3] = Pump(life: ...)",
       "A template and its instances. 'index' counts the members from 0."},
      {"table", "let items = table from \"equipment.xlsx\"; part eq[r in items] = Pump(life: r.life)",
       "The rows of a CSV file or a workbook. Tags in the first column label the parts, as in "
       "eq[\"K-101A\"]."},
      {"list for in text", "[a, b] + [e.flow for e in eq if e.train == \"A\"]",
       "Lists and texts are known when the model is compiled. 'for' runs over a list, an array or 'a .. b'."},
      {"profile", "profile(hours.load, step: 1 h)",
       "The values of a list in turn as time goes on, and then again."},
      {"link arc node",
       "let net = [link(\"a\", \"b\", line.up), arc(\"b\", \"c\", 40), node(\"b\", router.up)]",
       "A network: links both ways, arcs one way, and nodes, each with a condition or a capacity."},
      {"connected flow", "connected(net, a, b); connected(net); flow(net, a, b)",
       "Whether a path works between two nodes, or between all; the greatest flow."},
      {"regime by", "regime mode { Storage for 90 h, Operation for 10 h }",
       "Phases in a cycle. 'by mode { Storage: a, Operation: b }' picks a value."},
      {"reward while", "reward cost { 500/h while Down, 2000 on fixed }",
       "Accrues with time and at firings."},
      {"import", "import std.standby; import \"plant.rel\"",
       "A standard module, a file, or the fault trees of an Open-PSA .xml file."},
      {"rate", "Up -> Down rate 1 / 500 h",
       "A transition at an intensity, which may depend on the state and on time."},
      {"after", "Up -> Down after weibull(shape: 2, scale: 1 yr)",
       "A transition whose clock runs while it is enabled."},
      {"every first", "test: every 1 wk first 2 d", "A transition on the calendar."},
      {"on", "Hidden -> Repair on test", "A transition in the same step as a named one."},
      {"immediately priority", "Waiting -> Repair immediately when free priority 1",
       "A transition that takes no time. Higher priorities fire first."},
      {"when speed keeps", "Up -> Down after life when running speed load keeps age",
       "A guard; how fast the clock runs; and pausing, not discarding, it when disabled."},
      {"query with using", "query A = steady(Up) with mtbf = 1 yr using simulation",
       "A named question. The back ends are ctmc, semimarkov and simulation."},
      {"require", "require A >= 0.99", "A condition on answers, which holds, fails or is undecided."},
      {"steady", "steady(x)", "The long-run time average of a condition, a number or a reward."},
      {"at", "at(x, t)", "The expected value at a time."},
      {"average total", "average(x, a .. b); total(x, a .. b)", "The expected time average and integral."},
      {"total discount", "total(x, 0 h .. inf, discount: 6%/yr)",
       "A present value: each amount counts exp(-r t)."},
      {"failures", "failures(up, a .. b)", "The expected number of times that 'up' turns false."},
      {"lowest highest", "lowest(x, a .. b); highest(x, a .. b)",
       "The extremes of at(x, t), and when they occur."},
      {"reliability unreliability mttf", "reliability(up, t); unreliability(up, t); mttf(up)",
       "Up to the first moment that 'up' is false."},
      {"mut mdt failure_frequency", "mut(up); mdt(up); failure_frequency(up)",
       "The long-run mean up time, mean down time and failures per time."},
      {"operational", "operational(up, t)", "The long-run chance of being up and staying up for t more."},
      {"frequency firings", "frequency(name); firings(name, a .. b)",
       "The long-run rate and the expected number of a transition's firings."},
      {"reach", "reach(goal, within: t, avoiding: c)",
       "The chance of reaching the goal. The named arguments are optional."},
      {"chance percentile",
       "chance(total(Down, 0 h .. 1 yr) > 30 h); percentile(total(Down, 0 h .. 1 yr), 90%)",
       "How one history may turn out. Inside them total, average, firings and at are not means."},
      {"distribution", "distribution(total(cost, 0 h .. 1 yr))",
       "The mean, spread, percentiles and histogram of what one history gives."},
      {"count sum any all min max", "count(pumps.Up); sum(p.flow for p in pumps)",
       "Over the members of an array, or over a list."},
      {"sweep over step points", "sweep A over interval in 1 h .. 100 h points 20 log",
       "A table. An axis may also be 'a .. b step s' or '[a, b, c]'."},
      {"maximize minimize subject", "maximize A over interval in 1 h .. 1 yr subject to cost <= 3/h",
       "The best value, and where it lies."},
      {"solve", "solve A == 0.95 for beta in 0 .. 1", "The value that just meets a requirement."},
      {"region", "region A >= 0.95 over alpha in 0 .. 1, beta in 0 .. 1",
       "The admissible set and its boundary."},
      {"derivative sensitivity transition", "derivative(A, mtbf); sensitivity A; sensitivity A by transition",
       "How an answer moves with one parameter, with each, or with the speed of each transition."},
      {"blame", "blame(1 - output); blame(cost, 0 h .. 1 yr)",
       "A long-run or average loss, split among the parts by Shapley's rule."},
      {"importance occupancy", "importance(up); occupancy",
       "How much each part matters; the long-run share of each state."},
      {"cutsets", "cutsets(up); cutsets(up, 1 yr, order: 3, top: 20)",
       "How many least sets of failed parts bring the system down, and the likeliest of them."},
      {"uncertainty", "uncertainty A over mtbf ~ lognormal(median: 500 h, sigma: 0.3)",
       "The spread of an answer under uncertain inputs."},
      {"plan trial", "plan(pump, valves, period: 5 yr, setup: 4 h, log: \"log.csv\")",
       "What to service and when, for Elements of std.maintenance. 'trial' tests that in closed loop."},
      {"fit", "fit weibull from \"lives.csv\" in h",
       "A law from records: exponential, weibull, lognormal, gamma, best or drift(limit: x)."},
      {"exponential", "exponential(mean: t); exponential(rate: r)", "A delay with no memory."},
      {"deterministic", "deterministic(t), or just a time", "A fixed delay."},
      {"weibull", "weibull(shape: 2, scale: t)", "Survival is exp(-(age / scale) ^ shape)."},
      {"lognormal", "lognormal(median: t, sigma: 0.5); lognormal(mean: t, sd: s)",
       "'sigma' is the standard deviation of the logarithm."},
      {"gamma erlang", "gamma(shape: 2, scale: t); erlang(k: 3, mean: t)", "A sum of exponential stages."},
      {"uniform normal", "uniform(a, b); normal(mean: t, sd: s)", "The normal law is cut at 0."},
      {"triangular", "triangular(low, mode, high)", "The least, the likeliest and the greatest time."},
      {"truncated shifted", "truncated(law, a .. b); shifted(law, t)",
       "A law given that it falls in a range; a law that starts later."},
      {"mixture earliest", "mixture { law: 0.1, other: else }; earliest(law, other)",
       "One law by chance; the first of several to end."},
      {"drift", "drift(start: 10, start_sd: 0.2, slope: 1e-3/h, slope_sd: 2e-4/h, limit: 12)",
       "When a drifting parameter passes its limit, which may be never."},
      {"cdf survival hazard quantile", "cdf(law, t); survival(law, t); hazard(law, t); quantile(law, p)",
       "Functions of a law. It also has '.mean' and its named arguments."},
      {"time units mo", "s, min, h, d, wk, mo (730 h), yr (8760 h), FIT (1e-9/h)",
       "A unit follows a number: 500 h, 0.4/h. 'time' is the time since the start."}};
}

/// A module's opening comment, and the names that it declares.
Topic topic_of(const StandardModule& module) {
  Topic topic{std::string(module.name), fmt::format("import {}", module.name)};
  std::istringstream lines{std::string(module.text)};
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("# ")) topic.meaning += (topic.meaning.empty() ? "" : "\n") + line.substr(2);
    if (!line.starts_with("component ") && !line.starts_with("fn ")) continue;
    // What the comment does not describe is the module's own affair.
    const std::string name = line.substr(line.find(' ') + 1, line.find('(') - line.find(' ') - 1);
    if (topic.meaning.find(name + "(") != std::string::npos) topic.words += " " + name;
  }
  return topic;
}

std::vector<Topic> all_topics() {
  std::vector<Topic> topics = language();
  Topic maths;
  for (const ir::MathFunction& function : ir::math_functions())
    maths.words += fmt::format("{} ", function.name);
  maths.words += "ln pow";
  topics.push_back({maths.words, maths.words, "The usual functions; 'log' is the natural logarithm."});
  for (const StandardModule& module : standard_modules()) topics.push_back(topic_of(module));
  for (Topic& command : commands()) topics.push_back(std::move(command));
  return topics;
}

std::string overview() {
  Table table;
  table.add_line(
      "Enter a declaration or a transition to add it, and an expression or a study for its answer.");
  table.add_line("A name that is entered again is replaced.\n");
  for (const Topic& command : commands()) table.add_row({"  " + command.form, command.meaning});
  table.add_line("\nStandard modules, as in ':help std.standby':");
  for (const StandardModule& module : standard_modules())
    table.add_row({fmt::format("  {}", module.name), topic_of(module).words.substr(module.name.size() + 1)});
  return table.text();
}

}  // namespace

std::string help_on(const std::string& word) {
  if (word.empty()) return overview();
  std::string text;
  for (const Topic& topic : all_topics()) {
    const auto has = [&](const std::string& spelling) {
      return (" " + topic.words + " ").find(" " + spelling + " ") != std::string::npos;
    };
    if (has(word) || has(":" + word) || has("std." + word))
      text += fmt::format("  {}\n{}\n", topic.form, topic.meaning);
  }
  return text;
}

std::vector<std::string> help_words() {
  std::vector<std::string> words;
  for (const Topic& topic : all_topics()) {
    std::istringstream list(topic.words);
    for (std::string word; list >> word;) words.push_back(word);
  }
  return words;
}

}  // namespace rel::shell
