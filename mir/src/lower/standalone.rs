//! A program that runs on the bare device, with no kernel.

use terminac_base::{Instruction, Scalar};
use terminac_hir as hir;

use super::{Lowerer, Specialization};
use crate::*;

impl Lowerer<'_> {
    pub(super) fn standalone(&mut self, hir::Standalone { entry, origin }: hir::Standalone) {
        self.b.module.origin = Some(origin);
        self.b.module.capabilities = Capabilities::ALL;
        for (id, function) in self.program.functions.iter() {
            if let hir::FunctionKind::Interrupt(vector) = function.kind {
                let handler = self.declare(Specialization::plain(id));
                let handler = &mut self.b.module.functions[handler];
                handler.linkage = Linkage::Export;
                handler.purpose = Purpose::Interrupt(vector);
            }
        }
        let entry = self.declare(Specialization::plain(entry));
        self.begin_generated(Module::ENTRY, &[], Some(TypeId::of(Scalar::I16)), None);
        self.b.call(entry, &[]);
        self.b.effect(Op::Machine(Instruction::DisableInterrupts, [].into()));
        let halted = self.b.new_block();
        self.b.jump(halted, Vec::new());
        self.b.switch_to(halted);
        self.b.effect(Op::Machine(Instruction::Sleep, [].into()));
        self.b.jump(halted, Vec::new());
        self.b.finish();
    }
}
