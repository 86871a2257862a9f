#include "data/library.h"

#include <fmt/format.h>
#include <tbb/task_arena.h>

#include <algorithm>

#include "base/control.h"
#include "data/table.h"
#include "data/workbook.h"

namespace rel::data {

namespace {

std::string options_as_text(const ir::DataFile& file) {
  std::string text;
  for (const ir::DataFile::Option& option : file.options)
    text += fmt::format(" {}\"{}\"", option.name, option.text);
  return text;
}

/// Gives `nothing` after an error, which goes to `found`.
template <class Read, class Value>
Value reporting(Diagnostics& found, Value nothing, const Read& read) {
  try {
    return read();
  } catch (const ModelError& error) {
    found.add(error.diagnostic());
    return nothing;
  }
}

}  // namespace

const Source& Library::source(const ir::DataFile& file) {
  const std::scoped_lock lock(mutex_);
  const auto sheet = std::ranges::find(file.options, "sheet", &ir::DataFile::Option::name);
  const auto decimal = std::ranges::find(file.options, "decimal", &ir::DataFile::Option::name);
  const bool names_sheet = sheet != file.options.end();
  const std::array key{file.span.source->name(), file.path, names_sheet ? sheet->text : "",
                       decimal != file.options.end() && decimal->text == "," ? decimal->text : "."};
  if (const auto known = sources_.find(key); known != sources_.end()) return known->second;
  ImportResolver::Found found;
  try {
    found = files_.resolve({{file.path, file.span}, true}, file.span.source->name());
  } catch (const std::runtime_error& reason) {
    throw ModelError(file.span, reason.what());
  }
  if (names_sheet && !is_workbook(found.text))
    throw ModelError(sheet->span, fmt::format("'{}' is no workbook, so it has no sheets", file.path));
  try {
    if (is_workbook(found.text))
      found.text = sheet_as_text(found.text, key[2], key[3][0], file.span.source->limits());
  } catch (const Interrupted&) {
    throw;
  } catch (const std::runtime_error& reason) {
    throw ModelError(file.span, fmt::format("cannot read '{}': {}", file.path, reason.what()));
  }
  return sources_.try_emplace(key, std::move(found.name), std::move(found.text), limits_).first->second;
}

const ir::Table& Library::table(const ir::DataFile& file) {
  const Source& text = source(file);
  const std::scoped_lock lock(mutex_);
  std::unique_ptr<const ir::Table>& known = tables_[{&text, options_as_text(file)}];
  if (!known) {
    auto table = std::make_unique<ir::Table>();
    read_table(text, file, *table);
    known = std::move(table);
  }
  return *known;
}

const Fitted& Library::fitted(const ir::Fit& request) {
  const Source& text = source(request.file);
  const std::scoped_lock lock(mutex_);
  std::pair key(&text, fmt::format("{} {} {}", request.kind ? static_cast<int>(*request.kind) : -1,
                                   request.limit, request.file.unit));
  key.second += options_as_text(request.file);
  if (const auto known = fits_.find(key); known != fits_.end()) return known->second;
  // While it waits for its helpers, this thread must not take up a task that wants the lock.
  return fits_.emplace(key, tbb::this_task_arena::isolate([&] { return fit(text, request); })).first->second;
}

std::vector<std::string> Library::names() const {
  std::vector<std::string> all;
  for (const auto& [key, text] : sources_) all.push_back(text.name());
  return all;
}

CompileOptions reading_from(Library& library, CompileOptions options) {
  options.fit = [&library](const ir::Fit& fit, Diagnostics& found) {
    return reporting(found, std::vector<double>(), [&] {
      const Fitted& fitted = library.fitted(fit);
      for (const std::string& doubt : fitted.doubts) found.warning(fit.file.span, doubt);
      return fitted.candidates[0].law;
    });
  };
  options.table = [&library](const ir::DataFile& file, Diagnostics& found) {
    return reporting(found, static_cast<const ir::Table*>(nullptr), [&] {
      const ir::Table& table = library.table(file);
      for (const Diagnostic& warning : table.warnings) found.add(warning);
      return &table;
    });
  };
  return options;
}

}  // namespace rel::data
