//! HIR as text, for `--emit hir`. Expressions are prefix trees that show every type and conversion.

use std::fmt::{self, Formatter};

use terminac_base::Number;

use crate::*;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        // Built-in items have no module, and are left out.
        for record in self.records.values() {
            if record.origin.module.is_some() {
                writeln!(f, "{}", self.show_record(record))?;
            }
        }
        for constant in self.constants.values() {
            let keyword = if constant.stored { "const" } else { "constexpr" };
            let name = self.name(constant.origin.name);
            writeln!(f, "{keyword} {name} = {}", self.show(constant.value))?;
        }
        for function in self.functions.values() {
            if function.origin.module.is_some() {
                self.print_function(f, function)?;
            }
        }
        for instance in self.instances.values() {
            if instance.origin.module.is_some() {
                let name = self.name(instance.origin.name);
                let value = self.show_instance(instance);
                writeln!(f, "instance {name} = {value}, lock {:?}", instance.lock)?;
            }
        }
        Ok(())
    }
}

fn print_line(f: &mut Formatter<'_>, depth: usize, text: &str) -> fmt::Result {
    writeln!(f, "{:indent$}{text}", "", indent = depth * 2)
}

fn list(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(", ")
}

impl Program {
    fn show_record(&self, record: &Record) -> String {
        let name = self.name(record.origin.name);
        match &record.shape {
            Shape::Struct { fields, .. } => {
                let show = |field: &Field| {
                    format!("{}: {}", self.name(field.name), self.type_name(field.ty))
                };
                format!("struct {name} {{ {} }}", list(fields.iter().map(show)))
            }
            Shape::Enum { variants } => {
                let show = |variant: &Variant| {
                    let payload = list(variant.payload.iter().map(|&ty| self.type_name(ty)));
                    format!("{}({payload})", self.name(variant.name))
                };
                format!("enum {name} {{ {} }}", list(variants.iter().map(show)))
            }
        }
    }

    fn show_instance(&self, instance: &Instance) -> String {
        match instance.kind {
            InstanceKind::Object(ref object) => self.show_object(object),
            InstanceKind::Pool { block, len } => format!("Pool<{}; {len}>", self.type_name(block)),
            InstanceKind::Channel { message, len } => {
                format!("MsgQueue<{}; {len}>", self.type_name(message))
            }
            InstanceKind::Atomic { value, .. } => format!("atomic {}", self.show(value)),
            InstanceKind::Emitter(Emitter::Timer { period }) => {
                format!("timer {}", self.show(period))
            }
            InstanceKind::Deque { block, len } => {
                format!("Deque<{}; {len}>", self.type_name(block))
            }
            InstanceKind::TestPool { block, len } => {
                format!("TestPool<{}; {len}>", self.type_name(block))
            }
            InstanceKind::TestChannel { message, len } => {
                format!("TestChannel<{}; {len}>", self.type_name(message))
            }
            InstanceKind::Emitter(Emitter::Test { message }) => {
                format!("TestEmitter<{}>", self.type_name(message))
            }
            InstanceKind::Emitter(_)
            | InstanceKind::System { .. }
            | InstanceKind::TestHarness(_) => "built in".to_owned(),
        }
    }

    fn show_object(&self, object: &Object) -> String {
        let class = &self.classes[object.class];
        let fields = list(object.fields.iter().map(|value| {
            let name = self.name(class.fields[value.field as usize].name);
            match value.binding {
                Binding::Value(expr) => format!("{name} = {}", self.show(expr)),
                Binding::Address(address) => format!("{name} @ {address:#x}"),
                Binding::Port(peer) => {
                    format!("{name} <-> {}", self.name(self.instances[peer].origin.name))
                }
            }
        }));
        format!("{} {{ {fields} }}, priority {}", self.name(class.origin.name), object.priority)
    }

    fn function_name(&self, function: FunctionId) -> &str {
        self.name(self.functions[function].origin.name)
    }

    fn show_local(&self, local: LocalId) -> String {
        format!("{}: {}", self.name(self.locals[local].name), self.type_name(self.locals[local].ty))
    }

