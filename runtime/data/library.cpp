#include "data/library.h"

#include <fmt/format.h>
#include <tbb/task_arena.h>

namespace rel::data {

const Source& Library::source(const ir::DataFile& file) {
  const std::scoped_lock lock(mutex_);
  const std::pair key(file.span.source->name(), file.path);
  if (const auto known = sources_.find(key); known != sources_.end()) return known->second;
  try {
    ImportResolver::Found found = files_.resolve({{file.path, file.span}, true}, file.span.source->name());
    return sources_.try_emplace(key, std::move(found.name), std::move(found.text), limits_).first->second;
  } catch (const std::runtime_error& reason) {
    throw ModelError(file.span, reason.what());
  }
}

const Fitted& Library::fitted(const ir::Fit& request) {
  const Source& text = source(request.file);
  const std::scoped_lock lock(mutex_);
  std::pair key(&text, fmt::format("{} {} {}", request.kind ? static_cast<int>(*request.kind) : -1,
                                   request.limit, request.file.unit));
  for (const ir::DataFile::Option& option : request.file.options)
    key.second += fmt::format(" {}\"{}\"", option.name, option.text);
  if (const auto known = fits_.find(key); known != fits_.end()) return known->second;
  // While it waits for its helpers, this thread must not take up a task that wants the lock.
  return fits_.emplace(key, tbb::this_task_arena::isolate([&] { return fit(text, request); })).first->second;
}

std::vector<std::string> Library::names() const {
  std::vector<std::string> all;
  for (const auto& [key, text] : sources_) all.push_back(text.name());
  return all;
}

decltype(CompileOptions::fit) fitter(Library& library) {
  return [&library](const ir::Fit& fit, Diagnostics& found) -> std::vector<double> {
    try {
      const Fitted& fitted = library.fitted(fit);
      for (const std::string& doubt : fitted.doubts) found.warning(fit.file.span, doubt);
      return fitted.candidates[0].law;
    } catch (const ModelError& error) {
      found.add(error.diagnostic());
      return {};
    }
  };
}

}  // namespace rel::data
