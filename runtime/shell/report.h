#pragma once

#include <iosfwd>

#include "interpreter/verification.h"
#include "report/figure.h"

namespace rel::shell {

/// What a run found. Without `--verify`, a query's entry holds its result alone.
struct Report {
  std::vector<Verification> queries;
  std::vector<Result> requirements;
  std::vector<report::Threshold> thresholds;
  bool is_verified = false;
  bool has_units = false;
};

/// A figure that has been drawn.
struct Picture {
  std::string query;
  std::string name;
  std::string title;
  std::string svg;
};

/// The exit status that the answers call for.
int status_of(const Report& report);
/// With the width of a terminal, it draws curves and cuts long tables short.
std::string as_text(const Report& report, int terminal_width = 0);
std::string as_explanation(const Report& report);
void write_json(const Report& report, std::ostream& out);
std::string as_html(const Report& report, const std::vector<Picture>& pictures, Interpreter& interpreter,
                    const std::vector<std::string>& settings);

}  // namespace rel::shell
