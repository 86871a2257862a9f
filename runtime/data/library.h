#pragma once

#include <map>
#include <mutex>

#include "compile.h"
#include "data/fitted.h"
#include "front/program.h"

namespace rel::data {

/// The data files of one loaded model. Each is read once, and never written. Threads share it.
class Library {
 public:
  Library(ImportResolver files, const ReadingLimits* limits) : files_(std::move(files)), limits_(limits) {}

  /// These throw `ModelError`.
  const Source& source(const ir::DataFile& file);
  const Fitted& fitted(const ir::Fit& request);

  std::vector<std::string> names() const;

 private:
  ImportResolver files_;
  const ReadingLimits* limits_;
  std::mutex mutex_;
  std::map<std::pair<std::string, std::string>, Source> sources_;
  /// By the file, and by the request as text.
  std::map<std::pair<const Source*, std::string>, Fitted> fits_;
};

/// How the compiler gets its fitted laws.
decltype(CompileOptions::fit) fitter(Library& library);

}  // namespace rel::data
