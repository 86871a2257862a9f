#pragma once

#include <functional>
#include <istream>
#include <memory>
#include <string>
#include <vector>

namespace rel::shell {

class LineReader {
 public:
  enum class Outcome { Line, Interrupted, End };

  virtual ~LineReader() = default;
  /// `is_continued` asks for a further line of one input.
  virtual Outcome read(std::string& line, bool is_continued) = 0;
  /// Whether a line can be had without waiting for whoever is at the other end.
  virtual bool has_more() { return false; }
};

/// Plain lines, with no prompt.
std::unique_ptr<LineReader> piped_lines(std::istream& input);

/// Gives the words that could follow a line's start, whose last word is given apart.
using Completer = std::function<std::vector<std::string>(const std::string& before, const std::string& word)>;

/// Editing, completion, and a history that is kept in the user's state folder.
std::unique_ptr<LineReader> terminal_lines(Completer completer);

}  // namespace rel::shell
