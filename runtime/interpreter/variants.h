#pragma once

#include <list>
#include <mutex>

#include "compile.h"
#include "data/library.h"
#include "interpreter/solver.h"

namespace rel {

/// New values for parameters, by name.
struct Setting {
  Constant value;
  Span span;
  bool operator==(const Setting& other) const { return value == other.value; }
};
using Settings = std::map<std::string, Setting>;

/// The model, or one of its queries, does not compile with the parameters given.
class InvalidModel : public std::runtime_error {
 public:
  explicit InvalidModel(std::vector<Diagnostic> found)
      : std::runtime_error(found.empty() ? "the model is invalid" : found[0].message),
        diagnostics(std::move(found)) {}
  std::vector<Diagnostic> diagnostics;
};

struct Compilation {
  /// Those that the machine code depends on.
  Settings settings;
  std::shared_ptr<const CompiledModel> compiled;
  /// Why some queries have no value with them.
  std::vector<Diagnostic> query_errors;
  std::unique_ptr<parts::DiagramCache> diagrams = std::make_unique<parts::DiagramCache>();
};

/// Compiles a program for each of the settings that change its structure. Threads share it.
class Compilations {
 public:
  /// Throws `InvalidModel` if the model has errors, which are then in `diagnostics`.
  Compilations(const Program& program, CompileOptions options, data::Library& library,
               Diagnostics& diagnostics);

  data::Library& library() { return library_; }

  const std::shared_ptr<const Compilation>& base() const { return base_; }
  std::shared_ptr<const Compilation> with(const Settings& structural);
  std::size_t count() const { return count_; }

 private:
  const Program& program_;
  data::Library& library_;
  CompileOptions options_;
  jit::CodeCache code_;
  std::shared_ptr<const Compilation> base_;
  std::mutex mutex_;
  /// The latest first.
  std::list<std::shared_ptr<const Compilation>> recent_;
  std::size_t count_ = 1;
};

/// A model with particular parameters, and what has been worked out for it.
struct Variant {
  Variant(Settings of, std::shared_ptr<const Compilation> from, std::vector<Instance::Given> given)
      : settings(std::move(of)),
        compilation(std::move(from)),
        instance(compilation->compiled, std::move(given)),
        solver(instance, *compilation->diagrams) {}

  const Settings settings;
  const std::shared_ptr<const Compilation> compilation;
  const Instance instance;
  NumericalSolver solver;
};

/// Gives the model for any settings, and keeps the last few. One thread uses it.
class Variants {
 public:
  explicit Variants(Compilations& compilations) : compilations_(compilations) {}

  Compilations& compilations() { return compilations_; }
  const ir::Model& model() const { return compilations_.base()->compiled->model; }
  std::shared_ptr<Variant> with(const Settings& settings);

 private:
  Compilations& compilations_;
  /// The latest first.
  std::vector<std::shared_ptr<Variant>> recent_;
};

}  // namespace rel
