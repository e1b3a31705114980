//! The procedures of the system resource, as thin functions over the kernel.

use terminac_base::{Scalar, Span};
use terminac_hir::{self as hir, InstanceId};

use super::Lowerer;
use crate::kernel::Service;
use crate::*;

impl Lowerer<'_> {
    pub(super) fn system_call(
        &mut self,
        system: InstanceId,
        prototype: hir::FunctionId,
        args: &[Value],
    ) {
        let function = self.declare(super::Specialization {
            function: prototype,
            instance: Some(system),
            accesses: Vec::new(),
        });
        let mut plain_args = Vec::new();
        let mut copied_back = Vec::new();
        for &arg in args {
            // The kernel works on plain memory only, so it is given a copy of any other.
            match self.b.module.types.as_pointer(self.b.body.ty(arg)) {
                Some(pointer) if pointer.access != Access::PLAIN => {
                    let copy = self.b.snapshot(arg);
                    plain_args.push(copy);
                    if pointer.mutable {
                        copied_back.push((arg, copy));
                    }
                }
                _ => plain_args.push(arg),
            }
        }
        self.b.call(function, &plain_args);
        let is_writable = |&ty: &TypeId| {
            self.b.module.types.as_pointer(ty).is_some_and(|pointer| pointer.mutable)
        };
        if self.b.module.functions[function].params.iter().any(is_writable) {
            for (to, from) in copied_back {
                self.b.copy(to, from);
            }
        }
    }

    /// The body of a system procedure.
    pub(super) fn system_procedure(&mut self, system: InstanceId, name: &str, params: &[Value]) {
        match (name, self.is_unit_test()) {
            ("clock_get_uptime", true) => self.read_clock(params[0]),
            ("clock_get_uptime", false) => self.uptime(params[0]),
            // A task that slept would let the case go on before the response was done.
            ("delay_in", true) => self.advance_clock(params[0]),
            ("delay_in", false) => {
                let ticks = self.ticks_of(params[0]);
                self.kernel(Service::Delay, &[ticks]);
            }
            ("read", _) => {
                let len = self.b.usize(self.b.array_at(params[0]).1);
                let count = self.kernel_value(Service::Read, &[params[0], len]);
                self.b.store(params[1], count);
            }
            _ => {
                let held = self.acquire(system);
                self.print_procedure(name, params);
                self.release(held);
            }
        }
        self.b.terminate(Terminator::Return(None));
    }

    fn print_procedure(&mut self, name: &str, params: &[Value]) {
        // MIR has no fixed-point types, so only the end of the name tells one from an integer.
        let named_type = name.rsplit('_').next().and_then(Scalar::from_name);
        if let Some(ty) = named_type
            && ty.is_fixed()
        {
            let widened = self.fixed_cast(params[0], ty, Scalar::R16, Span::default());
            self.kernel(Service::PrintFixed, &[widened]);
        } else {
            self.print(params[0], params.get(1).copied());
        }
        if name.starts_with("println") {
            let newline = self.b.integer(TypeId::CHAR, b'\n'.into());
            self.kernel(Service::PrintChar, &[newline]);
        }
    }

    pub(super) fn uptime(&mut self, time: Value) {
        let parts = [0, 1].map(|field| self.b.part(time, Part::Field(field)));
        self.kernel(Service::Uptime, &parts);
    }

    pub(super) fn ticks_of(&mut self, time: Value) -> Value {
        let parts = [0, 1].map(|field| self.b.load_part(time, Part::Field(field)));
        self.kernel_value(Service::Ticks, &parts)
    }

    fn print(&mut self, value: Value, base: Option<Value>) {
        const DECIMAL: u32 = 0;
        match (self.b.body.ty(value).scalar(), base) {
            (None, _) => {
                let len = self.b.usize(self.b.array_at(value).1);
                self.kernel(Service::PrintText, &[value, len]);
            }
            (Some(float @ (Scalar::F32 | Scalar::F64)), _) => {
                let bits = self.b.compute(Op::Bitcast(value), TypeId::of(float.unsigned()));
                self.kernel(
                    if float == Scalar::F32 { Service::PrintF32 } else { Service::PrintF64 },
                    &[bits],
                );
            }
            (Some(_), None) => {
                self.kernel(Service::PrintChar, &[value]);
            }
            (Some(integer), Some(base)) => {
                let is_decimal = self.holds_variant(self.source_at(base), DECIMAL);
                let decimal = self.b.new_block();
                let hexadecimal = self.b.new_block();
                let mut after = None;
                self.b.branch(is_decimal, decimal, hexadecimal);
                for block in [decimal, hexadecimal] {
                    self.b.switch_to(block);
                    self.print_integer(value, integer, block == decimal);
                    self.rejoin(&mut after);
                }
                self.b.resume_at(after);
            }
        }
    }

    fn print_integer(&mut self, value: Value, ty: Scalar, decimal: bool) {
        let wide = ty.bits(self.b.module.target.pointer_bits()) == 64;
        let (service, widened) = match (decimal, ty.is_signed(), wide) {
            (true, false, false) => (Service::PrintU32, Scalar::U32),
            (true, true, false) => (Service::PrintI32, Scalar::I32),
            (true, false, true) => (Service::PrintU64, Scalar::U64),
            (true, true, true) => (Service::PrintI64, Scalar::I64),
            (false, _, false) => (Service::PrintHex32, Scalar::U32),
            (false, _, true) => (Service::PrintHex64, Scalar::U64),
        };
        let mut args = vec![self.b.cast(value, TypeId::of(widened))];
        if !decimal {
            // In Termina 0.5.0, the least number of digits and the letter for ten differ by type.
            let (digits, ten) = match ty {
                Scalar::Usize => (if wide { 16 } else { 8 }, b'a'),
                Scalar::I8 => (1, b'a'),
                _ => (1, b'A'),
            };
            args.extend([
                self.b.integer(TypeId::U8, digits),
                self.b.integer(TypeId::CHAR, ten.into()),
            ]);
        }
        self.kernel(service, &args);
    }
}
