#pragma once

#include <string>
#include <vector>

namespace rel::bench {

struct Measured {
  double seconds = 0;
  double megabytes = 0;
  std::string output;
  /// It was stopped before it had an answer.
  bool is_cut_off = false;
};

/// The run of median wall time among several of a whole process. Throws if one fails.
Measured measure(const std::vector<std::string>& command, int repeats, int worst_status = 0);

/// A folder that is removed with this object.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  /// Gives the file's path.
  std::string write(const std::string& name, const std::string& text) const;

 private:
  std::string path_;
};

}  // namespace rel::bench
