#pragma once

#include <string>
#include <vector>

namespace rel::shell {

/// The REPL's commands and the standard modules; or what one word means, which is empty if it is unknown.
std::string help_on(const std::string& word);
/// Every word that has help.
std::vector<std::string> help_words();

}  // namespace rel::shell
