#pragma once

#include <iosfwd>
#include <variant>

#include "interpreter/result.h"

namespace rel::shell {

struct Arguments {
  enum class Command { Run, Check, Explain };

  Command command = Command::Run;
  std::string file;
  std::vector<std::string> settings;
  std::vector<std::string> queries;
  Options options;
  bool json = false;
  bool verify = false;
  bool print_ir = false;
};

/// Gives an exit status instead when there is nothing to run: after help, or a mistake in the usage.
std::variant<Arguments, int> parse_arguments(std::vector<std::string> words, std::ostream& out,
                                             std::ostream& err);

}  // namespace rel::shell
