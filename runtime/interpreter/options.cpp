#include "interpreter/options.h"

#include <fmt/format.h>

#include <charconv>

#include "diagnostics.h"
#include "units.h"

namespace rel {
namespace {

/// Reads a number from the start of the text, and leaves the rest.
template <class Number>
std::optional<Number> take_number(std::string_view& text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(end - text.data());
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return value;
}

std::uint64_t whole_number(std::string_view text, std::uint64_t least) {
  std::string_view rest = text;
  if (const auto exact = take_number<std::uint64_t>(rest); exact && rest.empty() && *exact >= least)
    return *exact;
  const std::optional<double> value = take_number<double>(text);
  if (value && text.empty() && *value >= static_cast<double>(least) && *value < 1e18 &&
      *value == std::floor(*value))
    return static_cast<std::uint64_t>(*value);
  throw std::invalid_argument(fmt::format("expected a whole number, {} or more", least));
}

void set_backend(Options& options, std::string_view name) {
  if (!ir::backend_named(name))
    throw std::invalid_argument("the back ends are ctmc, semimarkov and simulation");
  options.backend = ir::backend_named(name);
}

void set_precision(Options& options, std::string_view text) {
  const double number = take_number<double>(text).value_or(0);
  const double value = number / (text == "%" ? 100 : 1);
  if (!((text.empty() || text == "%") && value > 0 && value < 1))
    throw std::invalid_argument("expected a number between 0 and 1, such as 1e-6");
  options.precision = value;
}

void set_time_limit(Options& options, std::string_view text) {
  const double hours = hours_of(text, "s");
  if (!(hours > 0)) throw std::invalid_argument("expected a positive time, such as 30, 30s or 5min");
  options.seconds = std::min(3600 * hours, 1e9);
}

std::size_t bytes_of(std::string_view text, double least, double most, const char* range) {
  constexpr std::string_view prefixes = "KMGT";
  const double amount = take_number<double>(text).value_or(0);
  const std::size_t place =
      text.empty() ? std::string_view::npos : prefixes.find(static_cast<char>(text[0] & ~0x20));
  const std::string_view rest = text.substr(place == std::string_view::npos ? 0 : 1);
  const double bytes = amount * std::pow(rest == "iB" ? 1024.0 : 1000.0, static_cast<double>(place + 1));
  if (!(bytes >= least && bytes <= most) || !(rest.empty() || rest == "B" || rest == "iB"))
    throw std::invalid_argument(fmt::format("expected a size {}, such as 500MB", range));
  return static_cast<std::size_t>(bytes);
}

std::uint64_t whole_number_up_to(std::string_view text, std::uint64_t most) {
  const std::uint64_t number = whole_number(text, 1);
  if (number > most) throw std::invalid_argument(fmt::format("expected at most {}", most));
  return number;
}

using Scope = OptionKind::Scope;

constexpr std::array<OptionKind, 13> kinds{{
    {"using", "BACKEND", "ctmc, semimarkov or simulation, for every query", set_backend},
    {"precision", "R", "Relative precision (default 1e-6, at least 1e-4 with carried ages, 1e-2 simulated)",
     set_precision},
    {"runs", "N", "Simulate this many histories, whatever the precision",
     [](Options& options, std::string_view text) { options.runs = whole_number(text, 1); }},
    {"seed", "N", "Seed of the simulation (default 1)",
     [](Options& options, std::string_view text) { options.seed = whole_number(text, 0); }},
    {"threads", "N", "Threads to use (default: one for each core)",
     [](Options& options, std::string_view text) {
       options.threads = static_cast<int>(std::min<std::uint64_t>(whole_number(text, 1), 1 << 16));
     }},
    {"time-limit", "T", "Stop after this long, such as 30s or 5min, with the best answers so far",
     set_time_limit, Scope::Loading},
    {"top", "NAME", "The gate of an Open-PSA file to answer for",
     [](Options& options, std::string_view text) { options.top = text; }, Scope::Loading},
    {"max-states", "N", "Simulate a model with more states than this (default 2e7)",
     [](Options& options, std::string_view text) {
       options.max_states = std::min<std::uint64_t>(whole_number(text, 1), 170'000'000);
     }},
    {"max-points", "N", "Refuse a study with more points than this (default 1e7)",
     [](Options& options, std::string_view text) {
       options.max_points = whole_number_up_to(text, 1'000'000'000);
     }},
    {"max-memory", "SIZE", "Use no more memory than this (default: 80% of what is free)",
     [](Options& options, std::string_view text) {
       options.control.memory = bytes_of(text, 5e7, 1e15, "of 50MB or more");
     },
     Scope::Loading},
    {"max-file-size", "SIZE", "Refuse a larger model or data file (default 256MiB)",
     [](Options& options, std::string_view text) {
       options.reading.file_bytes = bytes_of(text, 1, 1 << 30, "up to 1GiB");
     },
     Scope::Loading},
    {"max-parts", "N", "Refuse a model with more parts than this (default 1e6)",
     [](Options& options, std::string_view text) {
       options.reading.parts = whole_number_up_to(text, 100'000'000);
     },
     Scope::Loading},
    {"max-nesting", "N", "Refuse brackets nested this deep (default 200)",
     [](Options& options, std::string_view text) {
       options.reading.nesting = static_cast<int>(whole_number_up_to(text, 2000));
     },
     Scope::Command},
}};

}  // namespace

std::span<const OptionKind> option_kinds() { return kinds; }

void set_option(Options& options, std::string_view name, std::string_view text) {
  std::vector<std::string> names;
  for (const OptionKind& kind : kinds) {
    if (kind.name == name && kind.scope == Scope::Command)
      throw std::invalid_argument(fmt::format("'{}' can be given only on the command line", name));
    if (kind.name == name) return kind.set(options, text);
    names.emplace_back(kind.name);
  }
  throw std::invalid_argument(
      fmt::format("there is no option '{}'; there are {}", name, fmt::join(names, ", ")));
}

Options started(Options options) {
  using Clock = std::chrono::steady_clock;
  if (options.seconds)
    options.control.deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(
                                                  std::chrono::duration<double>(*options.seconds));
  return options;
}

double hours_of(std::string_view text, std::string_view usual_unit) {
  const double amount = take_number<double>(text).value_or(not_a_number);
  const Unit* unit = find_unit(text.empty() ? usual_unit : text);
  return unit && unit->power == 1 ? amount * unit->numerator / unit->denominator : not_a_number;
}

}  // namespace rel
