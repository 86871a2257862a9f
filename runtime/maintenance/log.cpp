#include "maintenance/log.h"

#include <fmt/format.h>

#include "data/cells.h"

namespace rel::maintenance {
namespace {

using data::Sheet;
using Kind = Event::Kind;

data::Values times_of(const Sheet& sheet, const Sheet::Column& column, const ir::Plan& plan) {
  if (!data::holds_dates(sheet, column)) return data::times(sheet, column);
  if (!plan.start_date)
    sheet.fail_at_heading(
        column,
        "it holds dates, so the plan needs the date at which the period begins, as in start: \"2024-01-31\"");
  data::Values times = data::dates(sheet, {column})[0];
  const double start = data::date_in_model(*plan.start_date);
  for (std::optional<double>& time : times) {
    if (time) *time -= start;
  }
  return times;
}

Kind kind_of(const Sheet& sheet, std::size_t row, const Sheet::Column& column) {
  constexpr std::array<std::string_view, 4> words{
      "|failure|failed|fail|f|отказ|", "|replacement|replaced|replace|service|serviced|r|замена|",
      "|measurement|measured|measure|m|измерение|", "|working|running|ok|исправен|"};
  const std::string word = data::folded(sheet.text(row, column));
  for (std::size_t kind = 0; kind < words.size(); ++kind) {
    if (data::is_among(word, words[kind])) return static_cast<Kind>(kind);
  }
  sheet.fail(row, column,
             fmt::format("expected failure, replacement, measurement or working, but found '{}'",
                         sheet.text(row, column)));
}

void read_log(const Source& source, const ir::DataFile& file, const ir::Plan& plan,
              std::vector<Event>& events) {
  const std::vector<data::Role> roles{
      {"time", {"time", "date", "hours", "when", "время", "дата", "наработка"}},
      {"element", {"element", "part", "item", "элемент"}},
      {"event", {"event", "action", "событие"}},
      {"value", {"value", "measurement", "reading", "значение"}}};
  const Sheet sheet(source, file, roles);
  const Sheet::Column when = sheet.require("time");
  const Sheet::Column which = sheet.require("element");
  const std::optional<Sheet::Column> measured = sheet.find("value");
  const std::optional<Sheet::Column> what = measured ? sheet.find("event") : sheet.require("event");
  const data::Values times = times_of(sheet, when, plan);
  const data::Values values = measured ? data::numbers(sheet, *measured) : data::Values(sheet.rows());
  // Letter case tells elements apart only where it has to.
  std::map<std::string, int, std::less<>> numbers;
  std::vector<std::string> names;
  for (int element = 0; element < std::ssize(plan.elements); ++element)
    numbers[names.emplace_back(plan.elements[element].name)] = element;
  for (int element = 0; element < std::ssize(names); ++element)
    numbers.try_emplace(data::folded(names[element]), element);
  // A tag alone will do, if no other element has it.
  std::multimap<std::string, int> tagged;
  for (int element = 0; element < std::ssize(names); ++element) {
    const std::string& name = names[element];
    if (const std::size_t open = name.rfind("[\""); name.ends_with("\"]"))
      tagged.emplace(name.substr(open + 2, name.size() - open - 4), element);
  }
  for (const auto& [tag, element] : tagged) {
    if (tagged.count(tag) > 1) continue;
    numbers.try_emplace(names.emplace_back(tag), element);
    numbers.try_emplace(data::folded(tag), element);
  }
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    if (!times[row]) sheet.fail(row, when, "the cell is empty");
    const double time = *times[row];
    if (!(time >= 0 && time < infinity))
      sheet.fail(row, when,
                 "this is not within the period; what came before it belongs in the element's 'age'");
    const std::string_view name = sheet.text(row, which);
    const auto element = numbers.contains(name) ? numbers.find(name) : numbers.find(data::folded(name));
    if (element == numbers.end())
      sheet.fail(row, which, fmt::format("the plan has no element '{}'{}", name, suggestion(name, names)));
    const Kind kind = what ? kind_of(sheet, row, *what) : Kind::Measurement;
    if (kind == Kind::Measurement && !(values[row] && std::isfinite(*values[row])))
      sheet.fail(row, measured.value_or(what.value_or(when)), "a measurement needs a value");
    if (kind != Kind::Measurement && values[row])
      sheet.fail(row, *measured, "only a measurement has a value; give it a row of its own");
    events.push_back({time, kind, element->second, values[row], sheet.span(row, when)});
  }
}

}  // namespace

std::vector<Event> read_logs(const ir::Plan& plan, data::Library& library) {
  std::vector<Event> events;
  for (const ir::DataFile& file : plan.logs) read_log(library.source(file), file, plan, events);
  std::stable_sort(events.begin(), events.end(),
                   [](const Event& a, const Event& b) { return a.time < b.time; });
  return events;
}

}  // namespace rel::maintenance
