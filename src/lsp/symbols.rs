//! Everything that a program defines.

use lsp_types::{CompletionItemKind, SymbolKind};
use terminac_base::{Span, Symbol};
use terminac_hir::*;

pub fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Struct,
    Enum,
    Class,
    Interface,
    Function,
    Method,
    Constant,
    Instance,
    Field,
    Variant,
    Variable,
}

impl Kind {
    pub fn of_symbol(self) -> SymbolKind {
        match self {
            Self::Struct => SymbolKind::STRUCT,
            Self::Enum => SymbolKind::ENUM,
            Self::Class => SymbolKind::CLASS,
            Self::Interface => SymbolKind::INTERFACE,
            Self::Function => SymbolKind::FUNCTION,
            Self::Method => SymbolKind::METHOD,
            Self::Constant => SymbolKind::CONSTANT,
            Self::Instance => SymbolKind::OBJECT,
            Self::Field => SymbolKind::FIELD,
            Self::Variant => SymbolKind::ENUM_MEMBER,
            Self::Variable => SymbolKind::VARIABLE,
        }
    }

    pub fn of_completion(self) -> CompletionItemKind {
        match self {
            Self::Struct => CompletionItemKind::STRUCT,
            Self::Enum => CompletionItemKind::ENUM,
            Self::Class => CompletionItemKind::CLASS,
            Self::Interface => CompletionItemKind::INTERFACE,
            Self::Function => CompletionItemKind::FUNCTION,
            Self::Method => CompletionItemKind::METHOD,
            Self::Constant => CompletionItemKind::CONSTANT,
            Self::Field => CompletionItemKind::FIELD,
            Self::Variant => CompletionItemKind::ENUM_MEMBER,
            Self::Instance | Self::Variable => CompletionItemKind::VARIABLE,
        }
    }
}

pub struct Definition {
    pub name: String,
    pub span: Span,
    pub kind: Kind,
    /// A short form of its declaration.
    pub detail: String,
    pub comment: Option<Box<str>>,
}

impl Definition {
    fn new(program: &Program, name: Symbol, span: Span, kind: Kind) -> Self {
        let name = program.name(name).to_owned();
        Self { detail: name.clone(), name, span, kind, comment: None }
    }

    fn item(program: &Program, origin: &Origin, kind: Kind) -> Self {
        let comment = origin.comment.clone();
        Self { comment, ..Self::new(program, origin.name, origin.span, kind) }
    }

    fn with_keyword(mut self, keyword: &str) -> Self {
        self.detail = format!("{keyword} {}", self.detail);
        self
    }

    fn with_list(mut self, list: &[String]) -> Self {
        self.detail += &format!("({})", list.join(", "));
        self
    }

    fn with_type(mut self, ty: &str) -> Self {
        self.detail += &format!(" : {ty}");
        self
    }
}

pub fn function(program: &Program, id: FunctionId) -> Definition {
    let function = &program.functions[id];
    let mut params = Vec::new();
    if let Some(receiver) = function.receiver() {
        params.push(receiver.spelling().to_owned());
    }
    params.extend(function.params.iter().map(|&id| local(program, &program.locals[id]).detail));
    let (keyword, kind) = match (function.role(), function.kind) {
        (Some(role), _) => (role.keyword(), Kind::Method),
        (None, FunctionKind::Extern { noreturn: true, .. }) => {
            ("extern noreturn function", Kind::Function)
        }
        (None, FunctionKind::Extern { .. }) => ("extern function", Kind::Function),
        (None, _) => ("function", Kind::Function),
    };
    let mut found =
        Definition::item(program, &function.origin, kind).with_keyword(keyword).with_list(&params);
    if function.result != TypeId::UNIT {
        found.detail += &format!(" -> {}", program.type_name(function.result));
    }
    found
}

pub fn local(program: &Program, local: &Local) -> Definition {
    Definition::new(program, local.name, local.span, Kind::Variable)
        .with_type(&program.type_name(local.ty))
}

/// The fields of a struct, or the variants of an enum.
pub fn parts(program: &Program, record: &Record) -> Vec<Definition> {
    let field = |field: &Field| {
        Definition::new(program, field.name, field.span, Kind::Field)
            .with_type(&program.type_name(field.ty))
    };
    let variant = |variant: &Variant| {
        let found = Definition::new(program, variant.name, variant.span, Kind::Variant);
        let payload: Vec<String> =
            variant.payload.iter().map(|&ty| program.type_name(ty)).collect();
        if payload.is_empty() { found } else { found.with_list(&payload) }
    };
    match &record.shape {
        Shape::Struct { fields, .. } => fields.iter().map(field).collect(),
        Shape::Enum { variants } => variants.iter().map(variant).collect(),
    }
}

