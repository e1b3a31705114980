//! Running unit tests: the entry point that every back end shares, and what a test can come to.

use terminac_base::{Fault, Position};

use crate::*;

/// The function that runs a test by its number. In C it is `bool termina_run_test(size_t number)`.
pub const DISPATCHER: &str = "termina_run_test";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Returned(bool),
    Trapped {
        fault: Fault,
        position: Position,
        values: [u64; 3],
    },
    /// The test neither returned nor trapped, for this reason.
    Crashed(String),
}

impl Outcome {
    /// Reads what `termina_trap` was given.
    pub fn from_trap(code: u8, position: u64, values: [u64; 3]) -> Self {
        match Fault::from_code(code) {
            Some(fault) => Self::Trapped { fault, position: Position(position as u32), values },
            None => Self::Crashed(format!("it reported an unknown fault, {code}")),
        }
    }
}

impl Module {
    pub fn tests(&self) -> impl Iterator<Item = FunctionId> {
        self.functions
            .iter()
            .filter(|(_, function)| function.is_test() && function.is_exported())
            .map(|(id, _)| id)
    }
}

/// Makes the module's only export a function that runs one of `tests` by its number.
pub fn add_dispatcher(module: &mut Module, tests: &[FunctionId]) {
    for function in module.functions.values_mut().filter(|function| function.is_exported()) {
        function.linkage = Linkage::Internal;
    }
    module.trap_style = TrapStyle::Values;
    let dispatcher = module.functions.alloc(Function::new(
        DISPATCHER,
        Linkage::Export,
        vec![TypeId::USIZE],
        Some(TypeId::BOOL),
    ));
    let mut b = Builder::new(module);
    let number = b.begin(dispatcher)[0];
    b.body.names.insert(number, "number".into());
    let numbers = (0..tests.len() as u64).map(|number| b.usize(number)).collect();
    for (block, &test) in b.switch(number, numbers).into_iter().zip(tests) {
        b.switch_to(block);
        let passed = b.call(test, &[]).unwrap_or_else(|| b.integer(TypeId::BOOL, 1));
        b.terminate(Terminator::Return(Some(passed)));
    }
    b.finish();
}

/// A generous estimate of the stack that host code needs for any exported function.
pub fn host_stack_bytes(module: &Module) -> u64 {
    const BASE: u64 = 1 << 20;
    const PER_FRAME: u64 = 256;
    const PER_VALUE: u64 = 16;
    let mut needs = vec![0; module.functions.len()];
    for function in module.live_functions() {
        let Function { body, params, result, .. } = &module.functions[function];
        let slot = |&slot: &Value| module.types.layout(body.pointer(&module.types, slot).to);
        // Each slot counts three times, for the copies that passing and returning may add.
        let slots: u64 =
            body.slots.iter().map(slot).map(|layout| 3 * (layout.size + layout.align)).sum();
        let passed: u64 = params.iter().chain(result).map(|&ty| module.types.size(ty)).sum();
        let deepest = body.callees().map(|callee| needs[index(callee)]).max().unwrap_or(0);
        needs[index(function)] =
            deepest + slots + 2 * passed + PER_FRAME + PER_VALUE * body.values.len() as u64;
    }
    BASE + 2 * needs.into_iter().max().unwrap_or(0)
}
