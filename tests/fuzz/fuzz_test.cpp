#include "fuzz/readers.h"
#include "support/models.h"

namespace rel::test {

TEST_CASE("what the fuzzer starts from, or has found, is read or refused with a place", "[fuzz]") {
  for (const char* reader : {"model", "prism", "tree", "records", "table", "sheet"}) {
    for (const auto& file : files_in(source_dir / "tests/fuzz" / reader)) {
      INFO(file);
      const std::string said = feed(reader, read_file(file));
      CHECK_THAT("\n" + said, !Contains("\nrel: error"));
    }
  }
}

}  // namespace rel::test
