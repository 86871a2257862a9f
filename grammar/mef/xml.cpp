#include "mef/xml.h"

#include <fmt/core.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <pugixml.hpp>

namespace rel::mef {
namespace {

constexpr std::string_view white_space = " \t\r\n";

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
  return text.substr(0, text.find_last_not_of(white_space) + 1);
}

bool is_xml_character(char32_t code) {
  return code < ' ' ? code == '\t' || code == '\n' || code == '\r' : code <= 0x10FFFF;
}

/// What `&name;` stands for, or nothing.
std::string entity_text(std::string_view name) {
  for (const auto& [known, text] :
       {std::pair{"lt", "<"}, {"gt", ">"}, {"amp", "&"}, {"quot", "\""}, {"apos", "'"}}) {
    if (name == known) return text;
  }
  if (!name.starts_with('#')) return "";
  const bool is_hex = name.starts_with("#x");
  name.remove_prefix(is_hex ? 2 : 1);
  std::uint32_t code = 0;
  const char* end = std::from_chars(name.data(), name.data() + name.size(), code, is_hex ? 16 : 10).ptr;
  std::string text;
  if (end == name.data() + name.size() && is_xml_character(code))
    icu::UnicodeString(static_cast<UChar32>(code)).toUTF8String(text);
  return text;
}

/// pugixml parses a copy in place and changes no text, so each of its strings lies where it does in the
/// source. It passes over unknown entities, repeated attributes and second roots, which are checked here.
class XmlReader {
 public:
  explicit XmlReader(const Source& source) : source_(source), copy_(source.text()) {}

  Element root() {
    check_characters();
    pugi::xml_document document;
    // With its terminator, since pugixml writes one over the last byte.
    const pugi::xml_parse_result parsed = document.load_buffer_inplace(
        copy_.data(), copy_.size() + 1, pugi::parse_cdata | pugi::parse_doctype | pugi::parse_fragment,
        pugi::encoding_utf8);
    if (parsed.status == pugi::status_out_of_memory) throw std::bad_alloc();
    if (!parsed)
      throw ModelError(at(parsed.offset, 1), "malformed XML: " + case_folded(parsed.description()));
    Element whole;
    add_children(document, whole, 0);
    if (whole.children.empty())
      throw ModelError(at(0, 1), "expected <opsa-mef>, but the file has no element");
    if (whole.children.size() > 1)
      throw ModelError(whole.children[1].span, "malformed XML: a second root element");
    return std::move(whole.children[0]);
  }

 private:
  Span at(std::size_t offset, std::size_t size) const {
    const auto within = [&](std::size_t place) {
      return static_cast<std::uint32_t>(std::min(place, copy_.size()));
    };
    return {&source_, within(offset), within(offset + size)};
  }
  Span span_of(std::string_view piece) const { return at(piece.data() - copy_.data(), piece.size()); }
  std::string_view lasting(std::string_view piece) const {
    return std::string_view(source_.text()).substr(piece.data() - copy_.data(), piece.size());
  }

  void check_characters() const {
    const std::string_view text = source_.text();
    for (std::size_t place = 0; place < text.size(); ++place) {
      if (text[place] >= ' ' && text[place] <= '~') continue;
      const Character next = first_character(text.substr(place));
      if (!is_xml_character(next.code) || (next.code == invalid_character && next.bytes != 3))
        throw ModelError(at(place, 1), "malformed XML: a control character or a damaged byte");
      place += next.bytes - 1;
    }
  }

  std::string expanded(std::string_view text) const {
    std::string result;
    for (std::size_t start = text.find('&'); start != std::string_view::npos; start = text.find('&')) {
      result += text.substr(0, start);
      text.remove_prefix(start);
      const std::size_t end = text.find_first_of("; \t\r\n");
      if (end == std::string_view::npos || text[end] != ';')
        throw ModelError(span_of(text.substr(0, 1)), "malformed XML: write '&amp;' for '&'");
      const std::string meaning = entity_text(text.substr(1, end - 1));
      const Span span = span_of(text.substr(0, end + 1));
      if (meaning.empty())
        throw ModelError(span, fmt::format("the entity '{}' cannot be expanded", span.text()));
      result += meaning;
      text.remove_prefix(end + 1);
    }
    return result += text;
  }

  void add_text(std::string_view text, bool has_entities, const Element& parent) const {
    if (text.empty()) return;
    if (has_entities) expanded(text);
    if (parent.name != "label")
      throw ModelError(span_of(text.substr(0, text.find_first_of("\r\n"))),
                       "stray text; only a <label> holds any");
  }

  /// Declarations could give attributes defaults, or bring in other files.
  void check_doctype(std::string_view text) const {
    if (const std::size_t start = text.find("<!"); start != std::string_view::npos)
      throw ModelError(span_of(text.substr(start, text.find_first_of(white_space, start) - start)),
                       "declarations in a DOCTYPE, such as entities, are not supported");
  }

