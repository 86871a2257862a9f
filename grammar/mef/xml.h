#pragma once

#include <initializer_list>
#include <optional>

#include "diagnostics.h"
#include "syntax.h"

namespace rel::mef {

/// An element of the file. Whatever finds a mistake in one throws `ModelError`.
struct Element {
  struct Attribute {
    std::string_view name;
    /// Without the white space around it.
    syntax::Word value;
  };
  static constexpr std::size_t any_number = -1;

  std::string_view name;
  /// Of the name in its opening tag.
  Span span;
  std::vector<Attribute> attributes;
  std::vector<Element> children;
  /// For a reference, the number of the definition that it names.
  int target = -1;

  bool is_one_of(std::initializer_list<std::string_view> names) const;
  /// Null if there is no such attribute.
  const syntax::Word* find(std::string_view attribute) const;
  const syntax::Word& get(std::string_view attribute) const;
  /// An attribute as an integer, as any number, or as `true` or `false`.
  double whole(std::string_view attribute) const;
  double real(std::string_view attribute) const;
  bool truth(std::string_view attribute) const;

  /// Refuses any other number of children, and any other attribute.
  void expect(std::size_t least, std::size_t most,
              std::initializer_list<std::string_view> allowed = {}) const;
  /// Refuses it by name. `expected` is what could stand in its place.
  [[noreturn]] void refuse(std::string_view expected) const;
};

/// The root element, no deeper than the limit of nesting. Nothing is fetched.
Element parse_xml(const Source& source);

}  // namespace rel::mef
