#include "jit/emitter.h"

#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>

#include <cstddef>
#include <deque>
#include <functional>

#include "invariant.h"

namespace rel::jit {
namespace {

using ir::Fault;
using ir::Op;
using llvm::BasicBlock;
using llvm::Value;
using Statement = Instruction::Kind;

/// Emits one shape. Conditions are `i1` and all other scalars `double`.
class Emitter {
 public:
  Emitter(llvm::Module& module, const Shape& shape, const std::string& name)
      : module_(module), builder_(module.getContext()), shape_(shape) {
    function_ = llvm::Function::Create(body_type(), llvm::Function::ExternalLinkage, name, module);
    function_->setDoesNotThrow();
    builder_.SetInsertPoint(block());
    frame_ = function_->getArg(0);
    cursor_ = {function_->getArg(1), 0};
  }

  void emit() {
    if (shape_[0].kind == Step::Kind::Statement) {
      routine();
    } else if (shape_[0].type == ir::Type::Law) {
      law(frame_pointer(offsetof(Frame, law)), shape_[0].law_size);
      builder_.CreateRet(real(0));
    } else {
      builder_.CreateRet(number());
    }
    REL_ASSERT(position_ == shape_.size());
  }

 private:
  /// Where the next binding is.
  struct Cursor {
    Value* base;
    std::size_t offset;
  };

  llvm::Type* real_type() { return builder_.getDoubleTy(); }
  llvm::FunctionType* body_type() {
    return llvm::FunctionType::get(real_type(), {builder_.getPtrTy(), builder_.getPtrTy()}, false);
  }
  Value* real(double value) { return llvm::ConstantFP::get(real_type(), value); }
  BasicBlock* block() { return BasicBlock::Create(module_.getContext(), "", function_); }
  Value* field(Value* base, std::size_t bytes) {
    return builder_.CreateConstInBoundsGEP1_64(builder_.getInt8Ty(), base, bytes);
  }
  Value* frame_pointer(std::size_t offset) {
    const auto known = pointers_.find(offset);
    return known != pointers_.end() ? known->second
                                    : builder_.CreateLoad(builder_.getPtrTy(), field(frame_, offset));
  }
  Value* binding_address() { return field(cursor_.base, cursor_.offset * sizeof(Binding)); }
  Value* next_binding(llvm::Type* type) {
    Value* value = builder_.CreateLoad(type, binding_address());
    ++cursor_.offset;
    return value;
  }
  Value* element(llvm::Type* type, std::size_t frame_offset) {
    Value* index = next_binding(builder_.getInt64Ty());
    return builder_.CreateLoad(type, builder_.CreateInBoundsGEP(type, frame_pointer(frame_offset), index));
  }

  Value* call_host(const std::string& name, const std::vector<Value*>& arguments) {
    std::vector<llvm::Type*> types;
    types.reserve(arguments.size());
    for (Value* argument : arguments) types.push_back(argument->getType());
    return builder_.CreateCall(
        module_.getOrInsertFunction(name, llvm::FunctionType::get(real_type(), types, false)), arguments);
  }

  /// Records the fault, unless an earlier one stands.
  void fault_if(Value* condition, Fault fault) {
    Value* address = field(frame_, offsetof(Frame, fault));
    BasicBlock* record = block();
    BasicBlock* next = block();
    builder_.CreateCondBr(condition, record, next);
    builder_.SetInsertPoint(record);
    Value* earlier = builder_.CreateLoad(builder_.getInt32Ty(), address);
    builder_.CreateStore(builder_.CreateSelect(builder_.CreateIsNull(earlier),
                                               builder_.getInt32(static_cast<std::uint32_t>(fault)), earlier),
                         address);
    builder_.CreateBr(next);
    builder_.SetInsertPoint(next);
  }

  Value* unless_nan(Value* value, Fault fault) {
    fault_if(builder_.CreateFCmpUNO(value, value), fault);
    return value;
  }

  Value* checked(const Step& step, Value* value) {
    if (step.type != ir::Type::Int) return unless_nan(value, Fault::NotANumber);
    Value* size = builder_.CreateUnaryIntrinsic(llvm::Intrinsic::fabs, value);
    if (step.op == Op::Math || step.op == Op::Mod) unless_nan(value, Fault::NotANumber);
    fault_if(builder_.CreateFCmpUGE(size, real(ir::integer_limit)), Fault::Overflow);
    return value;
  }

