#pragma once

#include <memory>

#include "interpreter/imports.h"
#include "interpreter/result.h"

namespace rel {

/// Loads one model and answers its queries. It never prints and never exits.
class Interpreter {
 public:
  explicit Interpreter(ImportResolver imports = default_imports());
  ~Interpreter();

  /// `settings` are of the form `name=value`. Gives false if there are errors, which are then among the
  /// diagnostics.
  bool load(ImportResolver::Found source, const std::vector<std::string>& settings = {});
  bool load_file(const std::string& path, const std::vector<std::string>& settings = {});

  /// Those not taken before. They point into the loaded text, so they must not outlive the next load.
  std::vector<Diagnostic> take_diagnostics();

  /// The rest need a loaded model.
  const ir::Model& model() const;
  /// The model's file, then those that it imports.
  std::vector<const Source*> sources() const;
  /// The records and logs that it reads.
  std::vector<std::string> data_files() const;
  /// With the parameters as they are declared, or set on loading.
  const Instance& instance();
  /// Answers the query with this index. Gives nothing after an error.
  std::optional<Result> evaluate(int query, const Options& options);
  /// How many times machine code has been generated.
  std::size_t compilation_count() const;

 private:
  struct Loaded;
  ImportResolver imports_;
  std::unique_ptr<Loaded> loaded_;
};

}  // namespace rel
