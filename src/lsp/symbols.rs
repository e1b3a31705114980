//! Everything that a program defines.

use terminac_base::Span;
use terminac_hir::*;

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
    /// The protocol's numbers for a symbol and for a completion.
    pub fn numbers(self) -> (u8, u8) {
        [
            (23, 22),
            (10, 13),
            (5, 7),
            (11, 8),
            (12, 3),
            (6, 2),
            (14, 21),
            (19, 6),
            (8, 5),
            (22, 20),
            (13, 6),
        ][self as usize]
    }
}

pub struct Definition {
    pub name: String,
    pub span: Span,
    pub kind: Kind,
    /// Its declaration, in short.
    pub detail: String,
    pub comment: Option<Box<str>>,
}

impl Definition {
    fn new(
        program: &Program,
        name: terminac_base::Symbol,
        span: Span,
        kind: Kind,
        [before, after]: [&str; 2],
    ) -> Self {
        let name = program.name(name).to_owned();
        Self { detail: format!("{before}{name}{after}"), name, span, kind, comment: None }
    }

    fn item(program: &Program, origin: &Origin, kind: Kind, around: [&str; 2]) -> Self {
        Self {
            comment: origin.comment.clone(),
            ..Self::new(program, origin.name, origin.span, kind, around)
        }
    }
}

fn typed(program: &Program, ty: TypeId) -> String {
    format!(" : {}", program.type_name(ty))
}

pub fn function(program: &Program, id: FunctionId) -> Definition {
    let function = &program.functions[id];
    let param = |&local: &LocalId| self::local(program, &program.locals[local]).detail;
    let params: Vec<String> = function
        .receiver()
        .map(|receiver| receiver.spelling().to_owned())
        .into_iter()
        .chain(function.params.iter().map(param))
        .collect();
    let result = if function.result == TypeId::UNIT {
        String::new()
    } else {
        format!(" -> {}", program.type_name(function.result))
    };
    let (keyword, kind) =
        function.role().map_or(("function", Kind::Function), |role| (role.keyword(), Kind::Method));
    Definition::item(
        program,
        &function.origin,
        kind,
        [&format!("{keyword} "), &format!("({}){result}", params.join(", "))],
    )
}

pub fn local(program: &Program, local: &Local) -> Definition {
    Definition::new(
        program,
        local.name,
        local.span,
        Kind::Variable,
        ["", &typed(program, local.ty)],
    )
}

/// The fields of a struct, or the variants of an enum.
pub fn parts(program: &Program, record: &Record) -> Vec<Definition> {
    let variant = |variant: &Variant| {
        let payload: Vec<String> =
            variant.payload.iter().map(|&ty| program.type_name(ty)).collect();
        let payload =
            if payload.is_empty() { String::new() } else { format!("({})", payload.join(", ")) };
        Definition::new(program, variant.name, variant.span, Kind::Variant, ["", &payload])
    };
    match &record.shape {
        Shape::Enum { variants } => variants.iter().map(variant).collect(),
        Shape::Struct { fields, .. } => fields
            .iter()
            .map(|field| {
                Definition::new(
                    program,
                    field.name,
                    field.span,
                    Kind::Field,
                    ["", &typed(program, field.ty)],
                )
            })
            .collect(),
    }
}

pub fn class_field(program: &Program, field: &ClassField) -> Definition {
    let name = |ty| program.type_name(ty);
    let ty = match field.kind {
        FieldKind::Data(ty) => name(ty),
        FieldKind::Located(ty) => format!("loc {}", name(ty)),
        FieldKind::Out(ty) => format!("out {}", name(ty)),
        FieldKind::Input { message, sink, .. } => {
            format!("{} {}", if sink { "sink" } else { "in" }, name(message))
        }
        FieldKind::Access(Service::Interface(id)) => {
            format!("access {}", program.name(program.interfaces[id].origin.name))
        }
        FieldKind::Access(Service::Allocator(ty)) => format!("access Allocator<{}>", name(ty)),
        FieldKind::Access(Service::Atomic(ty)) => format!("access to an atomic {}", name(ty)),
    };
    Definition::new(program, field.name, field.span, Kind::Field, ["", &format!(" : {ty}")])
}

pub fn all(program: &Program) -> Vec<Definition> {
    let item = |origin, kind, before: &str, after: &str| {
        Definition::item(program, origin, kind, [before, after])
    };
    let mut found: Vec<Definition> =
        program.functions.iter().map(|(id, _)| function(program, id)).collect();
    for record in program.records.values().filter(|record| record.arguments.is_empty()) {
        let (kind, keyword) = if let Shape::Enum { .. } = record.shape {
            (Kind::Enum, "enum ")
        } else {
            (Kind::Struct, "struct ")
        };
        found.push(item(&record.origin, kind, keyword, ""));
        found.extend(parts(program, record));
    }
    for class in program.classes.values() {
        found.push(item(
            &class.origin,
            Kind::Class,
            &format!("{} class ", class.kind.keyword()),
            "",
        ));
        found.extend(class.fields.iter().map(|field| class_field(program, field)));
    }
    for (id, instance) in program.instances.iter() {
        let class = program.object(id).map(|object| {
            format!(" : {}", program.name(program.classes[object.class].origin.name))
        });
        found.push(item(&instance.origin, Kind::Instance, "", &class.unwrap_or_default()));
    }
    found.extend(
        program
            .interfaces
            .values()
            .map(|interface| item(&interface.origin, Kind::Interface, "interface ", "")),
    );
    found.extend(program.constants.values().map(|constant| {
        item(&constant.origin, Kind::Constant, "const ", &typed(program, constant.ty))
    }));
    found.extend(program.locals.values().map(|variable| local(program, variable)));
    found
}

/// The definitions that must keep one name: a procedure of an interface, and all that provide it.
pub fn namesakes(program: &Program, definition: Span) -> Vec<Span> {
    let span = |function: FunctionId| program.functions[function].origin.span;
    let mut pairs = Vec::new();
    for (id, class) in program.classes.iter() {
        for &promised in
            class.provides.iter().flat_map(|&interface| &program.interfaces[interface].procedures)
        {
            pairs.extend(
                program
                    .member(id, program.functions[promised].origin.name)
                    .map(|member| [span(promised), span(member)]),
            );
        }
    }
    let mut found = vec![definition];
    while let Some(pair) =
        pairs.iter().find(|pair| found.contains(&pair[0]) != found.contains(&pair[1]))
    {
        found.push(pair[usize::from(found.contains(&pair[0]))]);
    }
    found
}