  Value* as_number(Value* value) {
    return value->getType()->isDoubleTy() ? value : builder_.CreateUIToFP(value, real_type());
  }
  Value* number() { return as_number(scalar()); }
  Value* condition() {
    Value* value = scalar();
    return value->getType()->isDoubleTy() ? builder_.CreateFCmpUNE(value, real(0)) : value;
  }

  Value* scalar() {
    const Step& step = shape_[position_++];
    if (step.kind == Step::Kind::Hoisted)
      return unless_nan(element(real_type(), offsetof(Frame, slots)), Fault::InvalidLaw);
    if (step.kind == Step::Kind::Call) return call_kernel(next_binding(builder_.getInt64Ty()));
    if (step.kind == Step::Kind::Count) {
      Value* count = element(builder_.getInt64Ty(), offsetof(Frame, words));
      if (step.op == Op::Sum) return builder_.CreateSIToFP(count, real_type());
      return step.op == Op::All ? builder_.CreateIsNull(count) : builder_.CreateIsNotNull(count);
    }
    switch (step.op) {
      case Op::Constant: return next_binding(real_type());
      case Op::Parameter: return element(real_type(), offsetof(Frame, slots));
      case Op::Variable:
        return builder_.CreateSIToFP(element(builder_.getInt32Ty(), offsetof(Frame, state)), real_type());
      case Op::Time: return builder_.CreateLoad(real_type(), field(frame_, offsetof(Frame, time)));
      case Op::Level: return level();
      case Op::Profile: return profile(step);
      case Op::Sum: return sum(step);
      case Op::All:
      case Op::Any: return logic(step);
      case Op::If: return choose([&] { return number(); });
      case Op::Not: return builder_.CreateNot(condition());
      case Op::Negate: return builder_.CreateFSub(real(0), number());
      case Op::Math:
        return checked(step, call_host(math_symbol(ir::math_functions()[step.index]), {number()}));
      case Op::LawFunction: return law_function(step);
      case Op::External: return external(step);
      default: return binary(step);
    }
  }

  Value* binary(const Step& step) {
    Value* a = number();
    Value* b = number();
    if (const Fault fault = ir::fault_at_zero(step.op, step.index); fault != Fault::None)
      fault_if(builder_.CreateFCmpOEQ(b, real(0)), fault);
    if (const Fault fault = ir::fault_below_zero(step.op, step.index); fault != Fault::None)
      fault_if(builder_.CreateFCmpOLT(b, real(0)), fault);
    switch (step.op) {
      case Op::Multiply: return checked(step, builder_.CreateFMul(a, b));
      case Op::Divide: return checked(step, builder_.CreateFDiv(a, b));
      case Op::Power: return checked(step, call_host(power_symbol, {a, b}));
      case Op::Mod: return checked(step, call_host(modulo_symbol, {a, b}));
      case Op::Min: return builder_.CreateSelect(builder_.CreateFCmpOLT(b, a), b, a);
      case Op::Max: return builder_.CreateSelect(builder_.CreateFCmpOLT(a, b), b, a);
      case Op::Equal: return builder_.CreateFCmpOEQ(a, b);
      case Op::NotEqual: return builder_.CreateFCmpUNE(a, b);
      case Op::Less: return builder_.CreateFCmpOLT(a, b);
      case Op::LessEqual: return builder_.CreateFCmpOLE(a, b);
      default: throw std::logic_error("the JIT met an operation that it does not know");
    }
  }

  /// As `ir::LevelLine::at`.
  Value* level() {
    using Line = ir::LevelLine;
    Value* bytes = builder_.CreateMul(next_binding(builder_.getInt64Ty()), builder_.getInt64(sizeof(Line)));
    Value* line =
        builder_.CreateInBoundsGEP(builder_.getInt8Ty(), frame_pointer(offsetof(Frame, levels)), bytes);
    const auto read = [&](std::size_t offset) {
      return builder_.CreateLoad(real_type(), field(line, offset));
    };
    Value* time = builder_.CreateLoad(real_type(), field(frame_, offsetof(Frame, time)));
    Value* elapsed = builder_.CreateFSub(time, read(offsetof(Line, since)));
    Value* moved = builder_.CreateFMul(read(offsetof(Line, slope)), elapsed);
    Value* value = builder_.CreateFAdd(read(offsetof(Line, value)), moved);
    value = builder_.CreateMaxNum(value, read(offsetof(Line, low)));
    return builder_.CreateMinNum(value, read(offsetof(Line, high)));
  }

