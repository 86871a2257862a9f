// The least that any program with an ORC JIT must do: the baseline for the command's start-up time.
#include <llvm/ExecutionEngine/Orc/LLJIT.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/TargetSelect.h>

int main() {
  llvm::InitializeNativeTarget();
  llvm::InitializeNativeTargetAsmPrinter();
  auto context = std::make_unique<llvm::LLVMContext>();
  auto module = std::make_unique<llvm::Module>("trivial", *context);
  llvm::IRBuilder<> builder(*context);
  auto* function = llvm::Function::Create(llvm::FunctionType::get(builder.getInt32Ty(), false),
                                          llvm::Function::ExternalLinkage, "zero", *module);
  builder.SetInsertPoint(llvm::BasicBlock::Create(*context, "", function));
  builder.CreateRet(builder.getInt32(0));

  const llvm::ExitOnError check;
  const auto engine = check(llvm::orc::LLJITBuilder().create());
  check(engine->addIRModule({std::move(module), std::move(context)}));
  return check(engine->lookup("zero")).toPtr<int (*)()>()();
}
