//! The text of a class and its instance. A field is declared and wired by being used.

use std::collections::BTreeMap;

use crate::application::*;

struct Field {
    ty: String,
    /// The text that follows the field's name in the instance, such as `= 0` or `<-> pool`.
    binding: String,
}

#[derive(Default)]
pub struct Class {
    fields: BTreeMap<String, Field>,
    pub members: String,
    /// Whether its actions have no result.
    is_terse: bool,
}

impl Class {
    /// The class of a task or a handler.
    pub fn with_actions(application: &Application) -> Self {
        Self { is_terse: application.is_terse, ..Self::default() }
    }

    /// Returns the expression for the field.
    pub fn field(&mut self, name: &str, ty: &str, binding: &str) -> String {
        let field = Field { ty: ty.to_owned(), binding: binding.to_owned() };
        self.fields.insert(name.to_owned(), field);
        format!("self->{name}")
    }

    /// Declares a field for a number that starts at zero.
    pub fn data(&mut self, name: &str, ty: &str) -> String {
        self.field(name, ty, "= 0")
    }

    pub fn access(&mut self, resource: &str, interface: &str) -> String {
        self.field(
            &format!("{resource}_port"),
            &format!("access {interface}"),
            &format!("<-> {resource}"),
        )
    }

    pub fn ledger(&mut self, resource: usize) -> String {
        self.access(&format!("resource{resource}"), "ILedger")
    }

    pub fn atomic(&mut self, resource: &str, ty: &str) -> String {
        self.access(resource, &format!("AtomicAccess<{ty}>"))
    }

    pub fn counters(&mut self) -> String {
        self.access("counters", &format!("AtomicArrayAccess<u32, {COUNTERS}>"))
    }

    pub fn system(&mut self) -> String {
        self.access("system_entry", "SystemAPI")
    }

    pub fn output(&mut self, channel: &str, message: &str) -> String {
        self.field(&format!("{channel}_out"), &format!("out {message}"), &format!("-> {channel}"))
    }

    /// `kind` is `in` for a channel, and `sink` for an emitter.
    pub fn input(&mut self, kind: &str, source: &str, message: &str, action: &str) {
        let ty = format!("{kind} {message} triggers {action}");
        self.field(&format!("{source}_in"), &ty, &format!("<- {source}"));
    }

    pub fn action_heading(&self, name: &str, parameter: &str) -> String {
        let result = if self.is_terse { "" } else { " -> Status<i32>" };
        format!("action {name}(&priv self, {parameter}){result}")
    }

    /// The statements may set `status`. An action with no result reboots if that is a failure,
    /// which cuts the output short.
    pub fn action(&mut self, name: &str, parameter: &str, statements: &str) {
        let ending = match (self.is_terse, statements.contains("status = ")) {
            (false, _) => "return status;",
            (true, true) => "if status is Failure { reboot; }\nreturn;",
            (true, false) => "return;",
        };
        let status = if ending == "return;" { "" } else { "var status : Status<i32> = Success;" };
        let heading = self.action_heading(name, parameter);
        self.members += &format!("{heading} {{\n{status}\n{statements}\n{ending}\n}}\n");
    }

    /// `heading` is like `task class CWorker`.
    pub fn definition(&self, heading: &str) -> String {
        let fields: String =
            self.fields.iter().map(|(name, field)| format!("{name} : {};\n", field.ty)).collect();
        format!("{heading} {{\n{fields}{}}};\n", self.members)
    }

    /// `heading` is like `task worker : CWorker`.
    pub fn instance(&self, heading: &str) -> String {
        let bindings: Vec<String> =
            self.fields.iter().map(|(name, field)| format!("{name} {}", field.binding)).collect();
        format!("{heading} = {{\n{}\n}};\n", bindings.join(",\n"))
    }
}