    fn print_function(&self, f: &mut Formatter<'_>, function: &Function) -> fmt::Result {
        let heading = match function.kind {
            FunctionKind::Free => "function ".to_owned(),
            FunctionKind::Interrupt(vector) => format!("interrupt {vector} "),
            FunctionKind::Test { .. } => "test ".to_owned(),
            FunctionKind::Prototype { .. } => "prototype ".to_owned(),
            FunctionKind::Member { class, role, .. } => {
                format!("{} {}.", role.keyword(), self.name(self.classes[class].origin.name))
            }
            FunctionKind::Extern { noreturn, stack_bytes } => {
                let noreturn = if noreturn { "noreturn " } else { "" };
                match stack_bytes {
                    Some(bytes) => format!("extern {noreturn}[stack {bytes}] "),
                    None => format!("extern {noreturn}"),
                }
            }
        };
        let params = list(function.params.iter().map(|&param| self.show_local(param)));
        let name = self.name(function.origin.name);
        let result = self.type_name(function.result);
        self.print_block(f, 0, &format!("{heading}{name}({params}) -> {result}"), &function.body)
    }

    /// Prints a heading, and a block indented under it.
    fn print_block(
        &self,
        f: &mut Formatter<'_>,
        depth: usize,
        heading: &str,
        block: &Block,
    ) -> fmt::Result {
        print_line(f, depth, heading)?;
        for stmt in &block.stmts {
            self.print_stmt(f, depth + 1, &stmt.kind)?;
        }
        Ok(())
    }

    fn print_stmt(&self, f: &mut Formatter<'_>, depth: usize, stmt: &StmtKind) -> fmt::Result {
        let heading = self.show_heading(stmt);
        let otherwise = match stmt {
            StmtKind::For { body, .. } | StmtKind::While { body, .. } => {
                return self.print_block(f, depth, &heading, body);
            }
            StmtKind::If { arms, otherwise } => {
                for (number, (condition, body)) in arms.iter().enumerate() {
                    let prefix = if number == 0 { "" } else { "else " };
                    let line = format!("{prefix}{heading} {}", self.show(*condition));
                    self.print_block(f, depth, &line, body)?;
                }
                otherwise
            }
            StmtKind::Switch { cases, otherwise, .. } => {
                print_line(f, depth, &heading)?;
                for (label, body) in cases {
                    self.print_block(f, depth, &format!("case {}", self.show(*label)), body)?;
                }
                otherwise
            }
            StmtKind::Match { cases, otherwise, .. } => {
                print_line(f, depth, &heading)?;
                for case in cases {
                    self.print_block(f, depth, &self.show_case(case), &case.body)?;
                }
                otherwise
            }
            _ => return print_line(f, depth, &heading),
        };
        if let Some(block) = otherwise {
            self.print_block(f, depth, "otherwise", block)?;
        }
        Ok(())
    }

    /// Shows a statement without its arms and blocks.
    fn show_heading(&self, stmt: &StmtKind) -> String {
        match *stmt {
            StmtKind::Declare { local, value } => {
                format!("declare {} = {}", self.show_local(local), self.show(value))
            }
            StmtKind::Assign { place, value } => {
                format!("assign {} = {}", self.show(place), self.show(value))
            }
            StmtKind::Store { value, place } => {
                format!("store {} -> {}", self.show(value), self.show(place))
            }
            StmtKind::Expr(expr) => self.show(expr),
            StmtKind::If { .. } => "if".to_owned(),
            StmtKind::For { iterator, lower, upper, guard, .. } => {
                let range = format!("{} .. {}", self.show(lower), self.show(upper));
                let heading = format!("for {} in {range}", self.show_local(iterator));
                match guard {
                    Some(guard) => format!("{heading} while {}", self.show(guard)),
                    None => heading,
                }
            }
            StmtKind::While { condition: None, .. } => "loop".to_owned(),
            StmtKind::While { condition: Some(condition), .. } => {
                format!("while {}", self.show(condition))
            }
            StmtKind::Switch { value, .. } => format!("switch {}", self.show(value)),
            StmtKind::Match { subject, .. } => format!("match {}", self.show(subject)),
            StmtKind::Return(None) => "return".to_owned(),
            StmtKind::Return(Some(value)) => format!("return {}", self.show(value)),
            StmtKind::Continue(call) => format!("continue {}", self.show(call)),
            StmtKind::Reboot => "reboot".to_owned(),
            StmtKind::DeclarePending(local) => format!("declare {}", self.show_local(local)),
            StmtKind::Discard(place) => format!("discard {}", self.show(place)),
            StmtKind::Diverge(call) => format!("diverge {}", self.show(call)),
        }
    }

