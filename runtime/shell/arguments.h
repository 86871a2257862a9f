#pragma once

#include <iosfwd>
#include <variant>

#include "interpreter/result.h"

namespace rel::shell {

struct Arguments {
  enum class Command { Run, Check, Explain, Export, Repl };
  enum class Format { Dot, Matrix, Latex, Discrete, Prism };

  Command command = Command::Run;
  std::string file;
  std::string properties;
  std::vector<std::string> settings;
  std::vector<std::string> queries;
  Options options;
  bool json = false;
  bool verify = false;
  bool print_ir = false;
  std::string csv_folder;
  std::string plot_folder;
  std::string page;

  Format format = Format::Dot;
  /// In hours, if it has a unit.
  double step = 0;
  bool step_has_unit = false;
  std::string output;
};

/// Gives an exit status instead when there is nothing to run: after help, or a mistake in the usage.
std::variant<Arguments, int> parse_arguments(std::vector<std::string> words, std::ostream& out,
                                             std::ostream& err);

}  // namespace rel::shell
