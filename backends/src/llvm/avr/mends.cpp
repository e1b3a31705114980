// Mends for two faults inside LLVM's AVR code generator. Its own folding makes the operands that
// show them, so no IR rules them out, and in assembly they look like sound arithmetic.

#include <llvm/ADT/SetVector.h>
#include <llvm/CodeGen/MachineFunctionPass.h>
#include <llvm/CodeGen/MachineInstrBuilder.h>
#include <llvm/CodeGen/MachineRegisterInfo.h>
#include <llvm/CodeGen/Passes.h>
#include <llvm/CodeGen/TargetInstrInfo.h>
#include <llvm/CodeGen/TargetLowering.h>
#include <llvm/CodeGen/TargetPassConfig.h>
#include <llvm/IR/LegacyPassManager.h>
#include <llvm/Target/RegisterTargetPassConfigCallback.h>

using namespace llvm;

namespace
{

// This pseudo-instruction gives a register a value, and makes no code.
const MCInstrDesc &arbitrary_value(const MachineFunction &function)
{
    return function.getSubtarget().getInstrInfo()->get(TargetOpcode::INIT_UNDEF);
}

// Returns the virtual register that an instruction reads twice, if there is one.
Register read_twice(const MachineInstr &inst)
{
    SmallVector<Register, 4> read;
    for (const MachineOperand &operand : inst.all_uses()) {
        if (operand.getReg().isVirtual() && is_contained(read, operand.getReg())) {
            return operand.getReg();
        }
        read.push_back(operand.getReg());
    }
    return Register();
}

// Where the operands themselves are marked as undefined, they get a new register that has a value.
void define_marked_operands(MachineInstr &inst, Register repeated)
{
    if (inst.readsVirtualRegister(repeated)) {
        return;
    }
    const Register defined = inst.getMF()->getRegInfo().cloneVirtualRegister(repeated);
    BuildMI(*inst.getParent(), inst, inst.getDebugLoc(), arbitrary_value(*inst.getMF()), defined);
    for (MachineOperand &operand : inst.all_uses()) {
        if (operand.getReg() == repeated) {
            operand.setReg(defined);
            operand.setIsUndef(false);
        }
    }
}

// Gives a value to each undefined register that these come from, directly or by way of copies.
void define_sources(MachineFunction &function, SetVector<Register> registers)
{
    for (size_t at = 0; at < registers.size(); at++) {
        const Register next = registers[at];
        MachineInstr *const source =
            next.isVirtual() ? function.getRegInfo().getVRegDef(next) : nullptr;
        if (source != nullptr && source->isImplicitDef()) {
            source->setDesc(arbitrary_value(function));
        } else if (source != nullptr && source->isTransient()) {
            for (const MachineOperand &operand : source->all_uses()) {
                registers.insert(operand.getReg());
            }
        }
    }
}

// Wide shifts use instructions that name one register twice, and whose result does not wholly
// depend on it: `sbc x, x` spreads a sign, and `adc x, x` takes in a carry. Where x is undefined,
// the register allocator may give the two operands different registers, so `(x & 0xFFFF) << 10`
// comes out wrong. This pass gives each such x one arbitrary value, which costs no instruction.
struct DefineRepeatedOperands : MachineFunctionPass {
    static inline char id;

    DefineRepeatedOperands() : MachineFunctionPass(id)
    {
    }

    bool runOnMachineFunction(MachineFunction &function) override
    {
        SetVector<Register> registers;
        for (MachineBasicBlock &block : function) {
            for (MachineInstr &inst : block) {
                const Register repeated = inst.isTransient() ? Register() : read_twice(inst);
                if (repeated.isValid()) {
                    define_marked_operands(inst, repeated);
                    registers.insert(repeated);
                }
            }
        }
        define_sources(function, registers);
        return !registers.empty();
    }
};

// Where only one byte of a sum's high word is used, LLVM narrows that step to a byte. If its
// operand is a constant, it then subtracts the carry, so `((x + y) >> 16) as u8` comes out wrong.
// This pass tells LLVM that there is no such step for bytes.
struct KeepCarriesWide : FunctionPass {
    static inline char id;
    const TargetMachine &machine;

    // Only a class derived from LLVM's table of operations may name the function that changes it.
    struct Operations : TargetLowering {
        using TargetLowering::setOperationAction;
    };

    explicit KeepCarriesWide(const TargetMachine &machine) : FunctionPass(id), machine(machine)
    {
    }

    bool runOnFunction(Function &function) override
    {
        void (TargetLoweringBase::*set)(unsigned, MVT, TargetLowering::LegalizeAction) =
            &Operations::setOperationAction;
        auto *const operations =
            const_cast<TargetLowering *>(machine.getSubtargetImpl(function)->getTargetLowering());
        (operations->*set)(ISD::ADDE, MVT::i8, TargetLowering::Expand);
        return false;
    }
};

void add_passes(TargetMachine &machine, PassManagerBase &manager, TargetPassConfig *pipeline)
{
    if (machine.getTargetTriple().getArch() == Triple::avr) {
        manager.add(new KeepCarriesWide(machine));
        pipeline->insertPass(&FinalizeISelID, new DefineRepeatedOperands());
    }
}

} // namespace

extern "C" void terminac_mend_avr_code_generator()
{
    static RegisterTargetPassConfigCallback registration(add_passes);
}
