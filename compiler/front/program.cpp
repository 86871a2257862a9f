#include "front/program.h"

#include <fmt/core.h>

#include <set>

#include "mef/reader.h"
#include "parser.h"
#include "units.h"

namespace rel {
namespace {

void collect_value_names(const std::vector<syntax::Statement>& statements, std::set<std::string>& names) {
  const auto add_formals = [&](const std::vector<syntax::Formal>& formals) {
    for (const syntax::Formal& formal : formals) names.insert(formal.name.text);
  };
  const auto add_if_it_hides = [&](const std::string& name) {
    if (const Unit* unit = find_unit(name); unit && unit->gives_way) names.insert(name);
  };
  for (const syntax::Statement& statement : statements) {
    if (const auto* param = statement.as<syntax::Param>()) names.insert(param->name.text);
    if (const auto* let = statement.as<syntax::Let>()) names.insert(let->name.text);
    if (const auto* variable = statement.as<syntax::Variable>()) names.insert(variable->name.text);
    if (const auto* level = statement.as<syntax::Level>()) names.insert(level->name.text);
    if (const auto* query = statement.as<syntax::Query>()) {
      if (query->name) add_if_it_hides(query->name->text);
      for (const syntax::Axis& axis : query->study ? query->study->axes : std::vector<syntax::Axis>())
        add_if_it_hides(axis.name.word.text);
    }
    if (const auto* function = statement.as<syntax::Function>()) add_formals(function->formals);
    if (const auto* component = statement.as<syntax::Component>()) {
      add_formals(component->formals);
      collect_value_names(component->body, names);
    }
  }
}

}  // namespace

Program::Program(ImportResolver::Found main, const ImportResolver& imports, Diagnostics& diagnostics,
                 Extras extras)
    : limits_(extras.limits), top_(std::move(extras.top)) {
  if (!top_.empty() && !mef::is_tree_file(main.name))
    diagnostics.error({},
                      "a top gate goes with an Open-PSA file that is run by itself, whose name ends in .xml");
  if (extras.question) question_.emplace("query", *extras.question, limits_);
  if (!prism::is_model_file(main.name)) {
    if (extras.properties)
      diagnostics.error({}, "properties go with a PRISM model, whose name ends in .prism or .sm");
    load(std::move(main), imports, diagnostics);
    refuse_hiding_from_trees(diagnostics);
    return;
  }
  sources_.emplace_back(std::move(main.name), std::move(main.text), limits_);
  std::vector<const Source*> properties;
  if (extras.properties)
    properties.push_back(&sources_.emplace_back(std::move(extras.properties->name),
                                                std::move(extras.properties->text), limits_));
  if (question_) properties.push_back(&*question_);
  files_.push_back(prism::read(main_source(), properties, extras.given, diagnostics));
  incomplete_ = files_[0].statements.empty();
}

const syntax::File* Program::load(ImportResolver::Found found, const ImportResolver& imports,
                                  Diagnostics& diagnostics) {
  const Source& source = sources_.emplace_back(std::move(found.name), std::move(found.text), limits_);
  source.limits().check();
  syntax::File& file = files_.emplace_back(read(source, diagnostics));
  if (question_ && files_.size() == 1) parse_question(*question_, file, diagnostics);
  by_identity_[found.identity] = nullptr;
  ++open_imports_;
  load_imports(file.statements, imports, diagnostics);
  --open_imports_;
  by_identity_[found.identity] = &file;
  return &file;
}

syntax::File Program::read(const Source& source, Diagnostics& diagnostics) {
  if (!mef::is_tree_file(source.name())) return parse_file(source, diagnostics);
  std::optional<mef::Tree> tree = mef::read(source, {&source != &main_source(), top_}, diagnostics);
  has_trees_ = true;
  incomplete_ |= !tree;
  if (!tree) return {};
  called_by_trees_.merge(tree->callees);
  return std::move(tree->file);
}

/// An imported tree sees the model's names, so a function of the model's could change what it means.
void Program::refuse_hiding_from_trees(Diagnostics& diagnostics) const {
  const auto refuse = [&](const syntax::Word& name) {
    const auto called = called_by_trees_.find(name.text);
    if (called == called_by_trees_.end() || name.span.source->is_standard()) return;
    diagnostics.error(name.span,
                      fmt::format("this hides the '{}' that line {} of {} needs; rename it", name.text,
                                  called->second.line(), called->second.source->name()));
  };
  const auto search = [&](const auto& self, const std::vector<syntax::Statement>& statements) -> void {
    for (const syntax::Statement& statement : statements) {
      if (const auto* function = statement.as<syntax::Function>()) refuse(function->name);
      const auto* component = statement.as<syntax::Component>();
      if (!component) continue;
      refuse(component->name);
      self(self, component->body);
    }
  };
  for (const syntax::File& file : files_) search(search, file.statements);
}

void Program::load_imports(const std::vector<syntax::Statement>& statements, const ImportResolver& imports,
                           Diagnostics& diagnostics) {
  for (const syntax::Statement& statement : statements) {
    if (const auto* component = statement.as<syntax::Component>())
      load_imports(component->body, imports, diagnostics);
    const auto* import = statement.as<syntax::Import>();
    if (!import) continue;
    ImportResolver::Found found;
    try {
      if (!imports.resolve) throw std::runtime_error("nothing can be imported here");
      if (open_imports_ > main_source().limits().nesting)
        throw std::runtime_error(fmt::format("imports are nested too deeply; {}", nesting_advice));
      if (prism::is_model_file(import->target.text))
        throw std::runtime_error("a PRISM model cannot be imported; run it by itself");
      found = imports.resolve(*import, statement.span.source->name());
    } catch (const std::runtime_error& reason) {
      diagnostics.error(import->target.span, reason.what());
      incomplete_ = true;
      continue;
    }
    const auto known = by_identity_.find(found.identity);
    if (known == by_identity_.end()) {
      by_import_[import] = load(std::move(found), imports, diagnostics);
    } else if (known->second) {
      by_import_[import] = known->second;
    } else {
      diagnostics.error(import->target.span,
                        fmt::format("importing '{}' here makes a cycle", import->target.text));
    }
  }
}

const syntax::File* Program::imported(const syntax::Import& import) const {
  const auto found = by_import_.find(&import);
  return found == by_import_.end() ? nullptr : found->second;
}

std::vector<const Source*> Program::sources() const {
  std::vector<const Source*> all;
  all.reserve(sources_.size());
  for (const Source& source : sources_) all.push_back(&source);
  return all;
}

bool Program::has_units() const {
  std::set<std::string> names;
  for (const syntax::File& file : files_) {
    if (file.units.certain) return true;
    collect_value_names(file.statements, names);
    names.insert(file.units.bound.begin(), file.units.bound.end());
  }
  for (const syntax::File& file : files_) {
    for (const std::string& name : file.units.unless_declared) {
      if (!names.contains(name)) return true;
    }
  }
  return false;
}

}  // namespace rel
