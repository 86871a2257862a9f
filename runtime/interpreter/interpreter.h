#pragma once

#include <memory>

#include "compile.h"
#include "interpreter/imports.h"
#include "interpreter/result.h"

namespace rel {

/// Loads one model and answers its queries. It never prints and never exits. One thread uses it at a time.
/// A call that fails gives false or nothing, and its errors are then among the diagnostics.
class Interpreter {
 public:
  explicit Interpreter(ImportResolver imports = default_imports(), std::vector<ir::External> externals = {});
  ~Interpreter();

  /// Sets the limits of later loads, and what stops them by throwing `Interrupted`. Queries bring their own.
  void restrict_loading(const Options& options);

  /// `settings` are of the form `name=value`. `properties` go with a PRISM model.
  bool load(ImportResolver::Found source, const std::vector<std::string>& settings = {},
            std::optional<ImportResolver::Found> properties = {});
  bool load_file(const std::string& path, const std::vector<std::string>& settings = {},
                 const std::string& properties = "");
  /// Those not taken before. They point into loaded text, so they must not outlive the next `load` or `ask`.
  std::vector<Diagnostic> take_diagnostics();

  /// The rest need a loaded model.
  const ir::Model& model() const;
  /// The model's file, then those that it imports.
  std::vector<const Source*> sources() const;
  /// The records and logs that it reads.
  std::vector<std::string> data_files() const;
  /// With the parameters as they now stand.
  const Instance& instance();

  /// Gives a parameter another value, in hours, for all later queries. No code is generated unless it sizes
  /// the model.
  bool set(std::string_view parameter, double value);
  /// The same for a value as a model would write it, which names nothing of the model's.
  bool set(std::string_view parameter, const std::string& value);

  /// Answers the query with this index.
  std::optional<Result> evaluate(int query, const Options& options);
  /// Answers the query of this name, or else anything that could stand after `query name =`.
  std::optional<Result> ask(std::string_view question, const Options& options);
  /// For when they may rest on a host's function that failed. Diagnostics must have been taken.
  void forget_answers();
  /// How many times machine code has been generated since the load.
  std::size_t compilation_count() const;

 private:
  struct Loaded;
  struct Session;

  std::unique_ptr<Loaded> compile(std::optional<std::string> question);
  bool change(std::string_view parameter, const std::function<Constant(const ir::Parameter&)>& value_for);
  std::optional<Result> evaluate(Loaded& loaded, int query, const Options& options);
  /// Gives every query of the run a first answer, once for each time limit.
  void answer_roughly(Loaded& loaded, Options options);

  ImportResolver imports_;
  std::vector<ir::External> externals_;
  ReadingLimits limits_;
  std::string top_;
  Control loading_control_;
  int loading_threads_ = 0;
  int loading_checks_ = 0;
  /// That of the call under way, if it can be stopped.
  const Control* control_ = nullptr;
  std::unique_ptr<Session> session_;
};

}  // namespace rel
