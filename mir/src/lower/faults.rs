//! How an application learns of faults: its `system_except` handler, and its table of sources.

use terminac_base::{BinaryOp, CompareOp, Fault};
use terminac_hir::{self as hir, Edition, ExprKind, Program, StmtKind};

use super::Lowerer;
use super::instances::{address, integer};
use super::system::Input;
use crate::kernel::{Object, Service, entry};
use crate::*;

/// Where a value of an `Exception` comes from.
#[derive(Clone, Copy)]
enum Payload {
    Position,
    Value(usize),
    /// The `ExceptSource` that the third value encodes.
    Source,
    Number(i32),
}

/// The name of a variant of `Exception`, and its values.
type Variant = (&'static str, &'static [Payload]);

const SEND_ERROR: &str = "EMsgQueueSendError";
/// The error code of a send to a full queue, which is the only way in which one fails.
const QUEUE_FULL: i32 = -1;

/// Releases of Termina have different variants for a full queue. A program gets the newer one if it
/// names that.
fn full_queue(program: &Program, exception: hir::TypeId) -> Variant {
    use Payload::*;
    if !names_variant(program, exception, SEND_ERROR) {
        return ("EMsgQueueFull", &[Value(0)]);
    }
    match program.edition {
        Edition::Flat => (SEND_ERROR, &[Value(0), Number(QUEUE_FULL)]),
        Edition::Versioned => (SEND_ERROR, &[Position, Value(0), Number(QUEUE_FULL)]),
    }
}

/// Whether the program builds, tests for or matches a variant of the enum `ty`.
fn names_variant(program: &Program, ty: hir::TypeId, name: &str) -> bool {
    let variants = program.variants(ty).unwrap_or_default();
    let is_named = |of: hir::TypeId, variant: u32| {
        let of = if let hir::Type::Ref { to, .. } = program.types[of] { to } else { of };
        of == ty && program.name(variants[variant as usize].name) == name
    };
    let mut blocks: Vec<&hir::Block> =
        program.functions.values().map(|function| &function.body).collect();
    while let Some(block) = blocks.pop() {
        for stmt in &block.stmts {
            if let StmtKind::Match { subject, ref cases, .. } = stmt.kind
                && cases.iter().any(|case| is_named(program.exprs[subject].ty, case.variant))
            {
                return true;
            }
            blocks.extend(stmt.kind.blocks());
        }
    }
    program.exprs.values().any(|expr| match expr.kind {
        ExprKind::Variant { variant, .. } => is_named(expr.ty, variant),
        ExprKind::Is { place, variant } => is_named(program.exprs[place].ty, variant),
        _ => false,
    })
}

/// The variant of `Exception` for a fault. An assertion has none.
fn exception(fault: Fault, full_queue: Variant) -> Option<Variant> {
    use Payload::*;
    Some(match fault {
        Fault::AddOverflow
        | Fault::SubOverflow
        | Fault::MulOverflow
        | Fault::DivOverflow
        | Fault::ShlOverflow
        | Fault::FixedOverflow
        | Fault::FloatToInteger => ("EArithmeticOverflow", &[Position]),
        Fault::DivisionByZero => ("EDivisionByZero", &[Position]),
        Fault::ShiftAmount => ("EShiftAmountOutOfBounds", &[Position, Value(1), Value(0)]),
        Fault::Index => ("EArrayIndexOutOfBounds", &[Position, Value(1), Value(0)]),
        Fault::SliceEnd => ("EArraySliceOutOfBounds", &[Position, Value(1), Value(0)]),
        Fault::SliceReversed => ("EArraySliceNegativeRange", &[Position, Value(0), Value(1)]),
        Fault::SliceLength => {
            ("EArraySliceInvalidRange", &[Position, Value(2), Value(0), Value(1)])
        }
        Fault::ActionFailed => ("EActionFailure", &[Source, Value(1), Value(0)]),
        Fault::QueueFull => full_queue,
        Fault::Assert | Fault::AssertEq => return None,
    })
}

