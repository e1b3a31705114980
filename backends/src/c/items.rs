//! Type definitions, globals and functions as text.

use std::fmt::Write;

use terminac_mir::*;

use super::ast::Expr;
use super::context::{Context, comment};
use super::print::{self, Printer};
use super::values::Writer;
use crate::names::{identifier, private_symbol};

/// How a header declares aggregates that are passed or returned by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// As the C back end compiles them.
    ByValue,
    /// As the other back ends do: an argument by `const` pointer, and the result through a first
    /// parameter.
    ByPointer,
}

fn documentation(text: Option<&str>) -> String {
    text.map_or(String::new(), comment)
}

fn private_label(name: &str) -> String {
    format!(" __asm__(\"{}\")", private_symbol(name))
}

impl Context<'_> {
    pub fn record_definition(&mut self, ty: TypeId, record: &Record) -> String {
        let (mut text, name) = (documentation(record.comment.as_deref()), self.record_name(ty));
        match &record.shape {
            Shape::Struct { fields, packed, align } => {
                let attributes: Vec<String> = packed
                    .then(|| "packed".to_owned())
                    .into_iter()
                    .chain(align.map(|bytes| format!("aligned({bytes})")))
                    .collect();
                let attributes = if attributes.is_empty() {
                    String::new()
                } else {
                    format!("__attribute__(({})) ", attributes.join(", "))
                };
                let fields: String = fields
                    .iter()
                    .map(|(name, ty)| {
                        format!(
                            "    {};{}\n",
                            self.declare(*ty, &identifier(name)),
                            self.remark(&[*ty])
                        )
                    })
                    .collect();
                let _ = writeln!(text, "typedef struct {attributes}{{\n{fields}}} {name};");
            }
            Shape::Enum { variants } => {
                let tags = Expr::List(
                    (0..variants.len())
                        .map(|at| (None, Expr::Atom(self.tag_name(ty, at))))
                        .collect(),
                );
                let tag = self.module.types.part(ty, Part::Tag).map_or(TypeId::U8, |(tag, _)| tag);
                let definition = if self.is_bare_enum(ty) {
                    self.declare(tag, &name)
                } else {
                    let members: String = variants
                        .iter()
                        .map(|(variant, payload)| self.payload_member(variant, payload))
                        .collect();
                    format!(
                        "struct {{\n    {};\n    union {{\n{members}    }};\n}} {name}",
                        self.declare(tag, "tag")
                    )
                };
                let _ = writeln!(
                    text,
                    "{};\ntypedef {definition};",
                    print::initializer(&tags, "enum ")
                );
            }
        }
        text + "\n"
    }

    /// What follows the declaration of a member that has these types.
    fn remark(&self, types: &[TypeId]) -> &'static str {
        if types.iter().any(|&ty| self.doubles.holds(ty)) {
            " /* Holds an f64 as its bits. */"
        } else {
            ""
        }
    }

    fn payload_member(&mut self, variant: &str, payload: &[TypeId]) -> String {
        let member = Self::variant_member(variant);
        match *payload {
            [] => String::new(),
            [only] => format!("        {};{}\n", self.declare(only, &member), self.remark(payload)),
            _ => {
                let values: String = payload
                    .iter()
                    .enumerate()
                    .map(|(at, &ty)| format!("{}; ", self.declare(ty, &format!("_{at}"))))
                    .collect();
                format!("        struct {{ {values}}} {member};{}\n", self.remark(payload))
            }
        }
    }

    /// Without a storage class or a semicolon. The linker knows a private one by a name of its own.
    pub fn global_declaration(&mut self, id: GlobalId, is_private: bool) -> String {
        let (global, name) = (&self.module.globals[id], self.symbols.globals[id].clone());
        let mut declared = self.qualified(
            global.ty,
            &name,
            match global.storage {
                Storage::Variable => "",
                Storage::Volatile => "volatile ",
                _ => "const ",
            },
            false,
        );
        if is_private {
            declared += &private_label(&name);
        }
        if global.space() == Space::Flash {
            declared + " __attribute__((__progmem__))"
        } else {
            declared
        }
    }

    pub fn global_definition(&mut self, id: GlobalId, is_static: bool) -> String {
        let global = &self.module.globals[id];
        let opening = format!(
            "{}{}",
            if is_static { "static " } else { "" },
            self.global_declaration(id, false)
        );
        let mut leaf = |this: &mut Self, datum: &Datum, ty: TypeId| {
            Some(match *datum {
                Datum::Constant(constant) => this.constant(ty, constant),
                Datum::Address(other)
                    if this.module.types.as_array(this.module.globals[other].ty).is_some() =>
                {
                    this.global(other)
                }
                Datum::Address(other) => this.global(other).address(),
            })
        };
        let value = match without_zero_fills(&global.value) {
            Tree::Zero if global.storage.is_variable() => None,
            tree => Some(
                self.initializer(&tree, global.ty, &mut leaf)
                    .unwrap_or_else(|| self.zero(global.ty)),
            ),
        };
        let definition = value
            .map_or(opening.clone(), |value| print::initializer(&value, &format!("{opening} = ")));
        let gap = if definition.contains('\n') || global.comment.is_some() { "\n" } else { "" };
        format!("{}{definition};\n{gap}", documentation(global.comment.as_deref()))
    }

    fn signature(&mut self, id: FunctionId, names: &[Name], convention: Convention) -> String {
        let (types, function) = (&self.module.types, &self.module.functions[id]);
        let by_pointer = |ty: TypeId| convention == Convention::ByPointer && types.is_aggregate(ty);
        let mut params = Vec::new();
        if let Some(ty) = function.result.filter(|&ty| by_pointer(ty)) {
            let name = (0..)
                .map(|count| format!("result{}", "_".repeat(count)))
                .find(|name| !names.iter().any(|other| other == name));
            params.push(self.declare(ty, &format!("*{}", name.unwrap_or_default())));
        }
        for (&ty, name) in function.params.iter().zip(names) {
            params.push(if by_pointer(ty) {
                self.qualified(ty, &format!("*{name}"), "const ", false)
            } else {
                self.parameter(ty, name)
            });
        }
        let name = self.symbols.functions[id].clone();
        let one_line = if params.is_empty() { "void".to_owned() } else { params.join(", ") };
        let params = if name.len() + one_line.len() > 80 {
            format!("\n    {}", params.join(",\n    "))
        } else {
            one_line
        };
        let declared = self.declare(
            function.result.filter(|&ty| !by_pointer(ty)).unwrap_or(TypeId::VOID),
            &format!("{name}({params})"),
        );
        match function.purpose {
            Purpose::Interrupt(_) => format!("__attribute__((signal, used)) {declared}"),
            Purpose::Task => format!("__attribute__((noinline, noreturn)) {declared}"),
            Purpose::Diverges => format!("__attribute__((noreturn)) {declared}"),
            _ if function.linkage == Linkage::Weak => format!("__attribute__((weak)) {declared}"),
            _ => declared,
        }
    }

    pub fn prototype(&mut self, id: FunctionId, convention: Convention) -> String {
        self.heading(id, convention) + ";\n"
    }

    /// The prototype of a function that other files call, but that is not exported.
    pub fn private_prototype(&mut self, id: FunctionId) -> String {
        self.heading(id, Convention::ByValue) + &private_label(&self.symbols.functions[id]) + ";\n"
    }

    fn heading(&mut self, id: FunctionId, convention: Convention) -> String {
        let function = &self.module.functions[id];
        let name = |at: usize| {
            let name = function
                .body
                .params()
                .get(at)
                .and_then(|param| function.body.names.get(param))
                .map(|name| identifier(name));
            name.filter(|name| !self.symbols.namer.is_taken(name)).unwrap_or_default()
        };
        let names: Vec<Name> = (0..function.params.len()).map(name).collect();
        let mut text = documentation(function.comment.as_deref());
        let doubles = self.doubles.in_signature(function);
        if !doubles.is_empty() {
            text += &comment(&format!("An f64 is held as its bits in: {}.", doubles.join(", ")));
        }
        text + &self.signature(id, &names, convention)
    }

    /// `file` is the source file whose lines the function's traps name by number alone.
    pub fn function_definition(
        &mut self,
        id: FunctionId,
        file: Option<usize>,
        is_static: bool,
        documented: bool,
    ) -> String {
        let function = &self.module.functions[id];
        let mut writer = Writer::new(self, function, file);
        if writer.structured().is_err() {
            writer = Writer::new(self, function, file);
            writer.dispatched();
        }
        let (stmts, vars) = (writer.declared_body(), writer.vars);
        let mut printer = Printer::new(self, &vars);
        let names: Vec<Name> =
            (0..function.params.len()).map(|param| printer.introduce(param)).collect();
        let body = printer.body(&stmts);
        let heading = documentation(function.comment.as_deref().filter(|_| documented));
        format!(
            "{heading}{}{}\n{body}\n\n",
            if is_static { "static " } else { "" },
            self.signature(id, &names, Convention::ByValue)
        )
    }
}

/// A fill of zeros need not be written out.
fn without_zero_fills(tree: &Tree<Datum>) -> Tree<Datum> {
    let all = |children: &[Tree<Datum>]| children.iter().map(without_zero_fills).collect();
    match tree {
        Tree::Fill(_) if tree.is_zero(&Datum::is_zero) => Tree::Zero,
        Tree::Fill(element) => Tree::Fill(Box::new(without_zero_fills(element))),
        Tree::Members(members) => Tree::Members(all(members)),
        Tree::Variant(variant, payload) => Tree::Variant(*variant, all(payload)),
        other => other.clone(),
    }
}
