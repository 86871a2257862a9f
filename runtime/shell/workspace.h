#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "syntax.h"

namespace rel::shell {

/// The statements of a model that is being built, as text. A copy is cheap, so an edit is tried on one.
class Workspace {
 public:
  struct Entry {
    /// The comments and blank lines before it, the statement, and what follows it on its line.
    std::string before;
    std::string text;
    std::string after;
    /// A later entry that shares one of these replaces it. Queries have names of their own, as "query A".
    std::vector<std::string> names;
    bool is_transition = false;
    bool is_parameter = false;
    /// For a transition with no name, its sources and targets.
    std::string move;
  };

  /// The entries of a file that has parsed. Paths in it are made relative to the working folder.
  static std::vector<Entry> entries_of(const Source& source, const syntax::File& file);

  const std::vector<Entry>& entries() const { return entries_; }
  const Entry* find(const std::string& name) const;
  /// The places of the transitions among the entries.
  std::vector<std::size_t> transitions() const;

  /// Each takes the place of what had its name before this call.
  void add(const std::vector<Entry>& added);
  void remove(std::size_t place) { entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(place)); }

  /// As a file that lies in this folder.
  std::string text(const std::filesystem::path& folder = {}) const;

 private:
  std::vector<Entry> entries_;
};

}  // namespace rel::shell
