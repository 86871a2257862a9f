#pragma once

#include <unordered_map>

#include "mef/xml.h"

namespace rel::mef {

struct Definition {
  /// A `Member` is a basic event that a common-cause `Group` declares.
  enum class Kind { Gate, BasicEvent, HouseEvent, Member, Parameter, Group };

  Kind kind;
  /// Without its label and attributes.
  Element* element;
  syntax::Word name;
  /// That of its container, with a closing dot: `tree.component.`
  std::string prefix;
  bool is_private = false;
  /// The references in it; for a member, one to its group.
  struct Reference {
    int target;
    Span span;
  };
  std::vector<Reference> references;
};

/// Gathers mistakes, so that one does not hide the next.
class Mistakes {
 public:
  explicit Mistakes(Diagnostics& diagnostics) : diagnostics_(diagnostics) {}

  /// Reports what the work throws. After many, the rest is not tried.
  template <class Work>
  void attempt(const Work& work) {
    constexpr int most = 20;
    try {
      if (count_ < most) work();
    } catch (const ModelError& error) {
      diagnostics_.add(error.diagnostic());
      ++count_;
    }
  }
  bool any() const { return count_ > 0; }

 private:
  Diagnostics& diagnostics_;
  int count_ = 0;
};

/// What a file defines, and how the definitions refer to each other.
class Definitions {
 public:
  /// Gives each reference under `root` its target.
  Definitions(Element& root, Mistakes& mistakes);

  const std::vector<Definition>& all() const { return all_; }
  const Definition& operator[](int index) const { return all_[index]; }
  /// These and all that they read, each after what it reads. A cycle is an error.
  std::vector<int> in_order(const std::vector<int>& roots) const;
  /// The event that a name or a path stands for outside every container, or -1.
  int event_named(const std::string& name) const { return events_.find("", name); }

 private:
  /// Events, parameters and groups each have names of their own.
  struct Index {
    std::unordered_map<std::string, int> by_path;
    std::unordered_map<std::string, int> publics;

    int find(std::string prefix, const std::string& name) const;
  };

  void add_contents(Element& container, const std::string& prefix, bool is_private);
  void add_child(Element& child, const Element& container, const std::string& prefix, bool is_private);
  void add_group(Element& group, const std::string& prefix, bool is_private);
  int add(Definition definition);
  void link(Element& element, Definition& owner);
  int target_of(const Element& reference, const std::string& prefix) const;

  Mistakes& mistakes_;
  std::vector<Definition> all_;
  Index events_;
  Index parameters_;
  Index groups_;
  std::unordered_map<std::string, Span> containers_;
};

}  // namespace rel::mef