  void add_children(const pugi::xml_node& node, Element& parent, int depth) {
    for (const pugi::xml_node& child : node.children()) {
      source_.limits().check_at(turns_++);
      if (child.type() == pugi::node_element) {
        parent.children.push_back(element_of(child, depth + 1));
      } else if (child.type() == pugi::node_doctype) {
        check_doctype(child.value());
      } else {
        add_text(trimmed(child.value()), child.type() == pugi::node_pcdata, parent);
      }
    }
  }

  Element element_of(const pugi::xml_node& node, int depth) {
    Element element{lasting(node.name()), span_of(node.name())};
    if (depth > source_.limits().nesting)
      throw ModelError(element.span, fmt::format("elements are nested too deeply; {}", nesting_advice));
    constexpr std::size_t most_attributes = 100;
    for (const pugi::xml_attribute& attribute : node.attributes()) {
      const std::string_view name = attribute.name();
      const std::string_view value = trimmed(attribute.value());
      if (element.find(name))
        throw ModelError(span_of(name), fmt::format("malformed XML: '{}' is given twice", name));
      if (element.attributes.size() == most_attributes)
        throw ModelError(span_of(name), "too many attributes");
      element.attributes.push_back({lasting(name), {expanded(value), span_of(value)}});
    }
    add_children(node, element, depth);
    return element;
  }

  const Source& source_;
  std::string copy_;
  std::size_t turns_ = 0;
};

/// Empty for what the format does not know either.
std::string_view unsupported_construct(const Element& element) {
  if (element.is_one_of({"define-event-tree", "define-initiating-event", "define-initiating-event-group",
                         "define-rule", "define-consequence", "define-consequence-group",
                         "test-initiating-event", "test-functional-event"}))
    return "event trees";
  if (element.name == "define-substitution") return "substitutions";
  if (element.name == "define-alignment") return "alignments";
  if (element.is_one_of({"extern-function", "define-extern-function", "define-extern-library"}))
    return "extern functions";
  return element.name == "include" || element.name.ends_with(":include") ? "included files" : "";
}

}  // namespace

bool Element::is_one_of(std::initializer_list<std::string_view> names) const {
  return std::ranges::find(names, name) != names.end();
}

const syntax::Word* Element::find(std::string_view attribute) const {
  const auto found = std::ranges::find(attributes, attribute, &Attribute::name);
  return found == attributes.end() ? nullptr : &found->value;
}

const syntax::Word& Element::get(std::string_view attribute) const {
  if (const syntax::Word* value = find(attribute)) return *value;
  throw ModelError(span, fmt::format("<{}> needs the attribute '{}'", name, attribute));
}

double Element::real(std::string_view attribute) const {
  const syntax::Word& word = get(attribute);
  std::string_view text = word.text;
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::result_out_of_range)
    throw ModelError(word.span, fmt::format("the number {} is out of range", text));
  if (error != std::errc() || end != text.data() + text.size() ||
      !(std::isfinite(number) || text.ends_with("INF")))
    throw ModelError(word.span,
                     fmt::format("expected a number, such as 1.5e-3, but this is '{}'", word.text));
  return number;
}

double Element::whole(std::string_view attribute) const {
  const syntax::Word& word = get(attribute);
  if (word.text.find_first_not_of("+-0123456789") != std::string::npos)
    throw ModelError(word.span, fmt::format("expected an integer, but this is '{}'", word.text));
  return real(attribute);
}

bool Element::truth(std::string_view attribute) const {
  const syntax::Word& word = get(attribute);
  if (word.text != "true" && word.text != "false")
    throw ModelError(word.span, fmt::format("expected 'true' or 'false', but this is '{}'", word.text));
  return word.text == "true";
}

void Element::expect(std::size_t least, std::size_t most,
                     std::initializer_list<std::string_view> allowed) const {
  for (const Attribute& attribute : attributes) {
    if (std::ranges::find(allowed, attribute.name) == allowed.end())
      throw ModelError(attribute.value.span, fmt::format("<{}> has no attribute '{}'", name, attribute.name));
  }
  if (children.size() >= least && children.size() <= most) return;
  const bool has_few = children.size() < least;
  const std::size_t bound = has_few ? least : most;
  throw ModelError(span, fmt::format("<{}> takes {}{} element{}, but has {}", name,
                                     least == most ? ""
                                     : has_few     ? "at least "
                                                   : "at most ",
                                     bound, bound == 1 ? "" : "s", children.size()));
}

void Element::refuse(std::string_view expected) const {
  if (const std::string_view construct = unsupported_construct(*this); !construct.empty())
    throw ModelError(span, fmt::format("<{}> cannot be read: {} are not supported", name, construct));
  throw ModelError(span, fmt::format("expected {}, but this is <{}>", expected, name));
}

Element parse_xml(const Source& source) { return XmlReader(source).root(); }

}  // namespace rel::mef