pub fn class_field(program: &Program, field: &ClassField) -> Definition {
    let name = |ty| program.type_name(ty);
    let ty = match field.kind {
        FieldKind::Data(ty) => name(ty),
        FieldKind::Located(ty) => format!("loc {}", name(ty)),
        FieldKind::Out(ty) => format!("out {}", name(ty)),
        FieldKind::Input { message, sink: true, .. } => format!("sink {}", name(message)),
        FieldKind::Input { message, sink: false, .. } => format!("in {}", name(message)),
        FieldKind::Access(Service::Interface(id)) => {
            format!("access {}", program.name(program.interfaces[id].origin.name))
        }
        FieldKind::Access(Service::Allocator(ty)) => format!("access Allocator<{}>", name(ty)),
        FieldKind::Access(Service::Atomic(ty)) => format!("access to an atomic {}", name(ty)),
        FieldKind::Access(Service::Deque(ty)) => format!("access DequeAccess<{}>", name(ty)),
        FieldKind::Access(Service::Test(service)) => match service {
            TestService::Emitter(ty) => format!("access TestEmitterAccess<{}>", name(ty)),
            TestService::Channel(ty) => format!("access TestChannelAccess<{}>", name(ty)),
            TestService::Pool => "access TestPoolAccess".to_owned(),
            TestService::Checks => "access TestChecks".to_owned(),
            TestService::Clock => "access TestClock".to_owned(),
            TestService::Scenario => "access TestScenario".to_owned(),
        },
    };
    Definition::new(program, field.name, field.span, Kind::Field).with_type(&ty)
}

fn instance(program: &Program, id: InstanceId) -> Definition {
    let found = Definition::item(program, &program.instances[id].origin, Kind::Instance);
    let storage = |name: &str, ty, len| format!("{name}<{}; {len}>", program.type_name(ty));
    let ty = match program.instances[id].kind {
        InstanceKind::Object(ref object) => {
            program.name(program.classes[object.class].origin.name).to_owned()
        }
        InstanceKind::Pool { block, len } => storage("Pool", block, len),
        InstanceKind::Deque { block, len } => storage("Deque", block, len),
        InstanceKind::TestPool { block, len } => storage("TestPool", block, len),
        InstanceKind::Channel { message, len } => storage("MsgQueue", message, len),
        InstanceKind::TestChannel { message, len } => storage("TestChannel", message, len),
        InstanceKind::Atomic { ty, .. } => match program.types[ty] {
            Type::Array { element, len } => storage("AtomicArray", element, len),
            _ => format!("Atomic<{}>", program.type_name(ty)),
        },
        InstanceKind::Emitter(Emitter::Timer { .. }) => "PeriodicTimer".to_owned(),
        InstanceKind::Emitter(Emitter::Test { message }) => {
            format!("TestEmitter<{}>", program.type_name(message))
        }
        InstanceKind::Emitter(_) | InstanceKind::System { .. } | InstanceKind::TestHarness(_) => {
            return found;
        }
    };
    found.with_type(&ty)
}

pub fn all(program: &Program) -> Vec<Definition> {
    let item =
        |origin, kind, keyword: &str| Definition::item(program, origin, kind).with_keyword(keyword);
    let mut found: Vec<Definition> =
        program.functions.iter().map(|(id, _)| function(program, id)).collect();
    for record in program.records.values().filter(|record| record.arguments.is_empty()) {
        found.push(match record.shape {
            Shape::Struct { .. } => item(&record.origin, Kind::Struct, "struct"),
            Shape::Enum { .. } => item(&record.origin, Kind::Enum, "enum"),
        });
        found.extend(parts(program, record));
    }
    for class in program.classes.values() {
        found.push(item(&class.origin, Kind::Class, &format!("{} class", class.kind.keyword())));
        found.extend(class.fields.iter().map(|field| class_field(program, field)));
    }
    found.extend(program.instances.iter().map(|(id, _)| instance(program, id)));
    for interface in program.interfaces.values() {
        found.push(item(&interface.origin, Kind::Interface, "interface"));
    }
    for constant in program.constants.values() {
        let ty = program.type_name(constant.ty);
        found.push(item(&constant.origin, Kind::Constant, "const").with_type(&ty));
    }
    found.extend(program.locals.values().map(|variable| local(program, variable)));
    found
}

/// Adds to some definitions those that must have the same name: a procedure of an interface goes
/// with every procedure that provides it.
pub fn namesakes(program: &Program, definitions: &[Span]) -> Vec<Span> {
    let span = |function: FunctionId| program.functions[function].origin.span;
    let mut pairs = Vec::new();
    for (id, class) in program.classes.iter() {
        let interfaces = class.provides.iter().map(|&interface| &program.interfaces[interface]);
        for &promised in interfaces.flat_map(|interface| &interface.procedures) {
            if let Some(member) = program.member(id, program.functions[promised].origin.name) {
                pairs.push((span(promised), span(member)));
            }
        }
    }
    let mut found = definitions.to_vec();
    while let Some(&(promised, member)) =
        pairs.iter().find(|(promised, member)| found.contains(promised) != found.contains(member))
    {
        found.push(if found.contains(&promised) { member } else { promised });
    }
    found
}
