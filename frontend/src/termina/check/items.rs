//! Top-level items other than classes, interfaces and instances.

use terminac_base::{Code, Diagnostic, Scalar};
use terminac_hir::*;

use super::Checker;
use super::attributes::Attributes;
use super::instances::Declaration;
use super::scope::Definition;
use super::sites::Site;
use crate::termina::analysis;
use crate::termina::ast::{self, Item, ItemKind};

/// A tag is at most two bytes, and a C enumerator must fit a 16-bit `int`.
const MAX_VARIANTS: usize = 32_767;

impl Checker<'_> {
    pub(super) fn declare_prelude(&mut self, prelude: &ast::Module<'_>) {
        for fixed in [Scalar::R8, Scalar::R16] {
            self.predeclare(fixed.name(), Definition::Type(TypeId::of(fixed)), true);
        }
        for item in prelude.items {
            self.item(item);
            if let Some(Definition::Type(ty)) = self.scope.peek_global(item.name.symbol) {
                self.builtin_types.insert(self.name(item.name.symbol).to_owned(), ty);
            }
        }
        for ty in [Scalar::F32, Scalar::F64, Scalar::R8, Scalar::R16] {
            let bits = if ty.is_fixed() { ty.stored() } else { ty.unsigned() };
            // Fixed point is an extension, so a valid program may use its names for itself.
            let yields = ty.is_fixed();
            let to_bits = Definition::Bitcast { from: ty, to: bits };
            let from_bits = Definition::Bitcast { from: bits, to: ty };
            self.predeclare(&format!("{ty}_to_bits"), to_bits, yields);
            self.predeclare(&format!("{ty}_from_bits"), from_bits, yields);
        }
        self.predeclare("assert", Definition::Assertion(Callee::Assert), true);
        self.predeclare("assert_eq", Definition::Assertion(Callee::AssertEq), true);
        self.declare_builtin_instances();
        self.declare_harness();
    }

    pub(super) fn item(&mut self, item: &Item<'_>) {
        let attributes = self.attributes(item);
        let origin = self.origin(item.name, item.gaps);
        let definition = match item.kind {
            ItemKind::Error => {
                self.wiring_complete = false;
                Definition::Broken
            }
            ItemKind::Function(function) => self.free_function(origin, function, &attributes),
            ItemKind::Extern { noreturn, function } => {
                self.extern_function(origin, noreturn, function, &attributes)
            }
            ItemKind::Constant { stored, ty, value } => {
                self.constant_item(origin, stored, attributes.ram, ty, value)
            }
            ItemKind::Struct(fields) => self.struct_item(origin, fields, &attributes),
            ItemKind::Enum(variants) => self.enum_item(origin, variants),
            ItemKind::Interface { extends, procedures } => {
                self.interface(origin, extends, procedures)
            }
            ItemKind::Class(class) => self.class(origin, class),
            ItemKind::Instance { keyword, ty, value } => {
                let named = item.name.span;
                let attributes = &attributes;
                self.instance(origin, Declaration { named, keyword, ty, value, attributes })
            }
        };
        self.define(item.name, definition);
    }

    fn struct_item(
        &mut self,
        origin: Origin,
        fields: &[ast::Field<'_>],
        attributes: &Attributes,
    ) -> Definition {
        self.require_distinct(fields.iter().map(|field| field.name));
        let resolve = |field: &ast::Field<'_>| Field {
            name: field.name.symbol,
            span: field.name.span,
            ty: self.resolve(field.ty, Site::Stored),
        };
        let fields = fields.iter().map(resolve).collect();
        let shape = Shape::Struct { fields, packed: attributes.packed, align: attributes.aligned };
        Definition::Type(self.record_type(Record { origin, arguments: Vec::new(), shape }))
    }

    fn enum_item(&mut self, origin: Origin, variants: &[ast::Variant<'_>]) -> Definition {
        if variants.len() > MAX_VARIANTS {
            let message = format!("an enum has at most {MAX_VARIANTS} variants");
            self.report(Diagnostic::new(Code::LimitExceeded, origin.span, message));
            return Definition::Broken;
        }
        self.require_distinct(variants.iter().map(|variant| variant.name));
        let resolve = |variant: &ast::Variant<'_>| Variant {
            name: variant.name.symbol,
            span: variant.name.span,
            payload: variant.payload.iter().map(|ty| self.resolve(ty, Site::Stored)).collect(),
        };
        let shape = Shape::Enum { variants: variants.iter().map(resolve).collect() };
        Definition::Type(self.record_type(Record { origin, arguments: Vec::new(), shape }))
    }

    fn free_function(
        &mut self,
        origin: Origin,
        function: &ast::Function<'_>,
        attributes: &Attributes,
    ) -> Definition {
        let should_trap = attributes.should_trap.is_some();
        let kind =
            if attributes.test { FunctionKind::Test { should_trap } } else { FunctionKind::Free };
        let name_span = origin.span;
        let id = self.signature(origin, kind, function);
        let result = self.program.functions[id].result;
        let has_test_signature = function.params.is_empty()
            && matches!(result, TypeId::BOOL | TypeId::UNIT | TypeId::ERROR);
        if attributes.test && !has_test_signature {
            let message = "a test takes no parameters, and returns `bool` or nothing";
            self.report(Diagnostic::new(Code::BadAttribute, name_span, message));
        }
        if let Some(span) = attributes.should_trap
            && !attributes.test
        {
            let error =
                Diagnostic::new(Code::BadAttribute, span, "only a test can be expected to trap");
            self.report(error.help("add `#[test]`"));
        }
        self.function_body(id, function);
        Definition::Function(id)
    }

    /// Adds a function with an empty body.
    pub(super) fn signature(
        &mut self,
        origin: Origin,
        kind: FunctionKind,
        function: &ast::Function<'_>,
    ) -> FunctionId {
        let result = function.result.map_or(TypeId::UNIT, |ty| self.resolve(ty, Site::Result));
        let mut made =
            Function { origin, kind, params: Vec::new(), result, body: Block::default() };
        for param in function.params {
            let ty = self.resolve(param.ty, Site::Parameter(made.role()));
            made.params.push(self.new_local(param.name, ty, LocalKind::Parameter));
        }
        if let Some(ty) = function.result
            && made.role() == Some(Role::Procedure)
        {
            let error = Diagnostic::new(Code::TypeNotAllowed, ty.span, "a procedure has no result");
            self.report(error.help("hand the value back through a `&mut` parameter"));
            made.result = TypeId::ERROR;
        }
        self.program.functions.alloc(made)
    }

    /// Checks the body of a function that [`Self::signature`] added.
    pub(super) fn function_body(&mut self, id: FunctionId, function: &ast::Function<'_>) {
        let errors_before = self.diagnostics.errors();
        self.body.function = Some(id);
        self.body.misspelt = false;
        for param in self.program.functions[id].params.clone() {
            self.bind(param);
        }
        self.program.functions[id].body = self.block(&function.body);
        self.leave_scope(0);
        self.body.function = None;

        let unread = std::mem::take(&mut self.body.unread);
        if function.broken {
            if !function.garbled {
                analysis::check_early_exits(&self.program.functions[id], self.diagnostics);
            }
            return;
        }
        if !self.body.misspelt {
            for (local, usage) in unread {
                self.report_unread(local, usage);
            }
        }
        // An expression in error may have been the one that moves a box.
        let well_typed = self.diagnostics.errors() == errors_before && !self.body.misspelt;
        if analysis::check_exits(&self.program, id, self.diagnostics) && well_typed {
            self.bodies.check_body(&self.program, id, self.diagnostics);
        }
    }
}
