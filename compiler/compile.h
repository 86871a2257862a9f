#pragma once

#include "front/program.h"
#include "ir/model.h"

namespace rel {

/// A value worked out beforehand: a number, the encoding of a law, or a text.
struct Constant {
  ir::Type type = ir::Type::Real;
  ir::Dimension dimension;
  double number = 0;
  std::vector<double> law;
  /// Only the type and the dimension change; the number will be given as data.
  bool is_placeholder = false;
  std::string text;

  bool operator==(const Constant&) const = default;
};

/// Replaces the declared value of a parameter. Of several for one parameter, the last holds.
struct Override {
  /// A path without indices, such as `pumps.mtbf`, means that parameter of every member.
  std::string parameter;
  Span span;
  std::variant<const syntax::Expr*, Constant> value;
};

struct CompileOptions {
  std::vector<Override> overrides;
  /// If given, the model has been checked before with other parameters. Only what it needs is then lowered,
  /// and errors in queries go here, leaving those queries without a value.
  Diagnostics* query_errors = nullptr;
  /// Gives the encoding of a fitted law, or none after an error.
  std::function<std::vector<double>(const ir::Fit&, Diagnostics&)> fit;
  /// Gives a table that outlives the model, or null after an error.
  std::function<const ir::Table*(const ir::DataFile&, Diagnostics&)> table;
  std::vector<ir::External> externals;
  /// The model is known to have units, if only from a table.
  bool has_units = false;
};

/// Checks names, types and units, and flattens the program. Gives nothing if `diagnostics` holds an error.
std::optional<ir::Model> compile(const Program& program, const CompileOptions& options, const ir::Host& host,
                                 Diagnostics& diagnostics);

}  // namespace rel
