#include "support/models.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <numeric>
#include <sstream>

#include "command.h"

namespace rel::test {
namespace {

int last_query(const ir::Model& model) {
  return static_cast<int>(std::count_if(model.queries.begin(), model.queries.end(),
                                        [](const ir::Query& query) { return !query.is_hidden; })) -
         1;
}

}  // namespace

std::string rendered(Interpreter& interpreter) {
  std::string text;
  for (const Diagnostic& diagnostic : interpreter.take_diagnostics()) text += render(diagnostic);
  return text;
}

Result ask(const std::string& model, const std::string& query, const Options& options) {
  Interpreter interpreter;
  const bool loaded = interpreter.load({"test.rel", "test.rel", model + "\nquery q = " + query});
  const auto result = loaded ? interpreter.evaluate(last_query(interpreter.model()), options) : std::nullopt;
  INFO(model << "\n" << query << "\n" << rendered(interpreter));
  REQUIRE(result);
  return *result;
}

StudyTable table_of(const Result& result) {
  REQUIRE(result.findings);
  REQUIRE(result.findings->table);
  return *result.findings->table;
}

Options simulation(double precision, std::uint64_t seed) {
  return {.backend = ir::Backend::Simulation, .precision = precision, .seed = seed};
}

Result check_numerical(const std::string& model, const std::string& query, double truth, double precision) {
  // If it has to be simulated, that must not go on for the precision.
  Result result = ask(model, query, {.precision = precision, .runs = 10});
  const Estimate& estimate = result.estimate;
  INFO(model << "\n"
             << query << "\n"
             << std::setprecision(17) << estimate.value << " ± " << estimate.error << ", truth " << truth);
  for (const Answer& answer : result.answers) REQUIRE_THAT(answer.reason, Catch::Equals(""));
  CHECK(result.method != "simulation");
  CHECK(result.shortfall.empty());
  if (std::isinf(truth)) {
    CHECK(estimate.value == truth);
    return result;
  }
  // The truth is itself worked out in doubles.
  const double slack = 1e-14 * std::fabs(truth);
  CHECK(std::fabs(estimate.value - truth) <= estimate.stated_error() + slack);
  CHECK(estimate.meets(precision));
  return result;
}

Result check_simulated(const std::string& model, const std::string& query, double truth, double precision) {
  Result result = ask(model, query, simulation(precision));
  const Estimate& estimate = result.estimate;
  INFO(model << "\n"
             << query << "\n"
             << std::setprecision(17) << estimate.value << " ± " << estimate.error << ", truth " << truth);
  CHECK(result.method == "simulation");
  CHECK_THAT(result.shortfall, Catch::Equals(""));
  CHECK((estimate.value == truth || std::fabs(estimate.value - truth) <= 2 * estimate.stated_error()));
  CHECK(estimate.meets(precision));
  return result;
}

void check_both(const std::string& model, const std::string& query, double truth, double precision) {
  check_numerical(model, query, truth, precision);
  check_simulated(model, query, truth);
}

void check_coverage(const std::string& model, const std::string& query, double truth, Options options,
                    int seeds) {
  Interpreter interpreter;
  REQUIRE(interpreter.load({"", "", model + "\nquery q = " + query}));
  int covered = 0;
  options.threads = 1;
  for (options.seed = 1; options.seed <= static_cast<std::uint64_t>(seeds); ++options.seed) {
    const Estimate estimate = interpreter.evaluate(0, options).value().estimate;
    REQUIRE(std::isfinite(estimate.error));
    covered += std::fabs(estimate.value - truth) <= estimate.error ? 1 : 0;
  }
  INFO(model << "\n" << query);
  CHECK(1.0 * covered / seeds == Approx(0.95).margin(3 * std::sqrt(0.95 * 0.05 / seeds)));
}

std::vector<unsigned> seeds(unsigned usual_count) {
  const char* asked = std::getenv("REL_TEST_SEEDS");
  const std::string text = asked ? asked : std::to_string(usual_count);
  const std::size_t dots = text.find("..");
  const unsigned first = dots == std::string::npos ? 1 : std::stoul(text);
  const unsigned last = std::stoul(text.substr(dots == std::string::npos ? 0 : dots + 2));
  REQUIRE(first <= last);
  std::vector<unsigned> all(last - first + 1);
  std::iota(all.begin(), all.end(), first);
  return all;
}

void Coverage::add(const Estimate& estimate, double truth) {
  REQUIRE_FALSE(std::isnan(truth));
  ++count_;
  unbounded_ += std::isfinite(estimate.error) ? 0 : 1;
  covered_ += std::fabs(estimate.value - truth) <= estimate.stated_error() ? 1 : 0;
}

void Coverage::check() const {
  REQUIRE(count_ > 0);
  // An endless interval holds any truth.
  CHECK(unbounded_ <= count_ / 20);
  if (std::getenv("REL_TEST_SEEDS")) WARN(covered_ << " of " << count_ << " intervals hold the truth");
  CHECK(covered_ >= count_ * (count_ >= 2000 ? 0.93 : 0.95 - 3 * std::sqrt(0.95 * 0.05 / count_)));
}

std::string reason_for(const std::string& model, const std::string& query) {
  return ask(model, query, {.explains = true}).answers.at(0).reason;
}

std::string messages(const std::string& model, const Options& options) {
  Interpreter interpreter;
  bool has_failed = !interpreter.load({"test.rel", "test.rel", model});
  const auto queries = has_failed ? 0 : std::ssize(interpreter.model().queries);
  for (int query = 0; query < queries; ++query) has_failed |= !interpreter.evaluate(query, options);
  std::string text = rendered(interpreter);
  // Tests take silence for success.
  if (has_failed) REQUIRE_THAT(text, Contains("error: "));
  return text;
}

void check_reports(const std::string& model, const std::string& place, const std::string& words,
                   const Options& options) {
  INFO(model);
  const std::string text = messages(model, options);
  const std::size_t start = text.find("test.rel:" + place + (place.ends_with(':') ? "" : ":"));
  INFO(text);
  REQUIRE(start != std::string::npos);
  CHECK_THAT(text.substr(start, text.find('\n', start) - start), Contains(words));
}

Run run(const std::vector<std::string>& words) {
  std::ostringstream out;
  std::ostringstream err;
  const int status = shell::run_command(words, out, err);
  return {status, out.str(), err.str()};
}

Folder::Folder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "rel-test-XXXXXX").string();
  REQUIRE(mkdtemp(pattern.data()) != nullptr);
  path_ = pattern;
}

Folder::~Folder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Folder::write(const std::string& name, const std::string& text) const {
  const std::filesystem::path file = path_ / name;
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << text;
  return file.string();
}

std::string read_file(const std::filesystem::path& path) {
  const std::ifstream file(path, std::ios::binary);
  INFO(path);
  REQUIRE(file.is_open());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files{std::filesystem::directory_iterator(folder), {}};
  INFO(folder);
  REQUIRE_FALSE(files.empty());
  std::ranges::sort(files);
  return files;
}

}  // namespace rel::test
