//! What a test program has beyond an application: the task that runs a case, and the far end of
//! each test port. [`crate::cases`] describes what the program reports.

mod checks;
mod clock;
mod components;
mod runner;

use rustc_hash::FxHashMap;
use terminac_base::Span;
use terminac_hir::{ExprId, InstanceId, InstanceKind, Program, TestOperation};

use super::Lowerer;
use crate::cases::{self, Case};
use crate::*;

pub struct Harness {
    /// The cases that the program can run. Its start-up asks for one by its place in this list.
    cases: Vec<Case>,
    is_unit_test: bool,
    /// The variables that belong to no instance, by their names.
    variables: FxHashMap<&'static str, GlobalId>,
    /// The queue whose one message starts the runner.
    wake: Option<GlobalId>,
    helpers: FxHashMap<Helper, FunctionId>,
    /// The helpers that are declared but have no body yet.
    pending: Vec<(Helper, FunctionId)>,
    channels: FxHashMap<InstanceId, components::Channel>,
    pools: FxHashMap<InstanceId, components::Pool>,
}

/// A function that the calls of one operation share, so that each call takes little flash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Helper {
    BeginRecord,
    Check,
    CheckEq(terminac_base::Scalar),
    CheckElapsed,
    Fire(InstanceId),
}

impl Harness {
    pub fn new(program: &Program, cases: &[Case]) -> Self {
        Self {
            cases: cases.to_vec(),
            is_unit_test: cases::is_unit_test(program),
            variables: FxHashMap::default(),
            wake: None,
            helpers: FxHashMap::default(),
            pending: Vec::new(),
            channels: FxHashMap::default(),
            pools: FxHashMap::default(),
        }
    }

    /// A harness with every case, if the program cannot be lowered without one.
    pub fn if_needed(program: &Program) -> Option<Self> {
        let is_test_port = |port: terminac_hir::Connection| {
            matches!(
                program.instances[port.peer].kind,
                InstanceKind::TestHarness(_)
                    | InstanceKind::TestPool { .. }
                    | InstanceKind::TestChannel { .. }
            )
        };
        let is_needed = cases::is_unit_test(program) || program.connections().any(is_test_port);
        is_needed.then(|| Self::new(program, &Case::all(program)))
    }
}

impl Lowerer<'_> {
    fn harness(&mut self) -> &mut Harness {
        self.harness.as_mut().expect("only a test program has test ports")
    }

    pub(super) fn is_unit_test(&self) -> bool {
        self.harness.as_ref().is_some_and(|harness| harness.is_unit_test)
    }

    pub(super) fn test_call(
        &mut self,
        peer: InstanceId,
        operation: TestOperation,
        args: &[ExprId],
        span: Span,
    ) {
        match operation {
            TestOperation::Fire => self.fire_from_test(peer, args[0]),
            TestOperation::Pending => self.count_pending(peer, args[0]),
            TestOperation::Take => self.take_from_test_channel(peer, args[0]),
            TestOperation::InUse => self.count_in_use(peer, args[0]),
            TestOperation::MaxInUse => self.count_most_in_use(peer, args[0]),
            TestOperation::FailAllocs => self.fail_allocs(peer, args[0]),
            TestOperation::Check => self.check(args[0], span),
            TestOperation::CheckEq => self.check_eq(args, span),
            TestOperation::CheckElapsed => self.check_elapsed(args, span),
            TestOperation::Fail => self.fail(span),
            TestOperation::Step => self.set_step(args[0]),
            TestOperation::Advance => {
                let time = self.operand(args[0], false);
                self.advance_clock(time);
            }
            TestOperation::Finish => self.finish_scenario(span),
        }
    }

    fn harness_global(&mut self, name: &str, ty: TypeId, value: Tree<Datum>) -> GlobalId {
        let name = self.unique(&format!("termina_test_{name}"));
        self.b.module.globals.alloc(Global::new(name, ty, Storage::Variable, value))
    }

    /// The address of a variable that starts as zero. It is defined on first use.
    fn harness_variable(&mut self, name: &'static str, ty: TypeId) -> Value {
        let global = match self.harness().variables.get(name) {
            Some(&known) => known,
            None => self.harness_global(name, ty, Tree::Zero),
        };
        self.harness().variables.insert(name, global);
        self.b.address_of(global)
    }

    fn call_helper(&mut self, helper: Helper, args: &[Value]) {
        let function = match self.harness().helpers.get(&helper) {
            Some(&known) => known,
            None => self.declare_helper(helper, args),
        };
        self.b.call(function, args);
    }

    /// Every call of a helper has arguments of the same types, so the first gives its signature.
    fn declare_helper(&mut self, helper: Helper, args: &[Value]) -> FunctionId {
        let name = match helper {
            Helper::BeginRecord => "begin_record".to_owned(),
            Helper::Check => "check".to_owned(),
            Helper::CheckEq(ty) => format!("check_eq_{ty}"),
            Helper::CheckElapsed => "check_elapsed".to_owned(),
            Helper::Fire(emitter) => {
                format!("fire_{}", self.program.name(self.program.instances[emitter].origin.name))
            }
        };
        let name = self.unique(&format!("termina_test_{name}"));
        let params = args.iter().map(|&arg| self.b.body.ty(arg)).collect();
        let mut function = Function::new(name, Linkage::Internal, params, None);
        // This helper uses the program's types, so in C it belongs in the emitter's file.
        if let Helper::Fire(emitter) = helper {
            function.position = self.position_of(&self.program.instances[emitter].origin);
        }
        let function = self.b.module.functions.alloc(function);
        self.harness().helpers.insert(helper, function);
        self.harness().pending.push((helper, function));
        function
    }

    /// Gives a body to one helper that has none, and returns whether there was one.
    pub(super) fn define_next_helper(&mut self) -> bool {
        let next = self.harness.as_mut().and_then(|harness| harness.pending.pop());
        let Some((helper, function)) = next else { return false };
        let params = self.b.begin(function);
        match helper {
            Helper::BeginRecord => self.define_begin_record(params[0], params[1]),
            Helper::Check => self.define_check(params[0], params[1]),
            Helper::CheckEq(ty) => self.define_check_eq(ty, params[0], params[1], params[2]),
            Helper::CheckElapsed => self.define_check_elapsed(params[0], params[1], params[2]),
            Helper::Fire(emitter) => self.define_fire(emitter, params[0]),
        }
        self.end_generated(None);
        true
    }

    /// Emits code that no other task or handler can interrupt.
    fn atomically(&mut self, emit: impl FnOnce(&mut Self)) {
        let held = self.mask_interrupts();
        emit(self);
        self.release(Some(held));
    }
}
