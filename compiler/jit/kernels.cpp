#include "jit/kernels.h"

#include <llvm/ExecutionEngine/Orc/LLJIT.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Support/TargetSelect.h>
#include <sys/mman.h>

#include <map>
#include <mutex>
#include <stdexcept>

#include "jit/emitter.h"
#include "jit/walks.h"

namespace rel::jit {
namespace {

namespace orc = llvm::orc;

/// Past this many steps in all, optimising the machine code costs more than a typical run gains.
constexpr std::size_t most_steps_optimised = 2000;
constexpr std::size_t most_steps_in_module = 10'000;

void check(llvm::Error error) {
  if (error) throw std::runtime_error("cannot generate machine code: " + llvm::toString(std::move(error)));
}

template <class T>
T checked(llvm::Expected<T> value) {
  check(value.takeError());
  return std::move(*value);
}

std::unique_ptr<orc::LLJIT> make_engine(bool optimise) {
  static std::once_flag initialised;
  std::call_once(initialised, [] {
    llvm::InitializeNativeTarget();
    llvm::InitializeNativeTargetAsmPrinter();
  });
  auto machine = checked(orc::JITTargetMachineBuilder::detectHost());
  machine.setCodeGenOptLevel(optimise ? llvm::CodeGenOptLevel::Less : llvm::CodeGenOptLevel::None);
  machine.getOptions().AllowFPOpFusion = llvm::FPOpFusion::Strict;
  return checked(orc::LLJITBuilder()
                     .setJITTargetMachineBuilder(std::move(machine))
                     .setPlatformSetUp(orc::setUpInactivePlatform)
                     .setLinkProcessSymbolsByDefault(false)
                     .create());
}

void define_host_symbols(orc::LLJIT& engine, const ir::Host& host) {
  orc::SymbolMap symbols;
  const auto define = [&](const std::string& name, auto* function) {
    symbols[engine.mangleAndIntern(name)] = {orc::ExecutorAddr::fromPtr(function),
                                             llvm::JITSymbolFlags::Exported};
  };
  define(power_symbol, ir::power);
  define(modulo_symbol, ir::modulo);
  define(external_symbol, ir::call_external);
  define(law_symbol, host.law_function);
  for (const ir::MathFunction& function : ir::math_functions()) define(math_symbol(function), function.call);
  check(engine.getMainJITDylib().define(orc::absoluteSymbols(std::move(symbols))));
}

/// Throws `bad_alloc` unless the process could take so much more.
void require_room(std::size_t bytes) {
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
  munmap(block, bytes);
}

/// LLVM is built without exceptions, so an allocation must not fail inside it. The process's own cap is
/// therefore checked before a piece of work and lifted during it, and any other limit must leave room for it.
std::shared_ptr<void> make_room(const ReadingLimits& limits, std::size_t steps) {
  // Several times what was measured.
  constexpr std::size_t least_bytes = 4 << 20;
  constexpr std::size_t bytes_per_step = 8 << 10;
  require_room(least_bytes / 4);
  std::shared_ptr<void> lifted = limits.lift_memory_cap ? limits.lift_memory_cap() : nullptr;
  require_room(least_bytes + bytes_per_step * steps);
  return lifted;
}

std::string body_name(std::size_t shape) { return "body" + std::to_string(shape); }

}  // namespace

/// The machine code of some shapes.
class Code {
 public:
  Code(const std::vector<const Shape*>& shapes, const ir::Host& host, const ReadingLimits& limits,
       bool is_hot) {
    std::size_t steps = 0;
    for (const Shape* shape : shapes) steps += shape->size();
    std::shared_ptr<void> room = make_room(limits, 0);
    // Shutting the engine down allocates too.
    engine_ = {make_engine(is_hot || steps <= most_steps_optimised).release(),
               [lift = limits.lift_memory_cap](orc::LLJIT* engine) {
                 const std::shared_ptr<void> lifted = lift ? lift() : nullptr;
                 delete engine;
               }};
    // ORC would print what goes wrong; the look-up that it spoils fails too.
    engine_->getExecutionSession().setErrorReporter(llvm::consumeError);
    define_host_symbols(*engine_, host);
    // LLVM cannot be stopped within a module, so each is kept small.
    while (bodies.size() < shapes.size()) {
      room = nullptr;
      if (!is_hot) limits.check();
      std::size_t end = bodies.size();
      std::size_t module_steps = 0;
      for (; end < shapes.size() && module_steps <= most_steps_in_module; ++end)
        module_steps += shapes[end]->size();
      room = make_room(limits, module_steps);
      add_module(shapes, end);
    }
  }

