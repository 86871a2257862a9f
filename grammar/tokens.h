#pragma once

#include <algorithm>
#include <tao/pegtl.hpp>

#include "layout.h"
#include "parse_tree.h"
#include "syntax_errors.h"
#include "unicode.h"
#include "units.h"

/// The terminals of the grammar, and the input that records the tree and the furthest failure.
namespace rel::rules {

namespace pegtl = tao::pegtl;

struct Input : pegtl::memory_input<pegtl::tracking_mode::lazy> {
  Input(std::string_view text, const ReadingLimits& allowed)
      : memory_input(text.data(), text.size(), ""), limits(allowed) {}

  std::string_view rest() const { return {current(), size()}; }

  void consume(std::size_t bytes) {
    bump(bytes);
    while (!empty() && peek_char() == ' ') bump(1);
  }

  bool expect(std::string_view what) {
    if (current() > failure.at) failure = {current(), {}, failure.too_deep};
    if (current() == failure.at && !what.empty()) failure.expected.push_back(what);
    return false;
  }

  std::vector<ParseNode> nodes;
  SyntaxFailure failure{current(), {}, false};
  const ReadingLimits& limits;
  int depth = 0;
  std::size_t turns = 0;
};

template <std::size_t Size>
struct Text {
  // This lets a literal be a template argument.
  // NOLINTNEXTLINE(google-explicit-constructor,modernize-avoid-c-arrays)
  constexpr Text(const char (&literal)[Size]) { std::copy_n(literal, Size, characters.begin()); }
  constexpr std::string_view view() const { return {characters.data(), Size - 1}; }
  std::array<char, Size> characters{};
};

template <class Self>
struct Terminal {  // NOLINT(bugprone-crtp-constructor-accessibility): rules are never constructed.
  using rule_t = Self;
  using subs_t = pegtl::empty_list;
};

/// A keyword or symbol. Errors list it among what was expected unless it is `Quiet`.
template <Text Spelling, bool Quiet = false>
struct Token : Terminal<Token<Spelling, Quiet>> {
  static bool match(Input& in) {
    const std::string_view spelling = Spelling.view();
    const std::string_view rest = in.rest();
    const bool is_word = (spelling.front() | 0x20) >= 'a' && (spelling.front() | 0x20) <= 'z';
    if (!rest.starts_with(spelling) || (is_word && name_length(rest) != spelling.size())) {
      return in.expect(Quiet ? "" : spelling);
    }
    in.consume(spelling.size());
    return true;
  }
};

template <Text Spelling>
using Quiet = Token<Spelling, true>;

struct Identifier : Terminal<Identifier> {
  static bool match(Input& in) {
    const std::size_t length = name_length(in.rest());
    if (length == 0 || is_reserved(in.rest().substr(0, length))) return in.expect("a name");
    in.consume(length);
    return true;
  }
};

struct UnitName : Terminal<UnitName> {
  static bool match(Input& in) {
    const std::size_t length = name_length(in.rest());
    if (!find_unit(in.rest().substr(0, length))) return false;
    in.consume(length);
    return true;
  }
};

/// Never matches, and names what would have.
template <Text Description>
struct Wanted : Terminal<Wanted<Description>> {
  static bool match(Input& in) { return in.expect(Description.view()); }
};

struct End : Terminal<End> {
  static bool match(Input& in) { return in.empty() || in.expect("the end of the statement"); }
};

template <class... Rules>
bool match_all(Input& in) {
  return pegtl::parse<pegtl::seq<Rules...>, pegtl::nothing, pegtl::normal, pegtl::apply_mode::nothing,
                      pegtl::rewind_mode::required>(in);
}

/// Matches all the rules or none, leaving no nodes behind on failure.
template <class... Rules>
struct All : Terminal<All<Rules...>> {
  static bool match(Input& in) {
    const std::size_t count = in.nodes.size();
    if (match_all<Rules...>(in)) return true;
    in.nodes.resize(count);
    return false;
  }
};

/// Gathers the nodes from `first` on under a new one.
inline void gather(Input& in, Tag tag, const char* begin, std::size_t first) {
  std::string_view text(begin, in.current() - begin);
  ParseNode node{tag, text.substr(0, text.find_last_not_of(' ') + 1), {}};
  node.children.assign(std::make_move_iterator(in.nodes.begin() + static_cast<std::ptrdiff_t>(first)),
                       std::make_move_iterator(in.nodes.end()));
  in.nodes.resize(first);
  in.nodes.push_back(std::move(node));
}

/// Makes a node of what the rules match. With `Fold`, a lone child stands for itself.
template <Tag Kind, bool Fold, class... Rules>
struct MakeNode : Terminal<MakeNode<Kind, Fold, Rules...>> {
  static bool match(Input& in) {
    const std::size_t first = in.nodes.size();
    const char* begin = in.current();
    if (!All<Rules...>::match(in)) return false;
    if (!Fold || in.nodes.size() != first + 1) gather(in, Kind, begin, first);
    return true;
  }
};

template <Tag Kind, class... Rules>
using Node = MakeNode<Kind, false, Rules...>;
template <Tag Kind, class... Rules>
using Folded = MakeNode<Kind, true, Rules...>;

/// A recursive rule: its depth is bounded, and a failure at its start is reported as one thing.
template <Text Description, class Rule>
struct Nested : Terminal<Nested<Description, Rule>> {
  static bool match(Input& in) {
    in.limits.check_at(in.turns++);
    in.failure.too_deep |= in.depth >= 2 * in.limits.nesting;
    if (in.failure.too_deep) return in.expect("");
    const std::size_t known = in.failure.at == in.current() ? in.failure.expected.size() : 0;
    ++in.depth;
    const bool matched = All<Rule>::match(in);
    --in.depth;
    if (matched) return true;
    if (in.failure.at == in.current()) in.failure.expected.resize(known);
    return in.expect(Description.view());
  }
};

}  // namespace rel::rules
