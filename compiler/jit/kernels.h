#pragma once

#include <memory>
#include <set>

#include "ir/operations.h"
#include "reading_limits.h"

namespace rel::jit {

struct Frame;

/// What a compiled body needs to serve one expression: its constants, and the places that it reads.
union Binding {
  double number;
  std::int64_t index;
};

/// One compiled expression. Expressions of the same shape, as in an array of parts, share a body.
struct Kernel {
  double (*body)(Frame*, const Binding*) = nullptr;
  const Binding* bindings = nullptr;

  double operator()(Frame& frame) const { return body(&frame, bindings); }
};

/// All that generated code reads and writes.
struct Frame {
  const std::int32_t* state = nullptr;
  /// The parameters, followed by values worked out from them.
  const double* slots = nullptr;
  const Kernel* kernels = nullptr;
  /// Where the kernel of a law writes its encoding.
  double* law = nullptr;
  double time = 0;
  /// Set by the first fault, and never cleared by generated code.
  ir::Fault fault = ir::Fault::None;
  /// What routines change beside the state, and what they pass to procedures.
  std::uint64_t* words = nullptr;
  double* earned = nullptr;
  void* context = nullptr;
  const ir::LevelLine* levels = nullptr;
};

class Code;
class Walks;

/// The bodies that have been compiled, so that a model with other sizes or laws need not compile them again.
/// One thread uses it at a time.
class CodeCache {
 public:
  CodeCache();
  ~CodeCache();

 private:
  friend class Kernels;
  friend class Routines;
  struct Bodies;
  std::unique_ptr<Bodies> bodies_;
};

/// Machine code for some expressions of a model. It may outlive the cache.
class Kernels {
 public:
  Kernels(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots,
          std::size_t parameter_count, const ir::Host& host, CodeCache& cache,
          const ReadingLimits& limits = {});
  ~Kernels();
  Kernels(const Kernels&) = delete;
  Kernels& operator=(const Kernels&) = delete;

  /// The kernel of one of the roots.
  const Kernel& operator[](ir::ExprId root) const { return kernels_[root]; }
  const Kernel* table() const { return kernels_.data(); }
  /// Costly expressions of the parameters alone. Their values follow the parameters in the slots; NaN marks a
  /// fault.
  const std::vector<ir::ExprId>& hoisted() const { return hoisted_; }
  std::size_t body_count() const { return body_count_; }

 private:
  std::set<std::shared_ptr<const Code>> code_;
  std::unique_ptr<Walks> walks_;
  std::vector<Kernel> kernels_;
  std::vector<Binding> bindings_;
  std::vector<ir::ExprId> hoisted_;
  std::size_t body_count_ = 0;
};

}  // namespace rel::jit