  std::vector<decltype(Kernel::body)> bodies;

 private:
  void add_module(const std::vector<const Shape*>& shapes, std::size_t end) {
    auto context = std::make_unique<llvm::LLVMContext>();
    auto module = std::make_unique<llvm::Module>("model", *context);
    for (std::size_t index = bodies.size(); index < end; ++index)
      emit_body(*module, *shapes[index], body_name(index));
    if (llvm::verifyModule(*module)) throw std::logic_error("the JIT made invalid code");
    check(engine_->addIRModule({std::move(module), std::move(context)}));
    while (bodies.size() < end)
      bodies.push_back(checked(engine_->lookup(body_name(bodies.size()))).toPtr<decltype(Kernel::body)>());
  }

  std::shared_ptr<orc::LLJIT> engine_;
};

struct CodeCache::Bodies {
  struct Body {
    decltype(Kernel::body) function;
    std::shared_ptr<const Code> code;
  };

  std::map<Shape, Body> by_shape;
  std::size_t engines = 0;

  /// Compiles the plan's shapes that are new, and gives each entry its kernel. `code` keeps what those need.
  void bind(const Plan& plan, const Binding* bindings, const ir::Host& host, const ReadingLimits& limits,
            bool is_hot, std::vector<Kernel>& kernels, std::set<std::shared_ptr<const Code>>& code) {
    // Each takes about a megabyte.
    constexpr std::size_t most_engines = 64;
    if (engines == most_engines) *this = {};
    std::vector<const Shape*> missing;
    for (const Shape& shape : plan.shapes) {
      if (!by_shape.contains(shape)) missing.push_back(&shape);
    }
    if (!missing.empty()) {
      const auto made = std::make_shared<const Code>(missing, host, limits, is_hot);
      ++engines;
      for (std::size_t i = 0; i < missing.size(); ++i) by_shape[*missing[i]] = {made->bodies[i], made};
    }
    std::vector<decltype(Kernel::body)> bodies;
    for (const Shape& shape : plan.shapes) {
      const Body& body = by_shape.at(shape);
      bodies.push_back(body.function);
      code.insert(body.code);
    }
    for (const Plan::Entry& entry : plan.entries)
      kernels[entry.expression] = {bodies[entry.shape], bindings + entry.first_binding};
  }
};

CodeCache::CodeCache() : bodies_(std::make_unique<Bodies>()) {}
CodeCache::~CodeCache() = default;

Kernels::Kernels(const ir::Expressions& expressions, const std::vector<ir::ExprId>& roots,
                 std::size_t parameter_count, const ir::Host& host, CodeCache& cache,
                 const ReadingLimits& limits)
    : walks_(std::make_unique<Walks>(expressions, roots)), kernels_(expressions.size()) {
  std::vector<ir::ExprId> compiled = walks_->operands();
  std::ranges::copy_if(roots, std::back_inserter(compiled), [&](ir::ExprId id) { return !walks_->has(id); });
  Plan plan = plan_kernels(expressions, compiled, parameter_count);
  bindings_ = std::move(plan.bindings);
  hoisted_ = std::move(plan.hoisted);
  body_count_ = plan.shapes.size();
  cache.bodies_->bind(plan, bindings_.data(), host, limits, false, kernels_, code_);
  walks_->bind(kernels_);
}

Routines::Routines(const ir::Expressions& expressions, const Kernels& kernels,
                   const std::vector<Routine>& routines, const std::map<ir::ExprId, std::int64_t>& counted,
                   std::size_t parameter_count, const ir::Host& host, CodeCache& cache,
                   const ReadingLimits& limits)
    : kernels_(routines.size()) {
  // About a second of compiling.
  constexpr std::size_t most_steps = 10'000;
  Plan plan = plan_routines(expressions, routines, counted, parameter_count, kernels.hoisted());
  std::size_t steps = 0;
  std::erase_if(plan.shapes, [&](const Shape& shape) { return (steps += shape.size()) > most_steps; });
  std::erase_if(plan.entries, [&](const Plan::Entry& entry) { return entry.shape >= plan.shapes.size(); });
  bindings_ = std::move(plan.bindings);
  cache.bodies_->bind(plan, bindings_.data(), host, limits, true, kernels_, code_);
}

Kernels::~Kernels() = default;

}  // namespace rel::jit
