#include "shell/arguments.h"

#include <CLI/CLI.hpp>
#include <charconv>

#include "interpreter/options.h"
#include "shell/command.h"

namespace rel::shell {
namespace {

void add_model_options(CLI::App& command, Arguments& arguments) {
  command.add_option("FILE", arguments.file, "The model: .rel, .prism, or an Open-PSA .xml")->required();
  command
      .add_option("--props", arguments.properties,
                  "The properties of a PRISM model; for export --prism, where to write them")
      ->type_name("FILE");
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
  add("--prism", Format::Prism, "An all-exponential model in PRISM's language");
  const auto read_step = [&arguments](const std::string& text) {
    arguments.format = Format::Discrete;
    arguments.step = hours_of(text, "h");
    arguments.step_has_unit = !std::isnan(hours_of(text, ""));
    if (!(arguments.step > 0 && arguments.step < infinity))
      throw CLI::ValidationError("--discrete", "expected a positive time, such as 0.1h or 5min");
  };
  formats
      .add_option_function<std::string>("--discrete", read_step,
                                        "The chain P = I + Q * STEP, in Matrix Market format")
      ->type_name("STEP");
  command.add_option("--output", arguments.output, "Write to this file, not to standard output")
      ->type_name("FILE")
      ->check(named_path);
}

void add_solving_options(CLI::App& command, Options& options, bool answers = true) {
  for (const OptionKind& kind : option_kinds()) {
    if (!answers && kind.scope == OptionKind::Scope::Answering &&
        !(kind.name == "max-states" && command.get_name() == "export"))
      continue;
    const std::string flag = "--" + std::string(kind.name);
    const auto read = [&options, &kind, flag](const std::string& text) {
      try {
        kind.set(options, text);
      } catch (const std::invalid_argument& mistake) {
        throw CLI::ValidationError(flag, mistake.what());
      }
    };
    command.add_option_function<std::string>(flag, read, kind.help)
        ->type_name(kind.value_name)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  }
}

void add_query_options(CLI::App& command, Arguments& arguments) {
  command.add_option("--query", arguments.queries, "Answer only this query")
      ->type_name("NAME")
      ->allow_extra_args(false);
  add_solving_options(command, arguments.options);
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
  add_query_options(run, arguments);
  run.add_flag("--json", arguments.json, "Write JSON instead of text");
  run.add_flag("--verify", arguments.verify, "Answer both numerically and by simulation, and compare");

  add_file_options(run, arguments);

  CLI::App& check = *app.add_subcommand("check", "Compile a model and report its errors");
  add_model_options(check, arguments);
  add_solving_options(check, arguments.options, false);
  check.add_flag("--ir", arguments.print_ir, "Print the flattened model");

  CLI::App& explain = *app.add_subcommand("explain", "Show how each query is answered, and why");
  add_model_options(explain, arguments);
  add_query_options(explain, arguments);

  CLI::App& exporter = *app.add_subcommand("export", "Write a model's state graph, matrix or equations");
  add_model_options(exporter, arguments);
  add_export_options(exporter, arguments);
  add_solving_options(exporter, arguments.options, false);

  CLI::App& repl = *app.add_subcommand("repl", "Build and question a model line by line (the default)");
  repl.add_option("FILE", arguments.file, "A model to start from");
  add_solving_options(repl, arguments.options);
  try {
    std::reverse(words.begin(), words.end());
    app.parse(words);
  } catch (const CLI::Success& request) {
    return app.exit(request, out, err);
  } catch (const CLI::ParseError& mistake) {
    err << "rel: error: " << mistake.what() << "\nRun 'rel --help' for the usage.\n";
    return BadInput;
  }

  arguments.command = run.parsed()        ? Arguments::Command::Run
                      : check.parsed()    ? Arguments::Command::Check
                      : explain.parsed()  ? Arguments::Command::Explain
                      : exporter.parsed() ? Arguments::Command::Export
                                          : Arguments::Command::Repl;
  arguments.options.explains = explain.parsed();
  return arguments;
}

}  // namespace rel::shell
