#include "shell/arguments.h"

#include <CLI/CLI.hpp>
#include <charconv>

#include "shell/command.h"
#include "units.h"

namespace rel::shell {
namespace {

/// Reads a number from the start of the text, whatever the locale, and leaves the rest.
template <class Number>
std::optional<Number> take_number(std::string_view& text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(end - text.data());
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return value;
}

std::uint64_t whole_number(const std::string& option, std::string_view text, std::uint64_t least) {
  std::string_view rest = text;
  if (const auto exact = take_number<std::uint64_t>(rest); exact && rest.empty() && *exact >= least)
    return *exact;
  const std::optional<double> value = take_number<double>(text);
  if (value && text.empty() && *value >= static_cast<double>(least) && *value < 1e18 &&
      *value == std::floor(*value)) {
    return static_cast<std::uint64_t>(*value);
  }
  throw CLI::ValidationError(option, "expected a whole number, " + std::to_string(least) + " or more");
}

double precision(std::string_view text) {
  const double value = take_number<double>(text).value_or(0) / (text == "%" ? 100 : 1);
  if ((text.empty() || text == "%") && value > 0 && value < 1) return value;
  throw CLI::ValidationError("--precision", "expected a number between 0 and 1, such as 1e-6");
}

std::chrono::steady_clock::time_point deadline(std::string_view text) {
  const double amount = take_number<double>(text).value_or(0);
  const Unit* unit = find_unit(text.empty() ? "s" : text);
  if (!unit || unit->power != 1 || !(amount > 0)) {
    throw CLI::ValidationError("--time-limit", "expected a positive time, such as 30, 30s or 5min");
  }
  const std::chrono::duration<double> seconds(
      std::min(amount * 3600 * unit->numerator / unit->denominator, 1e9));
  return std::chrono::steady_clock::now() +
         std::chrono::duration_cast<std::chrono::steady_clock::duration>(seconds);
}

void add_model_options(CLI::App& command, Arguments& arguments) {
  command.add_option("FILE", arguments.file, "The model")->required();
  command.add_option("--set", arguments.settings, "Give a parameter another value")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
}

const CLI::Validator named_path([](const std::string& path) { return path.empty() ? "expected a path" : ""; },
                                "");

void add_file_options(CLI::App& command, Arguments& arguments) {
  command.add_option("--csv", arguments.csv_folder, "Write tables into this folder")
      ->type_name("DIR")
      ->check(named_path);
  command.add_option("--plot", arguments.plot_folder, "Write SVG figures into this folder")
      ->type_name("DIR")
      ->check(named_path);
  command.add_option("--report", arguments.page, "Write one self-contained HTML page")
      ->type_name("FILE")
      ->check(named_path);
}

void add_export_options(CLI::App& command, Arguments& arguments) {
  using Format = Arguments::Format;
  CLI::App& formats = *command.add_option_group("Formats")->require_option(1);
  const auto add = [&](const char* name, Format format, const char* help) {
    formats.add_flag_callback(
        name, [&arguments, format] { arguments.format = format; }, help);
  };
  add("--dot", Format::Dot, "The state graph, for Graphviz");
  add("--matrix", Format::Matrix, "The generator Q and the states, in Matrix Market format");
  add("--latex", Format::Latex, "The Kolmogorov equations");
  const auto read_step = [&arguments](const std::string& text) {
    std::string_view rest = text;
    const double amount = take_number<double>(rest).value_or(0);
    const Unit* unit = find_unit(rest.empty() ? "h" : rest);
    if (!unit || unit->power != 1 || !(amount > 0 && amount < infinity))
      throw CLI::ValidationError("--discrete", "expected a positive time, such as 0.1h or 5min");
    arguments.format = Format::Discrete;
    arguments.step = amount * unit->numerator / unit->denominator;
    arguments.step_has_unit = !rest.empty();
  };
  formats
      .add_option_function<std::string>("--discrete", read_step,
                                        "The chain P = I + Q * STEP, in Matrix Market format")
      ->type_name("STEP");
  command.add_option("--output", arguments.output, "Write to this file, not to standard output")
      ->type_name("FILE")
      ->check(named_path);
}

void add_solving_options(CLI::App& command, Arguments& arguments) {
  Options& options = arguments.options;
  const auto add = [&](const char* name, const char* value, const char* help,
                       const std::function<void(const std::string&)>& read) {
    return command.add_option_function<std::string>(name, read, help)
        ->type_name(value)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  };
  command.add_option("--query", arguments.queries, "Answer only this query")
      ->type_name("NAME")
      ->allow_extra_args(false);
  add("--using", "BACKEND", "ctmc, semimarkov or simulation, for every query", [&](const std::string& name) {
    options.backend = ir::backend_named(name);
    if (!options.backend)
      throw CLI::ValidationError("--using", "the back ends are ctmc, semimarkov and simulation");
  });
  add("--precision", "R", "Relative precision (default 1e-6 numerically, 1e-2 simulated)",
      [&](const std::string& text) { options.precision = precision(text); });
  add("--runs", "N", "Simulate this many histories, whatever the precision",
      [&](const std::string& text) { options.runs = whole_number("--runs", text, 1); });
  add("--seed", "N", "Seed of the simulation (default 1)",
      [&](const std::string& text) { options.seed = whole_number("--seed", text, 0); });
  add("--threads", "N", "Threads to use (default: one for each core)", [&](const std::string& text) {
    options.threads = static_cast<int>(std::min<std::uint64_t>(whole_number("--threads", text, 1), 1 << 16));
  });
  add("--time-limit", "T", "Stop after this long, such as 30s or 5min, with the best answers so far",
      [&](const std::string& text) { options.control.deadline = deadline(text); });
  add("--max-states", "N", "Simulate a model with more states than this (default 2e7)",
      [&](const std::string& text) {
        options.max_states = std::min<std::uint64_t>(whole_number("--max-states", text, 1), 170'000'000);
      });
}

}  // namespace

std::variant<Arguments, int> parse_arguments(std::vector<std::string> words, std::ostream& out,
                                             std::ostream& err) {
  Arguments arguments;
  CLI::App app("Rel: the reliability and availability of technical systems", "rel");
  app.set_version_flag("--version", "rel " REL_VERSION);
  app.require_subcommand(0, 1);

  CLI::App& run = *app.add_subcommand("run", "Answer a model's queries");
  add_model_options(run, arguments);
  add_solving_options(run, arguments);
  run.add_flag("--json", arguments.json, "Write JSON instead of text");
  run.add_flag("--verify", arguments.verify, "Answer both numerically and by simulation, and compare");

  add_file_options(run, arguments);

  CLI::App& check = *app.add_subcommand("check", "Compile a model and report its errors");
  add_model_options(check, arguments);
  check.add_flag("--ir", arguments.print_ir, "Print the flattened model");

  CLI::App& explain = *app.add_subcommand("explain", "Show how each query is answered, and why");
  add_model_options(explain, arguments);
  add_solving_options(explain, arguments);

  CLI::App& exporter = *app.add_subcommand("export", "Write a model's state graph, matrix or equations");
  add_model_options(exporter, arguments);
  add_export_options(exporter, arguments);

  try {
    std::reverse(words.begin(), words.end());
    app.parse(words);
  } catch (const CLI::Success& request) {
    return app.exit(request, out, err);
  } catch (const CLI::ParseError& mistake) {
    err << "rel: error: " << mistake.what() << "\nRun 'rel --help' for the usage.\n";
    return BadInput;
  }
  if (app.get_subcommands().empty()) {
    err << app.help();
    return BadInput;
  }
  arguments.command = run.parsed()       ? Arguments::Command::Run
                      : check.parsed()   ? Arguments::Command::Check
                      : explain.parsed() ? Arguments::Command::Explain
                                         : Arguments::Command::Export;
  arguments.options.explains = explain.parsed();
  return arguments;
}

}  // namespace rel::shell
