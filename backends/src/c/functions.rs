//! The signatures, prototypes and definitions of functions.

use terminac_mir::*;

use super::avr;
use super::context::Context;
use super::items::private_label;
use super::print::Printer;
use super::text::{comment, documentation, parameter_list};
use super::writer::Writer;
use crate::names::identifier;

/// A function whose name and parameters are wider than this gets a line for each parameter.
const WIDEST_SIGNATURE: usize = 80;

/// How a header declares aggregates that are passed or returned by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// Aggregates are declared by value, as the C back end compiles them.
    ByValue,
    /// An argument is a `const` pointer, and a result goes through a first parameter, as the other
    /// back ends compile them.
    ByPointer,
}

/// Who can see a function's definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    /// Only its own file calls the function.
    Static,
    /// Other files may call the function, but no generated header declares it.
    Exported,
    /// A generated header has the function's prototype, and its comment with that.
    InHeader,
}

/// The source's name for the parameter at index `at`, if it has one.
pub fn parameter_name(function: &Function, at: usize) -> Option<&Name> {
    function.body.names.get(function.body.params().get(at)?)
}

fn attribute(function: &Function) -> Option<&'static str> {
    match (function.purpose, function.linkage) {
        (Purpose::Interrupt(_), _) => Some(avr::INTERRUPT_HANDLER),
        (Purpose::Task, _) => Some("__attribute__((noinline, noreturn))"),
        (Purpose::Diverges, _) => Some("__attribute__((noreturn))"),
        (_, Linkage::Weak) => Some("__attribute__((weak))"),
        _ => None,
    }
}

/// A name for the parameter that takes the result, which none of the others has.
fn result_name(names: &[Name]) -> String {
    let mut name = "result".to_owned();
    while names.iter().any(|other| *other == name) {
        name.push('_');
    }
    name
}

impl Context<'_> {
    pub fn prototype(&mut self, id: FunctionId, convention: Convention) -> String {
        self.heading(id, convention) + ";\n"
    }

    /// The prototype of a function that other files call, but that is not exported.
    pub fn private_prototype(&mut self, id: FunctionId) -> String {
        self.heading(id, Convention::ByValue) + &private_label(&self.symbols.functions[id]) + ";\n"
    }

    /// `file` is the source file whose lines the function's traps name by number alone.
    pub fn function_definition(
        &mut self,
        id: FunctionId,
        file: Option<usize>,
        placement: Placement,
    ) -> String {
        let function = &self.module.functions[id];
        let mut writer = Writer::new(self, function, file);
        if writer.write_structured().is_err() {
            writer = Writer::new(self, function, file);
            writer.write_state_machine();
        }
        let stmts = writer.declared_body();
        let vars = writer.vars;

        let mut printer = Printer::new(self, &vars);
        let names: Vec<Name> =
            (0..function.params.len()).map(|param| printer.introduce(param)).collect();
        let body = printer.body(&stmts);

        let mut text = String::new();
        if placement != Placement::InHeader {
            text += &documentation(function.comment.as_deref());
        }
        if placement == Placement::Static {
            text += "static ";
        }
        text += &self.signature(id, &names, Convention::ByValue);
        text.extend(["\n", &body, "\n\n"]);
        text
    }

    /// A prototype with its comments, but without its semicolon.
    fn heading(&mut self, id: FunctionId, convention: Convention) -> String {
        let function = &self.module.functions[id];
        let mut names = Vec::new();
        for at in 0..function.params.len() {
            let name = parameter_name(function, at).map(|name| identifier(name));
            // A parameter goes unnamed if its name would hide one of file scope, such as a type, or
            // is spelled like that of an earlier parameter.
            names.push(match name {
                Some(name) if !self.symbols.namer.is_taken(&name) && !names.contains(&name) => name,
                _ => Name::default(),
            });
        }
        let mut text = documentation(function.comment.as_deref());
        let doubles = self.doubles.in_signature(function);
        if !doubles.is_empty() {
            text += &comment(&format!("An f64 is held as its bits in: {}.", doubles.join(", ")));
        }
        text + &self.signature(id, &names, convention)
    }

    fn signature(&mut self, id: FunctionId, names: &[Name], convention: Convention) -> String {
        let function = &self.module.functions[id];
        let (result, params) = self.result_and_parameters(function, names, convention);
        let name = &self.symbols.functions[id];
        let mut list = parameter_list(&params);
        if name.len() + list.len() > WIDEST_SIGNATURE {
            list = format!("\n    {}", params.join(",\n    "));
        }
        let declarator = format!("{name}({list})");
        let declared = self.declare(result, &declarator);
        match attribute(function) {
            Some(attribute) => format!("{attribute} {declared}"),
            None => declared,
        }
    }

    /// The type that a function returns in C, and the declaration of each of its parameters.
    fn result_and_parameters(
        &mut self,
        function: &Function,
        names: &[Name],
        convention: Convention,
    ) -> (TypeId, Vec<String>) {
        let types = &self.module.types;
        let by_pointer = |ty: TypeId| convention == Convention::ByPointer && types.is_aggregate(ty);
        let mut result = function.result.unwrap_or(TypeId::VOID);
        let mut params = Vec::new();
        if by_pointer(result) {
            params.push(self.declare(result, &format!("*{}", result_name(names))));
            result = TypeId::VOID;
        }
        for (&ty, name) in function.params.iter().zip(names) {
            params.push(if by_pointer(ty) {
                self.declare_qualified(ty, &format!("*{name}"), "const ")
            } else {
                self.declare_parameter(ty, name)
            });
        }
        (result, params)
    }
}
