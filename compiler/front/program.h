#pragma once

#include <deque>
#include <functional>
#include <map>

#include "diagnostics.h"
#include "prism/reader.h"
#include "syntax.h"

namespace rel {

/// Finds the text of imports.
struct ImportResolver {
  struct Found {
    /// As shown in messages.
    std::string name;
    /// The same for every way of naming one file.
    std::string identity;
    std::string text;
  };
  /// Throws `std::runtime_error` with the reason when there is no such file or module.
  std::function<Found(const syntax::Import&, const std::string& importer)> resolve;
};

/// A parsed model with everything that it imports. It owns the text that spans point into.
class Program {
 public:
  struct Extras {
    /// It becomes the last query.
    std::optional<std::string> question;
    /// For a PRISM model.
    std::optional<ImportResolver::Found> properties;
    prism::Given given;
    /// Null for the usual ones.
    const ReadingLimits* limits;
    /// For a fault tree: the gate to ask about, if not its only top gate.
    std::string top;
  };

  Program(ImportResolver::Found main, const ImportResolver& imports, Diagnostics& diagnostics,
          Extras extras = {});

  const syntax::File& main() const { return files_.front(); }
  const Source& main_source() const { return sources_.front(); }
  const Source* question_source() const { return question_ ? &*question_ : nullptr; }
  std::vector<const Source*> sources() const;
  /// Null when the import failed.
  const syntax::File* imported(const syntax::Import& import) const;
  bool has_units() const;
  bool is_prism() const { return prism::is_model_file(main_source().name()); }
  /// It is or imports an Open-PSA file.
  bool has_trees() const { return has_trees_; }
  /// An import failed, so that an unknown name may be no further mistake.
  bool is_incomplete() const { return incomplete_; }

 private:
  const syntax::File* load(ImportResolver::Found found, const ImportResolver& imports,
                           Diagnostics& diagnostics);
  syntax::File read(const Source& source, Diagnostics& diagnostics);
  void refuse_hiding_from_trees(Diagnostics& diagnostics) const;
  void load_imports(const std::vector<syntax::Statement>& statements, const ImportResolver& imports,
                    Diagnostics& diagnostics);

  std::deque<Source> sources_;
  std::optional<Source> question_;
  std::deque<syntax::File> files_;
  /// Null while a file's own imports are loading.
  std::map<std::string, const syntax::File*> by_identity_;
  std::map<const syntax::Import*, const syntax::File*> by_import_;
  const ReadingLimits* limits_;
  std::string top_;
  /// The functions and components that fault trees call, and where.
  std::map<std::string, Span> called_by_trees_;
  int open_imports_ = 0;
  bool has_trees_ = false;
  bool incomplete_ = false;
};

}  // namespace rel
