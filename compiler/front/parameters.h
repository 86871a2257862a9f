#pragma once

// Parameters, and the values that `with` and `--set` give them.

#include "front/context.h"

namespace rel::front {

Value lower_parameter(Context& context, Scope& scope, const syntax::Param& param);
/// Finds the paths that settings and studies name, before any part is made.
void note_wanted_parameters(Context& context);
/// Whether one of them names this argument of a part.
bool is_wanted_argument(const Context& context, const Scope& part, const std::string& name);
/// Makes a parameter of such an argument, if it is a constant.
Entity as_parameter(Context& context, Scope& part, const std::string& name, const Symbol& symbol,
                    const Entity& argument);
void report_unknown_parameter(Context& context, const syntax::Expr& path);
std::vector<ir::Setting> lower_settings(Context& context, Scope& scope,
                                        const std::vector<syntax::Setting>& settings);
void report_unused_overrides(Context& context);

}  // namespace rel::front