  /// As `ir::place_in_profile`.
  Value* profile(const Step& step) {
    llvm::Type* wide = builder_.getInt64Ty();
    Value* steps = number();
    Value* is_valid = builder_.CreateAnd(builder_.CreateFCmpOGE(steps, real(0)),
                                         builder_.CreateFCmpOLT(steps, real(ir::integer_limit)));
    Value* whole = builder_.CreateFPToSI(builder_.CreateSelect(is_valid, steps, real(0)), wide);
    Value* place = builder_.CreateURem(whole, builder_.getInt64(step.operands));
    Value* address = builder_.CreateInBoundsGEP(wide, binding_address(), place);
    cursor_.offset += step.operands;
    if (step.index == profile_of_kernels) return call_kernel(builder_.CreateLoad(wide, address));
    return builder_.CreateLoad(real_type(), address);
  }

  Value* call_kernel(Value* number) {
    Value* bytes = builder_.CreateMul(number, builder_.getInt64(sizeof(Kernel)));
    Value* kernel =
        builder_.CreateInBoundsGEP(builder_.getInt8Ty(), frame_pointer(offsetof(Frame, kernels)), bytes);
    Value* body = builder_.CreateLoad(builder_.getPtrTy(), field(kernel, offsetof(Kernel, body)));
    Value* bindings = builder_.CreateLoad(builder_.getPtrTy(), field(kernel, offsetof(Kernel, bindings)));
    return builder_.CreateCall(body_type(), body, {frame_, bindings});
  }

  /// Emits the next operand through `term`, in a loop if it is repeated. `term` updates a running value.
  Value* each(Value* running, const std::function<Value*(Value*)>& term) {
    if (shape_[position_].kind != Step::Kind::Repeat) return term(running);
    ++position_;
    Value* count = next_binding(builder_.getInt64Ty());
    Value* first_binding = binding_address();
    BasicBlock* before = builder_.GetInsertBlock();
    BasicBlock* loop = block();
    builder_.CreateBr(loop);
    builder_.SetInsertPoint(loop);
    const std::array starts = {count, first_binding, running};
    std::array<llvm::PHINode*, 3> carried{};
    for (std::size_t i = 0; i < carried.size(); ++i) {
      carried[i] = builder_.CreatePHI(starts[i]->getType(), 2);
      carried[i]->addIncoming(starts[i], before);
    }
    cursor_ = {carried[1], 0};
    Value* result = term(carried[2]);
    const std::array nexts = {builder_.CreateSub(carried[0], builder_.getInt64(1)), binding_address(),
                              result};
    for (std::size_t i = 0; i < carried.size(); ++i)
      carried[i]->addIncoming(nexts[i], builder_.GetInsertBlock());
    BasicBlock* after = block();
    builder_.CreateCondBr(builder_.CreateIsNull(nexts[0]), after, loop);
    builder_.SetInsertPoint(after);
    cursor_ = {nexts[1], 0};
    return result;
  }

  Value* sum(const Step& step) {
    Value* total = real(0);
    for (int i = 0; i < step.operands; ++i) {
      total = each(total, [&](Value* running) {
        Value* term = scalar();
        Value* next = builder_.CreateFAdd(running, as_number(term));
        return term->getType()->isDoubleTy() ? checked(step, next) : next;
      });
    }
    return total;
  }

  /// Emits the next operand to run only when `wanted` holds, and gives `otherwise` when it does not.
  Value* only_if(Value* wanted, Value* otherwise, const std::function<Value*()>& operand) {
    BasicBlock* before = builder_.GetInsertBlock();
    BasicBlock* inside = block();
    BasicBlock* after = block();
    builder_.CreateCondBr(wanted, inside, after);
    builder_.SetInsertPoint(inside);
    Value* value = operand();
    BasicBlock* last = builder_.GetInsertBlock();
    builder_.CreateBr(after);
    builder_.SetInsertPoint(after);
    llvm::PHINode* merged = builder_.CreatePHI(value->getType(), 2);
    merged->addIncoming(otherwise, before);
    merged->addIncoming(value, last);
    return merged;
  }

