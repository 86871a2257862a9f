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
  const ir::Table& table(const ir::DataFile& file);

  std::vector<std::string> names() const;

 private:
  ImportResolver files_;
  const ReadingLimits* limits_;
  std::mutex mutex_;
  /// By the file that names it, its path, its sheet and its decimal mark.
  std::map<std::array<std::string, 4>, Source> sources_;
  /// By the file, and by the request as text.
  std::map<std::pair<const Source*, std::string>, Fitted> fits_;
  std::map<std::pair<const Source*, std::string>, std::unique_ptr<const ir::Table>> tables_;
};

/// Lets the compiler get its fitted laws and tables from the library.
CompileOptions reading_from(Library& library, CompileOptions options);

}  // namespace rel::data
