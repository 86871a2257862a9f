#pragma once

#include <deque>

#include "parse_tree.h"
#include "prism/reader.h"

namespace rel::prism {

/// The parsed declarations of a model and of its properties' files.
class Document {
 public:
  /// Stops at the first mistake, and then gives false.
  bool parse_model(const Source& source, Diagnostics& diagnostics);
  void parse_properties(const Source& source);

  Span span(std::string_view piece) const;
  const ReadingLimits& limits() const { return texts_.front().first->limits(); }

  std::vector<ParseNode> declarations;
  /// Each has a tree, or else the reason why it is refused.
  struct Property {
    std::string_view text;
    std::string_view title;
    std::optional<ParseNode> value;
    Diagnostic refusal;
  };
  std::vector<Property> properties;

 private:
  std::string_view without_comments(const Source& source);

  std::deque<std::pair<const Source*, std::string>> texts_;
};

}  // namespace rel::prism