    fn show_case(&self, case: &Case) -> String {
        let binders = case.binders.iter().map(|&binder| match binder {
            Some(local) => self.show_local(local),
            None => "_".to_owned(),
        });
        format!("case {}({})", case.variant, list(binders))
    }

    fn show(&self, id: ExprId) -> String {
        let mut text = String::new();
        self.write_expr(&mut text, id);
        text
    }

    fn write_expr(&self, text: &mut String, id: ExprId) {
        let expr = &self.exprs[id];
        text.push_str(&self.show_operator(expr));
        let mut opened = false;
        expr.kind.operands(|operand| {
            text.push_str(if opened { ", " } else { "(" });
            opened = true;
            self.write_expr(text, operand);
        });
        text.push_str(if opened { "):" } else { ":" });
        text.push_str(&self.type_name(expr.ty));
    }

    /// Shows an expression without its operands and its type.
    fn show_operator(&self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Literal { .. } => match (expr.ty.scalar(), expr.constant) {
                (Some(ty), Some(bits)) => Number { ty, bits }.to_string(),
                _ => "error".to_owned(),
            },
            ExprKind::Constant(constant) => {
                self.name(self.constants[*constant].origin.name).to_owned()
            }
            ExprKind::Local(local) => self.name(self.locals[*local].name).to_owned(),
            ExprKind::Field { index, .. } => format!("field.{index}"),
            ExprKind::Binary { op, .. } => op.name().to_owned(),
            ExprKind::Wrapping { op, .. } => format!("wrapping_{}", op.name()),
            ExprKind::FunctionAddress(function) => format!("&{}", self.function_name(*function)),
            ExprKind::Element { .. } => "element".to_owned(),
            ExprKind::Compare { op, .. } => op.name().to_owned(),
            ExprKind::ShortCircuit { any: true, .. } => "or_else".to_owned(),
            ExprKind::ShortCircuit { any: false, .. } => "and_then".to_owned(),
            ExprKind::Is { variant, .. } => format!("is.{variant}"),
            ExprKind::Variant { variant, .. } => format!("variant.{variant}"),
            ExprKind::Struct(fields) => {
                format!("struct[{}]", list(fields.iter().map(|(at, _)| at.to_string())))
            }
            ExprKind::Text(bytes) => format!("\"{}\"", bytes.escape_ascii()),
            ExprKind::Call { callee, .. } => self.show_callee(*callee),
            ExprKind::Error => "error".to_owned(),
            ExprKind::Unit => "null".to_owned(),
            ExprKind::This => "self".to_owned(),
            ExprKind::Index { .. } => "index".to_owned(),
            ExprKind::Deref(_) => "deref".to_owned(),
            ExprKind::Slice { .. } => "slice".to_owned(),
            ExprKind::Borrow(_) => "borrow".to_owned(),
            ExprKind::Cast(_) => "cast".to_owned(),
            ExprKind::Bitcast(_) => "bitcast".to_owned(),
            ExprKind::List(_) => "list".to_owned(),
            ExprKind::Fill(_) => "fill".to_owned(),
        }
    }

    fn show_callee(&self, callee: Callee) -> String {
        match callee {
            Callee::Function(function) => self.function_name(function).to_owned(),
            Callee::Port { field, operation: PortOperation::Procedure(procedure) } => {
                format!("port.{field}.{}", self.function_name(procedure))
            }
            Callee::Port { field, operation: PortOperation::Deque(operation) } => {
                format!("port.{field}.{operation:?}").to_lowercase()
            }
            Callee::Port { field, operation: PortOperation::Test(operation) } => {
                format!("port.{field}.{operation:?}").to_lowercase()
            }
            Callee::Port { field, operation } => {
                format!("port.{field}.{operation:?}").to_lowercase()
            }
            Callee::Address => "call".to_owned(),
            Callee::Machine(instruction) => format!("{instruction:?}").to_lowercase(),
            Callee::Assert => "assert".to_owned(),
            Callee::AssertEq => "assert_eq".to_owned(),
        }
    }
}
