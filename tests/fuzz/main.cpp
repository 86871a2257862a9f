// The entry point for libFuzzer. The environment variable READER names what it feeds.
#include <cstdint>
#include <cstdlib>

#include "readers.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const reader = std::getenv("READER");
  rel::test::feed(reader ? reader : "model", {data, data + size});
  return 0;
}