impl Lowerer<'_> {
    /// Tells the kernel how to turn a position into a file and a line.
    pub(super) fn name_sources(&mut self) {
        let mut rows = Vec::new();
        for file in self.b.module.files.clone() {
            let name = self.unique("source_path");
            let path = self.b.module.add_text(name, &file.path);
            rows.push(Object::Source.value(vec![address(path), integer(file.lines_before.into())]));
        }
        let count = self.b.usize(rows.len() as u64);
        let source = Object::Source.declare(&mut self.b.module.types);
        let ty = self.b.module.types.array(source, rows.len() as u64);
        let table = Global::new(
            self.unique("sources"),
            ty,
            Storage::Constant(Space::Ram),
            Tree::Members(rows),
        );
        let table = self.b.module.globals.alloc(table);
        let table = self.b.address_of(table);
        self.kernel(Service::NameSources, &[table, count]);
    }

    pub(super) fn fault_function(&mut self, catcher: Option<Input>) {
        let params = [
            ("fault", TypeId::U8),
            ("position", TypeId::USIZE),
            ("a", TypeId::U64),
            ("b", TypeId::U64),
            ("c", TypeId::U64),
        ];
        let (_, params) = self.begin_generated(entry::FAULT, &params, Some(TypeId::BOOL), None);
        self.report_fault(&params);
        let Some(catcher) = catcher else {
            // A test program has just reported the fault, so the kernel need not.
            let handled = self.b.integer(TypeId::BOOL, self.harness.is_some().into());
            return self.end_generated(Some(handled));
        };
        let ty = self.ty(catcher.message);
        let message = self.b.slot(ty, Some("exception".into()));
        self.b.init(message, Tree::Zero);
        let codes = Fault::ALL.map(|fault| self.b.integer(TypeId::U8, fault as i128));
        let full_queue = full_queue(self.program, catcher.message);
        let mut after = None;
        for (block, fault) in self.b.switch(params[0], codes.into()).into_iter().zip(Fault::ALL) {
            self.b.switch_to(block);
            match exception(fault, full_queue) {
                Some((variant, payload)) => {
                    self.build_exception(message, variant, payload, &params[1..])
                }
                None => {
                    let unhandled = self.b.integer(TypeId::BOOL, 0);
                    self.b.terminate(Terminator::Return(Some(unhandled)));
                }
            }
            self.rejoin(&mut after);
        }
        self.b.resume_at(after);
        self.call_action(catcher, message);
        let handled = self.b.integer(TypeId::BOOL, 1);
        self.end_generated(Some(handled));
    }

    /// `given` is the position and then the three values.
    fn build_exception(&mut self, to: Value, name: &str, payload: &[Payload], given: &[Value]) {
        let variants = self.b.module.types.variants(self.b.pointer(to).to).unwrap_or_default();
        let variant = variants
            .iter()
            .position(|(variant, _)| variant == name)
            .expect("the prelude declares it");
        let types = variants[variant].1.clone();
        let leaf = |(&part, ty): (&Payload, TypeId)| {
            Tree::Leaf(match part {
                Payload::Position => given[0],
                Payload::Value(at) => self.b.cast(given[1 + at], ty),
                Payload::Source => self.exception_source(given[3], ty),
                Payload::Number(number) => self.b.integer(ty, number.into()),
            })
        };
        let leaves = payload.iter().zip(types).map(leaf).collect();
        self.write_variant(to, variant as u32, leaves);
    }

    pub(super) fn write_variant(&mut self, to: Value, variant: u32, values: Vec<Tree<Value>>) {
        let tree = self.variant(self.b.pointer(to).to, variant, values);
        self.initialize(to, tree);
    }

    /// Decodes twice an instance's number, plus one if it is a handler and not a task.
    fn exception_source(&mut self, encoded: Value, ty: TypeId) -> Value {
        let encoded = self.b.cast(encoded, TypeId::USIZE);
        let one = self.b.usize(1);
        let number = self.b.binary(BinaryOp::Shr, encoded, one);
        let kind = self.b.binary(BinaryOp::And, encoded, one);
        let source = self.b.slot(ty, Some("source".into()));
        self.write_variant(source, 0, vec![Tree::Leaf(number)]);
        let is_handler = self.b.compare_with(CompareOp::Ne, kind, 0);
        self.when(is_handler, |this| this.write_variant(source, 1, vec![Tree::Leaf(number)]));
        source
    }
}
