#pragma once

#include <string>

namespace rel {

/// A file's bytes as UTF-8 without a byte-order mark. It tells UTF-8, UTF-16, UTF-32, Windows-1251 and
/// Windows-1252 apart. UTF-8 with a few damaged bytes is left as it is, for the reader to point at them.
std::string as_utf8(std::string bytes);

}  // namespace rel
