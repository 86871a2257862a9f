#include "interpreter/variants.h"

#include <utility>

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

Compilations::Compilations(const Program& program, CompileOptions options, data::Library& library,
                           Diagnostics& diagnostics)
    : program_(program), library_(library), options_(data::reading_from(library, std::move(options))) {
  std::optional<ir::Model> model = compile(program_, options_, law_host(), diagnostics);
  if (!model) throw InvalidModel({});
  options_.has_units = model->has_units;
  base_ = std::make_shared<const Compilation>(
      Compilation{{}, std::make_shared<const CompiledModel>(std::move(*model), code_)});
}

std::shared_ptr<const Compilation> Compilations::with(const Settings& structural) {
  constexpr std::size_t most_kept = 64;
  if (structural.empty()) return base_;
  const std::scoped_lock lock(mutex_);
  const auto known = std::find_if(recent_.begin(), recent_.end(),
                                  [&](const auto& one) { return one->settings == structural; });
  if (known != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, known);
    return recent_.front();
  }
  Diagnostics errors;
  Diagnostics query_errors;
  CompileOptions options = options_;
  options.query_errors = &query_errors;
  for (const auto& [name, setting] : structural)
    options.overrides.push_back({name, setting.span, setting.value});
  std::optional<ir::Model> model = compile(program_, options, law_host(), errors);
  if (!model) throw InvalidModel(errors.take());
  ++count_;
  if (recent_.size() == most_kept) recent_.pop_back();
  return recent_.emplace_front(std::make_shared<const Compilation>(Compilation{
      structural, std::make_shared<const CompiledModel>(std::move(*model), code_), query_errors.take()}));
}

std::shared_ptr<Variant> Variants::with(const Settings& settings) {
  const auto known = std::find_if(recent_.begin(), recent_.end(),
                                  [&](const auto& variant) { return variant->settings == settings; });
  if (known != recent_.end()) {
    std::rotate(recent_.begin(), known, known + 1);
    return recent_.front();
  }
  Settings structural;
  std::shared_ptr<const Compilation> compilation;
  std::vector<Instance::Given> given;
  given.reserve(settings.size());
  // A parameter may size the model only once another has changed it.
  for (bool has_changed = true; has_changed;) {
    has_changed = false;
    compilation = compilations_.with(structural);
    const ir::Model& model = compilation->compiled->model;
    given.clear();
    for (const auto& [name, setting] : settings) {
      const int index = model.find_parameter(name);
      // Code that is compiled only to make an integer parameter real, or a parameter of a part's argument,
      // serves every real value.
      const bool only_changes_type =
          (index < 0 || !model.parameters[index].structural) && setting.value.type == ir::Type::Real;
      if (index >= 0 &&
          (fits_slot(model.parameters[index], setting.value) || model.parameters[index].is_hidden)) {
        given.push_back({index, setting.value.number});
      } else if (only_changes_type && !structural.contains(name)) {
        structural.emplace(name,
                           Setting{{ir::Type::Real, setting.value.dimension, 0, {}, true}, setting.span});
        has_changed = true;
      } else if (!structural.contains(name) || structural.at(name) != setting) {
        structural.insert_or_assign(name, setting);
        has_changed = true;
      }
    }
  }
  constexpr std::size_t most_kept = 4;
  if (recent_.size() == most_kept) recent_.pop_back();
  return *recent_.insert(recent_.begin(),
                         std::make_shared<Variant>(settings, std::move(compilation), std::move(given)));
}

}  // namespace rel
