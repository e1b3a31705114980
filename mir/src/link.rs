//! Copying functions from a library module into a program, with all that they need.

use rustc_hash::FxHashMap;
use terminac_base::Position;

use crate::*;

/// The library may use scalars, arrays and pointers, but no records and no globals with an address.
pub struct Linker<'l> {
    library: &'l Module,
    functions: FxHashMap<FunctionId, FunctionId>,
}

impl<'l> Linker<'l> {
    pub fn new(library: &'l Module) -> Self {
        Self { library, functions: FxHashMap::default() }
    }

    /// Copies the function of this name into a program, unless it is there already.
    pub fn import(&mut self, into: &mut Module, name: &str) -> FunctionId {
        let source = self.library.find(name).expect("the library defines what the compiler calls");
        self.function(into, source)
    }

    fn function(&mut self, into: &mut Module, source: FunctionId) -> FunctionId {
        if let Some(&known) = self.functions.get(&source) {
            return known;
        }
        let mut function = self.library.functions[source].clone();
        while into.find(&function.name).is_some()
            || into.globals.values().any(|global| global.name == function.name)
        {
            function.name = smol_str::format_smolstr!("{}_", function.name);
        }
        function.linkage = Linkage::Internal;
        // The library's positions would name lines of the program's own files.
        function.position = Position(0);
        for ty in function.params.iter_mut().chain(&mut function.result) {
            *ty = self.ty(&mut into.types, *ty);
        }
        for value in function.body.values.values_mut() {
            value.ty = self.ty(&mut into.types, value.ty);
            // The library's named constants are not copied, so their names cannot be used.
            if let Def::Constant(constant) = &mut value.def
                && let Spelling::Named(_) = constant.spelling
            {
                constant.spelling = Spelling::Hexadecimal;
            }
        }
        for trap in function.body.traps.values_mut() {
            trap.position = Position(0);
        }
        for block in function.body.blocks.values_mut() {
            block.end = Position(0);
            for inst in &mut block.insts {
                inst.position = Position(0);
                if let Op::Call { callee, .. } = &mut inst.op {
                    *callee = self.function(into, *callee);
                }
            }
        }
        let id = into.functions.alloc(function);
        self.functions.insert(source, id);
        id
    }

    fn ty(&self, into: &mut Types, ty: TypeId) -> TypeId {
        match self.library.types[ty] {
            Type::Pointer(Pointer { to, mutable, access }) => {
                let to = self.ty(into, to);
                into.pointer(to, mutable, access)
            }
            Type::Array { element, len } => {
                let element = self.ty(into, element);
                into.array(element, len)
            }
            Type::Scalar(_) | Type::Void => ty,
            Type::Record(_) => unreachable!("a library has no records"),
        }
    }
}