  Value* logic(const Step& step) {
    const bool is_all = step.op == Op::All;
    Value* result = builder_.getInt1(is_all);
    for (int i = 0; i < step.operands; ++i) {
      result = each(result, [&](Value* running) {
        if (llvm::isa<llvm::Constant>(running)) return condition();
        return only_if(is_all ? running : builder_.CreateNot(running), running, [&] { return condition(); });
      });
    }
    return result;
  }

  Value* choose(const std::function<Value*()>& side) {
    Value* taken = condition();
    Value* first = only_if(taken, real(0), side);
    return only_if(builder_.CreateNot(taken), first, side);
  }

  void law(Value* encoding, int size) {
    const Step& step = shape_[position_++];
    if (step.op == Op::If) {
      choose([&] {
        law(encoding, size);
        return real(0);
      });
      return;
    }
    const auto word = [&](int index) { return field(encoding, index * sizeof(double)); };
    builder_.CreateStore(real(step.index), word(0));
    builder_.CreateStore(real(size), word(1));
    int next = ir::law_header_size;
    for (int i = 0; i < step.operands; ++i) {
      const int inner_size = shape_[position_].law_size;
      if (inner_size > 0) {
        law(word(next), inner_size);
      } else {
        Value* argument = number();
        builder_.CreateStore(argument, word(next));
      }
      next += std::max(inner_size, 1);
    }
  }

  Value* local_array(int size) {
    llvm::IRBuilder<> entry(&function_->getEntryBlock(), function_->getEntryBlock().begin());
    return entry.CreateAlloca(real_type(), entry.getInt32(size));
  }

  Value* external(const Step& step) {
    Value* function = next_binding(builder_.getPtrTy());
    Value* arguments = local_array(step.operands + 1);
    for (int i = 0; i < step.operands; ++i) {
      Value* argument = number();
      builder_.CreateStore(argument, field(arguments, i * sizeof(double)));
    }
    return unless_nan(call_host(external_symbol, {function, arguments}), Fault::NotANumber);
  }

  Value* law_function(const Step& step) {
    const int size = shape_[position_].law_size;
    Value* encoding = local_array(size);
    law(encoding, size);
    Value* argument = number();
    return unless_nan(call_host(law_symbol, {builder_.getInt32(step.index), encoding, argument}),
                      Fault::InvalidLaw);
  }

  void routine() {
    for (const std::size_t offset : {offsetof(Frame, state), offsetof(Frame, words)})
      pointers_[offset] = frame_pointer(offset);
    while (position_ < shape_.size()) {
      const Step& step = shape_[position_++];
      const Cursor numbers = cursor_;
      cursor_.offset += std::tuple_size_v<decltype(Instruction::numbers)>;
      if (static_cast<Statement>(step.index) == Statement::Return) {
        builder_.CreateRet(number());
        return;
      }
      statement(step, [&](int place) {
        return builder_.CreateLoad(builder_.getInt64Ty(),
                                   field(numbers.base, (numbers.offset + place) * sizeof(Binding)));
      });
    }
    builder_.CreateRet(real(1));
  }

  void give_up_unless(Value* holds) {
    BasicBlock* stop = block();
    BasicBlock* next = block();
    builder_.CreateCondBr(holds, next, stop);
    builder_.SetInsertPoint(stop);
    builder_.CreateRet(real(0));
    builder_.SetInsertPoint(next);
  }

  void begin_if(Value* holds) {
    BasicBlock* inside = block();
    after_if_ = block();
    builder_.CreateCondBr(holds, inside, after_if_);
    builder_.SetInsertPoint(inside);
  }

  static Value* take_first(std::deque<Value*>& values) {
    Value* first = values.front();
    values.pop_front();
    return first;
  }

