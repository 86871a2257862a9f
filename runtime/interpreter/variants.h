#pragma once

#include <list>

#include "compile.h"
#include "numerical/solver.h"

namespace rel {

/// New values for parameters, by name.
struct Setting {
  Constant value;
  Span span;
  bool operator==(const Setting& other) const { return value == other.value; }
};
using Settings = std::map<std::string, Setting>;

/// A model with particular parameters, and what has been worked out for it.
struct Variant {
  Variant(Settings of, std::shared_ptr<const CompiledModel> compiled,
          const std::vector<Instance::Given>& given)
      : settings(std::move(of)), instance(std::move(compiled), given), solver(instance) {}

  const Settings settings;
  const Instance instance;
  NumericalSolver solver;
};

/// Thrown when other parameters make the model invalid. The diagnostics have been reported.
class InvalidVariant : public std::exception {};

/// Gives a program's model for any settings, compiling again only for those that change its structure.
class Variants {
 public:
  /// Throws `InvalidVariant` if the model has errors.
  Variants(const Program& program, CompileOptions options, Diagnostics& diagnostics);

  const ir::Model& model() const { return compilations_.front().compiled->model; }
  std::shared_ptr<Variant> with(const Settings& settings);
  /// For a query that has no value in this variant: reports why, and throws `InvalidVariant`.
  [[noreturn]] void fail_query(const Variant& variant);
  std::size_t compilation_count() const { return compilations_.size(); }

 private:
  struct Compilation {
    Settings settings;
    std::shared_ptr<const CompiledModel> compiled;
    std::vector<Diagnostic> query_errors;
  };

  std::shared_ptr<const CompiledModel> compiled_with(const Settings& structural);

  const Program& program_;
  CompileOptions options_;
  Diagnostics& diagnostics_;
  std::vector<Compilation> compilations_;
  /// The latest first.
  std::list<std::shared_ptr<Variant>> recent_;
};

}  // namespace rel
