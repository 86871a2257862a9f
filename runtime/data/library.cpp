#include "data/library.h"

#include <tbb/task_arena.h>

namespace rel::data {

const Source& Library::source(const ir::DataFile& file) {
  const std::scoped_lock lock(mutex_);
  const std::pair key(file.span.source, file.path);
  if (const auto known = sources_.find(key); known != sources_.end()) return known->second;
  try {
    ImportResolver::Found found = files_.resolve({{file.path, file.span}, true}, file.span.source->name());
    return sources_.try_emplace(key, std::move(found.name), std::move(found.text)).first->second;
  } catch (const std::runtime_error& reason) {
    throw ModelError(file.span, reason.what());
  }
}

const Fitted& Library::fitted(const ir::Fit& request) {
  const Source& text = source(request.file);
  const std::scoped_lock lock(mutex_);
  for (const auto& [known, result] : fits_) {
    if (known == request) return result;
  }
  // While it waits for its helpers, this thread must not take up a task that wants the lock.
  return fits_.emplace_back(request, tbb::this_task_arena::isolate([&] { return fit(text, request); }))
      .second;
}

std::vector<std::string> Library::names() const {
  std::vector<std::string> all;
  for (const auto& [key, text] : sources_) all.push_back(text.name());
  return all;
}

}  // namespace rel::data
