//! HIR as text, for `--emit hir`. Expressions are prefix trees that show every type and conversion.

use std::fmt::{self, Formatter};

use terminac_base::Number;

use crate::*;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for record in self.records.values().filter(|record| record.origin.module.is_some()) {
            writeln!(f, "{}", self.show_record(record))?;
        }
        for constant in self.constants.values() {
            let keyword = if constant.stored { "const" } else { "constexpr" };
            writeln!(
                f,
                "{keyword} {} = {}",
                self.name(constant.origin.name),
                self.show(constant.value)
            )?;
        }
        for function in self.functions.values().filter(|function| function.origin.module.is_some())
        {
            self.print_function(f, function)?;
        }
        for instance in self.instances.values().filter(|instance| instance.origin.module.is_some())
        {
            let name = self.name(instance.origin.name);
            writeln!(
                f,
                "instance {name} = {}, lock {:?}",
                self.show_instance(instance),
                instance.lock
            )?;
        }
        Ok(())
    }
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
            InstanceKind::Object(ref object) => {
                let class = &self.classes[object.class];
                let fields = object.fields.iter().map(|value| {
                    let name = self.name(class.fields[value.field as usize].name);
                    match value.binding {
                        Binding::Value(expr) => format!("{name} = {}", self.show(expr)),
                        Binding::Address(address) => format!("{name} @ {address:#x}"),
                        Binding::Port(peer) => {
                            format!("{name} <-> {}", self.name(self.instances[peer].origin.name))
                        }
                    }
                });
                format!(
                    "{} {{ {} }}, priority {}",
                    self.name(class.origin.name),
                    list(fields),
                    object.priority
                )
            }
            InstanceKind::Pool { block, len } => format!("Pool<{}; {len}>", self.type_name(block)),
            InstanceKind::Channel { message, len } => {
                format!("MsgQueue<{}; {len}>", self.type_name(message))
            }
            InstanceKind::Atomic { value, .. } => format!("atomic {}", self.show(value)),
            InstanceKind::Emitter(Emitter::Timer { period }) => {
                format!("timer {}", self.show(period))
            }
            InstanceKind::Emitter(_) | InstanceKind::System { .. } => "built in".to_owned(),
        }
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
        };
        let params = list(function.params.iter().map(|&param| self.show_local(param)));
        let (name, result) = (self.name(function.origin.name), self.type_name(function.result));
        writeln!(f, "{heading}{name}({params}) -> {result}")?;
        self.print_block(f, &function.body, 1)
    }

    fn print_block(&self, f: &mut Formatter<'_>, block: &Block, depth: usize) -> fmt::Result {
        for stmt in &block.stmts {
            let mut otherwise_block = None;
            let mut line = |text: String, body: Option<&Block>| {
                writeln!(f, "{:1$}{text}", "", depth * 2)?;
                body.map_or(Ok(()), |body| self.print_block(f, body, depth + 1))
            };
            match &stmt.kind {
                StmtKind::Declare { local, value } => {
                    line(
                        format!("declare {} = {}", self.show_local(*local), self.show(*value)),
                        None,
                    )?;
                }
                StmtKind::Assign { place, value } => {
                    line(format!("assign {} = {}", self.show(*place), self.show(*value)), None)?;
                }
                StmtKind::Store { value, place } => {
                    line(format!("store {} -> {}", self.show(*value), self.show(*place)), None)?
                }
                StmtKind::While { condition, body } => line(
                    condition.map_or("loop".to_owned(), |condition| {
                        format!("while {}", self.show(condition))
                    }),
                    Some(body),
                )?,
                StmtKind::Switch { value, cases, otherwise } => {
                    line(format!("switch {}", self.show(*value)), None)?;
                    cases.iter().try_for_each(|(label, body)| {
                        line(format!("case {}", self.show(*label)), Some(body))
                    })?;
                    otherwise_block = otherwise.as_ref();
                }
                StmtKind::Expr(expr) => line(self.show(*expr), None)?,
                StmtKind::If { arms, otherwise } => {
                    for (number, (condition, body)) in arms.iter().enumerate() {
                        let keyword = if number == 0 { "if" } else { "else if" };
                        line(format!("{keyword} {}", self.show(*condition)), Some(body))?;
                    }
                    otherwise_block = otherwise.as_ref();
                }
                StmtKind::For { iterator, lower, upper, guard, body } => {
                    let guard =
                        guard.map_or(String::new(), |guard| format!(" while {}", self.show(guard)));
                    let range = format!("{} .. {}", self.show(*lower), self.show(*upper));
                    line(
                        format!("for {} in {range}{guard}", self.show_local(*iterator)),
                        Some(body),
                    )?;
                }
                StmtKind::Match { subject, cases, otherwise } => {
                    line(format!("match {}", self.show(*subject)), None)?;
                    for case in cases {
                        let show = |binder: &Option<LocalId>| {
                            binder.map_or("_".to_owned(), |id| self.show_local(id))
                        };
                        let binders = list(case.binders.iter().map(show));
                        line(format!("case {}({binders})", case.variant), Some(&case.body))?;
                    }
                    otherwise_block = otherwise.as_ref();
                }
                StmtKind::Return(None) => line("return".to_owned(), None)?,
                StmtKind::Return(Some(value)) => {
                    line(format!("return {}", self.show(*value)), None)?
                }
                StmtKind::Continue(call) => line(format!("continue {}", self.show(*call)), None)?,
                StmtKind::Reboot => line("reboot".to_owned(), None)?,
            }
            if otherwise_block.is_some() {
                line("otherwise".to_owned(), otherwise_block)?;
            }
        }
        Ok(())
    }

    fn show(&self, id: ExprId) -> String {
        let mut text = String::new();
        self.write_expr(&mut text, id);
        text
    }

    fn write_expr(&self, text: &mut String, id: ExprId) {
        let expr = &self.exprs[id];
        let head = match &expr.kind {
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
            ExprKind::FunctionAddress(function) => {
                format!("&{}", self.name(self.functions[*function].origin.name))
            }
            ExprKind::Element { .. } => "element".to_owned(),
            ExprKind::Compare { op, .. } => op.name().to_owned(),
            ExprKind::ShortCircuit { any, .. } => {
                if *any { "or_else" } else { "and_then" }.to_owned()
            }
            ExprKind::Is { variant, .. } => format!("is.{variant}"),
            ExprKind::Variant { variant, .. } => format!("variant.{variant}"),
            ExprKind::Struct(fields) => {
                format!("struct[{}]", list(fields.iter().map(|(at, _)| at.to_string())))
            }
            ExprKind::Text(bytes) => format!("\"{}\"", bytes.escape_ascii()),
            ExprKind::Call { callee, .. } => match *callee {
                Callee::Function(function) => {
                    self.name(self.functions[function].origin.name).to_owned()
                }
                Callee::Port { field, operation: PortOperation::Procedure(procedure) } => {
                    format!("port.{field}.{}", self.name(self.functions[procedure].origin.name))
                }
                Callee::Port { field, operation } => {
                    format!("port.{field}.{operation:?}").to_lowercase()
                }
                Callee::Address => "call".to_owned(),
                Callee::Machine(instruction) => format!("{instruction:?}").to_lowercase(),
                Callee::Assert => "assert".to_owned(),
                Callee::AssertEq => "assert_eq".to_owned(),
            },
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
        };
        text.push_str(&head);
        let mut opened = false;
        expr.kind.operands(|operand| {
            text.push_str(if opened { ", " } else { "(" });
            opened = true;
            self.write_expr(text, operand);
        });
        text.push_str(if opened { "):" } else { ":" });
        text.push_str(&self.type_name(expr.ty));
    }
}
