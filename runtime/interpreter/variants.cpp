#include "interpreter/variants.h"

namespace rel {
namespace {

/// Whether the compiled code can take the value as data.
bool fits_slot(const ir::Parameter& parameter, const Constant& value) {
  const bool same_type =
      value.type == parameter.type || (value.type == ir::Type::Int && parameter.type == ir::Type::Real);
  return !parameter.structural && same_type &&
         (value.dimension == parameter.dimension || value.dimension.any);
}

}  // namespace

Variants::Variants(const Program& program, CompileOptions options, Diagnostics& diagnostics)
    : program_(program), options_(std::move(options)), diagnostics_(diagnostics) {
  compiled_with({});
}

std::shared_ptr<const CompiledModel> Variants::compiled_with(const Settings& structural) {
  for (const Compilation& known : compilations_) {
    if (known.settings == structural) return known.compiled;
  }
  CompileOptions options = options_;
  for (const auto& [name, setting] : structural)
    options.overrides.push_back({name, setting.span, setting.value});
  Diagnostics found;
  Diagnostics query_errors;
  if (!structural.empty()) options.query_errors = &query_errors;
  std::optional<ir::Model> model = compile(program_, options, law_host(), found);
  for (Diagnostic& diagnostic : found.take()) diagnostics_.add(std::move(diagnostic));
  if (!model || (compilations_.empty() && diagnostics_.has_errors())) throw InvalidVariant();
  return compilations_
      .emplace_back(Compilation{structural, std::make_shared<const CompiledModel>(std::move(*model)),
                                query_errors.take()})
      .compiled;
}

void Variants::fail_query(const Variant& variant) {
  for (const Compilation& known : compilations_) {
    if (known.compiled.get() != &variant.instance.compiled()) continue;
    for (const Diagnostic& diagnostic : known.query_errors) diagnostics_.add(diagnostic);
  }
  throw InvalidVariant();
}

std::shared_ptr<Variant> Variants::with(const Settings& settings) {
  const auto known = std::find_if(recent_.begin(), recent_.end(),
                                  [&](const auto& variant) { return variant->settings == settings; });
  if (known != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, known);
    return recent_.front();
  }
  Settings structural;
  std::shared_ptr<const CompiledModel> compiled;
  std::vector<Instance::Given> given;
  // A parameter may size the model only once another has changed it.
  for (std::size_t settled = ~std::size_t{0}; settled != structural.size();) {
    settled = structural.size();
    compiled = compiled_with(structural);
    given.clear();
    for (const auto& [name, setting] : settings) {
      const int index = compiled->model.find_parameter(name);
      if (structural.contains(name)) continue;
      if (index >= 0 && fits_slot(compiled->model.parameters[index], setting.value)) {
        given.push_back({index, setting.value.number});
      } else {
        structural.emplace(name, setting);
      }
    }
  }
  constexpr std::size_t most_kept = 4;
  if (recent_.size() == most_kept) recent_.pop_back();
  return recent_.emplace_front(std::make_shared<Variant>(settings, std::move(compiled), given));
}

}  // namespace rel
