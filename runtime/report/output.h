#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

namespace rel::report {

/// A file could not be written, or a drawing program could not be run.
class OutputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Makes the file's folder if need be. After a failure, an earlier file of that name is as it was.
void write_file(const std::filesystem::path& path, std::string_view text);

/// What a program on the PATH writes when it is given this input. No shell is involved.
std::string filter_through(std::vector<std::string> command, std::string_view input);

}  // namespace rel::report
