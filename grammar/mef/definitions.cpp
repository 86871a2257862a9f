#include "mef/definitions.h"

#include <fmt/format.h>

#include <algorithm>

#include "mef/names.h"

namespace rel::mef {
namespace {

using syntax::Word;

void check_annotation(const Element& annotation) {
  if (annotation.name == "label") return annotation.expect(0, 0);
  annotation.expect(0, Element::any_number);
  for (const Element& attribute : annotation.children) {
    if (attribute.name != "attribute") attribute.refuse("<attribute>");
    attribute.expect(0, 0, {"name", "value", "type"});
  }
}

/// Labels and attributes are for people and other programs, and carry no meaning.
void drop_annotations(Element& element) {
  std::erase_if(element.children, [](const Element& child) {
    const bool is_annotation = child.is_one_of({"label", "attributes"});
    if (is_annotation) check_annotation(child);
    return is_annotation;
  });
}

Word identifier_of(const Element& element) {
  const Word& name = element.get("name");
  const std::string spelt = spelling_of(name.text);
  if (spelt.empty() || name.text.starts_with('-') || name.text.find('.') != std::string::npos ||
      name_length(spelt) != spelt.size())
    throw ModelError(
        name.span,
        fmt::format(
            "'{}' is not a name: one starts with a letter or '_', and goes on with those, digits and '-'",
            name.text));
  return name;
}

bool has_private_role(const Element& element, bool inherited) {
  const Word* role = element.find("role");
  if (role && role->text != "private" && role->text != "public")
    throw ModelError(role->span,
                     fmt::format("a role is 'private' or 'public', but this is '{}'", role->text));
  return role ? role->text == "private" : inherited;
}

[[noreturn]] void refuse_second(const Word& name, Span first) {
  throw ModelError(name.span, fmt::format("'{}' is already defined, on line {}", name.text, first.line()));
}

/// As a reference spells it.
std::string_view type_of(Definition::Kind kind) {
  switch (kind) {
    case Definition::Kind::Gate: return "gate";
    case Definition::Kind::HouseEvent: return "house-event";
    case Definition::Kind::Parameter: return "parameter";
    default: return "basic-event";
  }
}

}  // namespace

Definitions::Definitions(Element& root, Mistakes& mistakes) : mistakes_(mistakes) {
  if (root.name != "opsa-mef") root.refuse("<opsa-mef>");
  std::erase_if(root.attributes, [](const Element::Attribute& attribute) {
    return attribute.name == "xmlns" || attribute.name.starts_with("xmlns:") ||
           attribute.name.ends_with(":schemaLocation") ||
           attribute.name.ends_with(":noNamespaceSchemaLocation");
  });
  root.expect(0, Element::any_number, {"name"});
  add_contents(root, "", false);
  if (mistakes.any()) return;
  for (Definition& definition : all_) {
    root.span.source->limits().check_at(&definition - all_.data());
    if (definition.kind != Definition::Kind::Member) link(*definition.element, definition);
  }
}

void Definitions::add_contents(Element& container, const std::string& prefix, bool is_private) {
  drop_annotations(container);
  for (Element& child : container.children)
    mistakes_.attempt([&] { add_child(child, container, prefix, is_private); });
}

void Definitions::add_child(Element& child, const Element& container, const std::string& prefix,
                            bool is_private) {
  using Kind = Definition::Kind;
  const bool is_in_root = container.name == "opsa-mef";
  const bool is_in_data = container.name == "model-data";
  const bool is_in_tree = !is_in_root && !is_in_data;
  const auto define = [&](Kind kind) {
    drop_annotations(child);
    add({kind, &child, identifier_of(child), prefix, has_private_role(child, is_private)});
  };
  if (child.name == "define-gate" && is_in_tree) return define(Kind::Gate);
  if (child.name == "define-basic-event" && !is_in_root) return define(Kind::BasicEvent);
  if (child.name == "define-house-event" && !is_in_root) return define(Kind::HouseEvent);
  if (child.name == "define-parameter" && !is_in_root) return define(Kind::Parameter);
  if (child.name == "define-CCF-group" && !is_in_data) return add_group(child, prefix, is_private);
  if (child.name == "model-data" && is_in_root) {
    child.expect(0, Element::any_number);
    return add_contents(child, "", false);
  }
  if (child.name == "define-fault-tree" && is_in_root) {
    child.expect(0, Element::any_number, {"name"});
  } else if (child.name == "define-component" && is_in_tree) {
    child.expect(0, Element::any_number, {"name", "role"});
  } else {
    child.refuse(fmt::format("a definition that <{}> can hold", container.name));
  }
  const Word name = identifier_of(child);
  const std::string path = prefix + name.text + ".";
  if (const auto [first, is_new] = containers_.try_emplace(path, name.span); !is_new)
    refuse_second(name, first->second);
  add_contents(child, path, has_private_role(child, is_private));
}

void Definitions::add_group(Element& group, const std::string& prefix, bool is_private) {
  drop_annotations(group);
  const int index = add({Definition::Kind::Group, &group, identifier_of(group), prefix, is_private});
  for (Element& members : group.children) {
    if (members.name != "members") continue;
    for (Element& member : members.children) {
      if (member.name != "basic-event") member.refuse("<basic-event>");
      member.expect(0, 0, {"name"});
      member.target = add({Definition::Kind::Member,
                           &member,
                           identifier_of(member),
                           prefix,
                           is_private,
                           {{index, member.span}}});
    }
  }
}

int Definitions::add(Definition definition) {
  Index& index = definition.kind == Definition::Kind::Parameter ? parameters_
                 : definition.kind == Definition::Kind::Group   ? groups_
                                                                : events_;
  const Word& name = all_.emplace_back(std::move(definition)).name;
  const int number = static_cast<int>(all_.size()) - 1;
  const auto enter = [&](std::unordered_map<std::string, int>& names, std::string key) {
    if (const auto [first, is_new] = names.try_emplace(std::move(key), number); !is_new)
      refuse_second(name, all_[first->second].name.span);
  };
  enter(index.by_path, all_.back().prefix + name.text);
  if (!all_.back().is_private) enter(index.publics, name.text);
  return number;
}

/// Its own container comes first, then what is public, and then the containers around it.
int Definitions::Index::find(std::string prefix, const std::string& name) const {
  if (const auto own = by_path.find(prefix + name); own != by_path.end()) return own->second;
  if (const auto shared = publics.find(name); shared != publics.end()) return shared->second;
  if (const auto full = by_path.find(name); full != by_path.end()) return full->second;
  while (!prefix.empty()) {
    prefix.resize(prefix.rfind('.', prefix.size() - 2) + 1);
    if (const auto outer = by_path.find(prefix + name); outer != by_path.end()) return outer->second;
  }
  return -1;
}

int Definitions::target_of(const Element& reference, const std::string& prefix) const {
  const Word& name = reference.get("name");
  const Index& index = reference.name == "parameter" ? parameters_ : events_;
  const Word* given_type = reference.name == "event" ? reference.find("type") : nullptr;
  const std::string_view type = given_type ? given_type->text : reference.name;
  const int target = index.find(prefix, name.text);
  if (target >= 0) {
    const std::string_view found = type_of(all_[target].kind);
    if (type == found || (type == "event" && !given_type)) return target;
    throw ModelError(name.span, fmt::format("'{}' is a {}, not a {}", name.text, found, type));
  }
  std::vector<std::string> names;
  for (const Definition& other : all_) {
    if (index.find("", other.prefix + other.name.text) < 0) continue;
    if (other.name.text == name.text)
      throw ModelError(name.span,
                       fmt::format("'{0}' is private; name it as '{1}{0}'", name.text, other.prefix));
    names.push_back(other.name.text);
  }
  throw ModelError(name.span,
                   fmt::format("the {} '{}' is undefined{}", type, name.text, suggestion(name.text, names)));
}

void Definitions::link(Element& element, Definition& owner) {
  if (element.name == "members") return;
  for (Element& child : element.children) link(child, owner);
  if (!element.is_one_of({"gate", "basic-event", "house-event", "event", "parameter"})) return;
  mistakes_.attempt([&] {
    element.target = target_of(element, owner.prefix);
    owner.references.push_back({element.target, element.get("name").span});
  });
}

// Depth first, with a stack of its own, since a chain of gates may be long.
std::vector<int> Definitions::in_order(const std::vector<int>& roots) const {
  enum class Mark { New, Open, Done };
  struct Visit {
    int index;
    std::size_t next = 0;
  };
  std::vector<Mark> marks(all_.size());
  std::vector<Visit> path;
  std::vector<int> order;
  const auto enter = [&](int index) {
    if (marks[index] != Mark::New) return;
    marks[index] = Mark::Open;
    path.push_back({index});
  };
  const auto refuse_cycle = [&](const Definition::Reference& closing) {
    constexpr std::ptrdiff_t most_shown = 10;
    std::string names;
    const auto first = std::ranges::find(path, closing.target, &Visit::index);
    for (auto step = first; step != path.end() && step - first <= most_shown; ++step)
      names += (step - first < most_shown ? all_[step->index].name.text : "...") + " -> ";
    throw ModelError(closing.span,
                     fmt::format("this makes a cycle: {}{}", names, all_[closing.target].name.text));
  };
  for (const int root : roots) {
    for (enter(root); !path.empty();) {
      Visit& visit = path.back();
      if (visit.next == all_[visit.index].references.size()) {
        marks[visit.index] = Mark::Done;
        order.push_back(visit.index);
        path.pop_back();
        continue;
      }
      const Definition::Reference& reference = all_[visit.index].references[visit.next++];
      if (marks[reference.target] == Mark::Open) refuse_cycle(reference);
      enter(reference.target);
    }
  }
  return order;
}

}  // namespace rel::mef