  /// `given(i)` loads one of the instruction's numbers.
  void statement(const Step& step, const std::function<Value*(int)>& given) {
    llvm::Type* whole = builder_.getInt32Ty();
    llvm::Type* wide = builder_.getInt64Ty();
    const auto address = [&](llvm::Type* type, std::size_t offset) {
      return builder_.CreateInBoundsGEP(type, frame_pointer(offset), given(0));
    };
    const auto update = [&](llvm::Type* type, std::size_t offset,
                            const std::function<Value*(Value*)>& changed) {
      Value* place = address(type, offset);
      builder_.CreateStore(changed(builder_.CreateLoad(type, place)), place);
    };
    const auto update_word = [&](const std::function<Value*(Value*)>& changed) {
      update(wide, offsetof(Frame, words), changed);
    };
    const auto cleared = [&](Value* word) { return builder_.CreateAnd(word, builder_.CreateNot(given(1))); };
    switch (const auto code = static_cast<Statement>(step.index)) {
      case Statement::HoldValue:
      case Statement::HoldSum: {
        Value* value = number();
        Value* rounded = builder_.CreateFreeze(builder_.CreateFPToSI(value, wide));
        Value* next =
            code == Statement::HoldValue
                ? rounded
                : builder_.CreateAdd(
                      rounded, builder_.CreateSExt(
                                   builder_.CreateLoad(whole, address(whole, offsetof(Frame, state))), wide));
        give_up_unless(builder_.CreateAnd(
            {builder_.CreateFCmpOEQ(builder_.CreateSIToFP(rounded, real_type()), value),
             builder_.CreateICmpSGE(next, given(1)), builder_.CreateICmpSLE(next, given(2))}));
        return values_.push_back(builder_.CreateTrunc(next, whole));
      }
      case Statement::HoldAmount:
        amounts_.push_back(number());
        return give_up_unless(
            builder_.CreateFCmpONE(builder_.CreateUnaryIntrinsic(llvm::Intrinsic::fabs, amounts_.back()),
                                   llvm::ConstantFP::getInfinity(real_type())));
      case Statement::Commit:
        if (!values_.empty() || !amounts_.empty())
          give_up_unless(
              builder_.CreateIsNull(builder_.CreateLoad(whole, field(frame_, offsetof(Frame, fault)))));
        return;
      case Statement::Write:
        return update(whole, offsetof(Frame, state), [&](Value* old) {
          changes_.push_back(builder_.CreateICmpNE(old, values_.front()));
          return take_first(values_);
        });
      case Statement::Earn:
        return update(real_type(), offsetof(Frame, earned),
                      [&](Value* sum) { return builder_.CreateFAdd(sum, take_first(amounts_)); });
      case Statement::Set:
        return update(whole, offsetof(Frame, state),
                      [&](Value* /*old*/) { return builder_.CreateTrunc(given(1), whole); });
      case Statement::Add:
        return update_word([&](Value* word) { return builder_.CreateAdd(word, given(1)); });
      case Statement::SetBits:
        return update_word([&](Value* word) { return builder_.CreateOr(word, given(1)); });
      case Statement::ClearBits: return update_word(cleared);
      case Statement::PutBits: {
        Value* mask = builder_.CreateSExt(condition(), wide);
        return update_word([&](Value* word) {
          return builder_.CreateOr(cleared(word), builder_.CreateAnd(mask, given(1)));
        });
      }
      case Statement::Call: {
        Value* holds =
            builder_.CreateZExt(step.operands > 0 ? condition() : builder_.CreateIsNotNull(given(2)), whole);
        llvm::FunctionType* type =
            llvm::FunctionType::get(builder_.getVoidTy(), {builder_.getPtrTy(), wide, whole}, false);
        builder_.CreateCall(type, builder_.CreateIntToPtr(given(0), builder_.getPtrTy()),
                            {frame_pointer(offsetof(Frame, context)), given(1), holds});
        return;
      }
      case Statement::IfChanged: return begin_if(take_first(changes_));
      case Statement::IfCrossed: {
        Value* count = builder_.CreateLoad(wide, address(wide, offsetof(Frame, words)));
        return begin_if(
            builder_.CreateOr(builder_.CreateIsNull(count), builder_.CreateICmpEQ(count, given(1))));
      }
      case Statement::End: builder_.CreateBr(after_if_); return builder_.SetInsertPoint(after_if_);
      case Statement::Return: break;
    }
  }

  llvm::Module& module_;
  llvm::IRBuilder<> builder_;
  const Shape& shape_;
  std::size_t position_ = 0;
  llvm::Function* function_ = nullptr;
  Value* frame_ = nullptr;
  Cursor cursor_{};
  /// In a routine: the pointers of the frame that are loaded once, and what is held for later statements.
  std::map<std::size_t, Value*> pointers_;
  std::deque<Value*> values_;
  std::deque<Value*> amounts_;
  std::deque<Value*> changes_;
  BasicBlock* after_if_ = nullptr;
};

}  // namespace

void emit_body(llvm::Module& module, const Shape& shape, const std::string& name) {
  Emitter(module, shape, name).emit();
}

}  // namespace rel::jit
