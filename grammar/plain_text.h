#pragma once

#include "source.h"

namespace rel {

/// The source, byte for byte, with comments and all white space but line ends turned to spaces, and the
/// symbols that word processors put in turned to those of the language.
std::string plain_text(const Source& source);

}  // namespace rel
