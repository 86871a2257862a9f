#include "shell/command.h"

#include <fmt/core.h>

#include <ostream>

#include "ir/printer.h"
#include "shell/arguments.h"
#include "shell/report.h"
#include "unicode.h"

namespace rel::shell {
namespace {

void print_diagnostics(Interpreter& interpreter, std::ostream& err) {
  for (const Diagnostic& diagnostic : interpreter.take_diagnostics()) err << render(diagnostic);
}

/// The queries named, and the requirements that speak of those alone; with no names, everything.
std::optional<std::vector<int>> select_queries(const ir::Model& model, const std::vector<std::string>& names,
                                               std::ostream& err) {
  std::vector<std::string> known;
  for (const ir::Query& query : model.queries) known.push_back(query.is_requirement ? "" : query.name);
  std::vector<bool> named(known.size(), names.empty());
  for (const std::string& name : names) {
    const auto found = std::find(known.begin(), known.end(), normalised_name(name));
    if (found == known.end() || name.empty()) {
      err << render(
          {Severity::Error, {}, fmt::format("the model has no query '{}'{}", name, suggestion(name, known))});
      return std::nullopt;
    }
    named[found - known.begin()] = true;
  }
  std::vector<int> selected;
  for (int index = 0; index < std::ssize(known); ++index) {
    const ir::Query& query = model.queries[index];
    const std::vector<int> used = model.expressions.leaves(query.value, ir::Op::Query);
    const bool follows = query.is_requirement && !used.empty() &&
                         std::all_of(used.begin(), used.end(), [&](int other) { return named[other]; });
    if (named[index] || follows) selected.push_back(index);
  }
  return selected;
}

int status_of(const Report& report) {
  bool failed = false;
  bool incomplete = false;
  for (const Verification& entry : report.queries) {
    failed |= entry.verdict == Verification::Verdict::Disagree;
    incomplete |= !entry.result.shortfall.empty();
  }
  for (const Result& requirement : report.requirements) {
    failed |= requirement.truth != Result::Truth::Yes && !std::isnan(requirement.estimate.value);
    incomplete |= !requirement.shortfall.empty();
  }
  return failed ? RequirementFailed : incomplete ? Incomplete : Fine;
}

int run(Interpreter& interpreter, const Arguments& arguments, std::ostream& out, std::ostream& err) {
  const ir::Model& model = interpreter.model();
  const std::optional<std::vector<int>> selected = select_queries(model, arguments.queries, err);
  if (!selected) return BadInput;
  if (selected->empty())
    err << render(
        {Severity::Warning, {}, "the model has no queries; add one, such as 'query A = steady(Up)'"});
  Report report{.is_verified = arguments.verify, .has_units = model.has_units};
  bool has_errors = false;
  for (const int index : *selected) {
    const bool is_requirement = model.queries[index].is_requirement;
    Options options = arguments.options;
    // One hard query must leave time for those after it.
    if (index != selected->back()) options.time_share = 0.75;
    std::optional<Verification> entry;
    if (arguments.verify && !is_requirement) {
      entry = verify(interpreter, index, options);
    } else if (std::optional<Result> result = interpreter.evaluate(index, options)) {
      entry = Verification{std::move(*result)};
    }
    print_diagnostics(interpreter, err);
    has_errors |= !entry;
    if (entry && is_requirement) report.requirements.push_back(std::move(entry->result));
    if (entry && !is_requirement) report.queries.push_back(std::move(*entry));
  }
  if (arguments.options.explains) {
    out << as_explanation(report);
    return has_errors ? BadInput : Fine;
  }
  out << (arguments.json ? as_json(report) : as_text(report));
  return has_errors ? BadInput : status_of(report);
}

int dispatch(const Arguments& arguments, std::ostream& out, std::ostream& err) {
  Interpreter interpreter;
  const bool loaded = interpreter.load_file(arguments.file, arguments.settings);
  print_diagnostics(interpreter, err);
  if (!loaded) return BadInput;
  if (arguments.command != Arguments::Command::Check) return run(interpreter, arguments, out, err);
  if (arguments.print_ir) out << ir::print(interpreter.model());
  return Fine;
}

}  // namespace

int run_command(const std::vector<std::string>& words, std::ostream& out, std::ostream& err,
                const std::function<bool()>& cancelled) {
  std::variant<Arguments, int> parsed = parse_arguments(words, out, err);
  if (const int* status = std::get_if<int>(&parsed)) return *status;
  auto& arguments = std::get<Arguments>(parsed);
  arguments.options.control.cancelled = cancelled;
  const auto fail = [&](const std::string& message) {
    err << render({Severity::Error, {}, message});
    return Incomplete;
  };
  try {
    const int status = dispatch(arguments, out, err);
    return out.flush() ? status : fail("cannot write the output");
  } catch (const std::bad_alloc&) {
    return fail("out of memory");
  } catch (const std::exception& bug) {
    return fail(fmt::format("internal error, please report it: {}", bug.what()));
  }
}

}  // namespace rel::shell
