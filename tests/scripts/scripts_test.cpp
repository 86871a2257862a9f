#include "scripts/runner.h"
#include "support/models.h"

namespace rel::test {
namespace {

void run_scripts(const std::string& folder) {
  for (const auto& file : files_in(source_dir / "tests/scripts" / folder))
    CHECK_THAT(script::failures(file), Catch::Equals(std::vector<std::string>{}));
}

}  // namespace

TEST_CASE("scripts with reference values", "[scripts]") { run_scripts("reference"); }

TEST_CASE("scripts of models that are not Markov", "[scripts]") { run_scripts("nonmarkov"); }

TEST_CASE("scripts of models that carry ages", "[scripts]") { run_scripts("ages"); }

TEST_CASE("scripts with rare causes and outcomes", "[scripts]") { run_scripts("histories"); }

TEST_CASE("scripts with studies", "[scripts]") { run_scripts("studies"); }

TEST_CASE("scripts with errors", "[scripts]") { run_scripts("errors"); }

}  // namespace rel::test
