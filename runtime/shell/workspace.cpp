#include "workspace.h"

#include <algorithm>
#include <utility>

namespace rel::shell {
namespace {

namespace fs = std::filesystem;
using Entry = Workspace::Entry;

/// Rewrites each quoted name of a file in `from` so that it can be found from `to`.
std::string with_paths_moved(std::string text, const fs::path& from, const fs::path& to) {
  for (std::size_t open = 0; from != to && (open = text.find_first_of("\"#", open)) != std::string::npos;) {
    const std::size_t close = text.find(text[open] == '#' ? '\n' : '"', open + 1);
    if (close == std::string::npos) break;
    std::string name = text.substr(open + 1, close - open - 1);
    std::error_code unknown;
    if (text[open] == '"' && fs::path(name).is_relative() && fs::is_regular_file(from / name, unknown))
      name = fs::proximate(fs::absolute(from / name), fs::absolute(to.empty() ? "." : to)).string();
    text.replace(open + 1, close - open - 1, name);
    open += name.size() + 2;
  }
  return text;
}

void name_entry(Entry& entry, const syntax::Statement& statement) {
  std::visit(
      [&](const auto& form) {
        if constexpr (requires { form.name.text; }) entry.names = {form.name.text};
      },
      statement.form);
  if (const auto* states = statement.as<syntax::States>()) {
    for (const syntax::Word& name : states->names) entry.names.push_back(name.text);
  }
  if (const auto* query = statement.as<syntax::Query>())
    entry.names = {query->name ? "query " + query->name->text : entry.text};
  if (statement.as<syntax::Import>()) entry.names = {entry.text};
  if (statement.as<syntax::Initial>()) entry.names = {"initial "};
  entry.is_parameter = statement.as<syntax::Param>() != nullptr;
  if (const auto* transition = statement.as<syntax::Transition>()) {
    entry.is_transition = true;
    if (transition->name) entry.names = {transition->name->text};
    if (transition->name || transition->sources.empty()) return;
    for (const syntax::Word& source : transition->sources) entry.move += source.text + " ";
    entry.move += "->";
    for (const syntax::Branch& branch : transition->branches) entry.move += " " + branch.state.text;
  }
}

std::string without_returns(std::string text) {
  std::erase(text, '\r');
  return text;
}

}  // namespace

std::vector<Entry> Workspace::entries_of(const Source& source, const syntax::File& file) {
  const std::string& text = source.text();
  std::vector<Entry> entries;
  std::size_t done = 0;
  for (const syntax::Statement& statement : file.statements) {
    const Span& span = statement.span;
    Entry& entry = entries.emplace_back();
    entry.before = without_returns(text.substr(done, span.begin - done));
    entry.before.erase(entry.before.rfind('\n') + 1);
    entry.text = with_paths_moved(without_returns(std::string(span.text())),
                                  fs::path(source.name()).parent_path(), {});
    const std::size_t next = std::min(text.find_first_not_of(" \t\r;", span.end), text.size());
    const bool ends_line = next == text.size() || text[next] == '#' || text[next] == '\n';
    done = ends_line ? std::min(text.find('\n', next), text.size()) : next;
    if (ends_line && next < done) entry.after = without_returns(text.substr(span.end, done - span.end));
    if (ends_line && done < text.size()) ++done;
    name_entry(entry, statement);
  }
  if (text.find('#', done) != std::string::npos) {
    const std::string rest = without_returns(text.substr(done));
    entries.push_back({.text = rest.substr(0, rest.find_last_not_of(" \n") + 1)});
  }
  return entries;
}

const Entry* Workspace::find(const std::string& name) const {
  const auto found = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& entry) {
    return std::count(entry.names.begin(), entry.names.end(), name) > 0;
  });
  return found == entries_.end() ? nullptr : &*found;
}

std::vector<std::size_t> Workspace::transitions() const {
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < entries_.size(); ++place) {
    if (entries_[place].is_transition) places.push_back(place);
  }
  return places;
}

void Workspace::add(const std::vector<Entry>& added) {
  std::vector<bool> is_old(entries_.size(), true);
  const std::size_t old_count = entries_.size();
  for (const Entry& entry : added) {
    bool is_placed = false;
    for (std::size_t place = 0; place < old_count; ++place) {
      Entry& old = entries_[place];
      if (!is_old[place] || std::find_first_of(old.names.begin(), old.names.end(), entry.names.begin(),
                                               entry.names.end()) == old.names.end())
        continue;
      is_old[place] = false;
      Entry replacement = std::exchange(is_placed, true) ? Entry{} : entry;
      if (replacement.before.empty()) replacement.before = old.before;
      if (replacement.after.empty()) replacement.after = old.after;
      old = std::move(replacement);
    }
    if (!is_placed) entries_.push_back(entry);
  }
  std::erase_if(entries_, [](const Entry& entry) { return entry.text.empty(); });
}

std::string Workspace::text(const fs::path& folder) const {
  std::string whole;
  for (const Entry& entry : entries_)
    whole += entry.before + with_paths_moved(entry.text, {}, folder) + entry.after + '\n';
  return whole;
}

}  // namespace rel::shell
