#pragma once

#include <string>
#include <string_view>

namespace rel::test {

/// Gives bytes to one of the readers "model", "prism" and "records", and gives the messages. Only a bug
/// throws.
std::string feed(std::string_view reader, const std::string& bytes);

}  // namespace rel::test
