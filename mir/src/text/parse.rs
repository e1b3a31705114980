//! Text to a module: its header, types, globals and function signatures.

use rustc_hash::FxHashMap;
use terminac_base::source::SourceFile;
use terminac_base::{Code, Device, Diagnostic, Number, Scalar, Span, Target};

use super::token::{Cursor, Kind, Parsed};
use crate::*;

/// Reads and verifies a module.
pub fn parse(file: &SourceFile) -> Parsed<Module> {
    let mut cursor = Cursor::new(file);
    let mut module = header(&mut cursor)?;
    let mut parser = Parser {
        cursor,
        b: Builder::new(&mut module),
        items: FxHashMap::default(),
        locals: Default::default(),
    };
    while parser.cursor.kind() != Kind::End {
        parser.item()?;
    }
    let items = parser.items;
    module.tasks = named_tasks(&module);
    verify::verify(&module).map_err(|violation| {
        Diagnostic::new(Code::BadMir, items[violation.item.as_str()].1, violation.message)
    })?;
    Ok(module)
}

/// The text does not record the names of tasks, but lowering calls a task's loop `NAME_main`.
fn named_tasks(module: &Module) -> Vec<Task> {
    let mut tasks = Vec::new();
    for (id, function) in module.functions.iter() {
        if function.purpose == Purpose::Task {
            let name = function.name.rsplit_once("_main").map_or(&*function.name, |(name, _)| name);
            tasks.push(Task { name: name.into(), function: id });
        }
    }
    tasks
}

fn header(cursor: &mut Cursor<'_>) -> Parsed<Module> {
    cursor.expect("mir")?;
    if !(1..=super::VERSION).contains(&cursor.integer()?) {
        return cursor.refuse(format!("this compiler reads MIR up to version {}", super::VERSION));
    }
    cursor.expect("target")?;
    let name = cursor.text()?;
    let mut device = None;
    if Target::needs_device(&name) {
        device = Some(Device::find(cursor.word()?).or_else(|message| cursor.refuse(message))?);
    }
    let target = Target::parse(&name, device).or_else(|message| cursor.refuse(message))?;
    let mut module = Module::new(target);
    if cursor.eat("traps") {
        module.trap_style = cursor.one_of(&TrapStyle::ALL, TrapStyle::name)?;
    }
    if module.target.capabilities().interrupt_handlers && cursor.eat("origin") {
        module.origin = Some(cursor.integer()?);
        // The text has no line for capabilities: a program with an origin has them all.
        module.capabilities = Capabilities::ALL;
    }
    while cursor.eat("file") {
        let file =
            File { path: cursor.text()?, module: cursor.text()?, lines_before: cursor.integer()? };
        if module.files.last().is_some_and(|last| last.lines_before >= file.lines_before) {
            return cursor.refuse("files are listed in the order of their lines");
        }
        module.files.push(file);
    }
    Ok(module)
}

#[derive(Clone, Copy)]
pub(super) enum Item {
    Record(TypeId),
    Global(GlobalId),
    Function(FunctionId),
}

/// Everything is declared before it is used, except blocks and traps.
pub(super) struct Parser<'t, 'm> {
    pub cursor: Cursor<'t>,
    pub b: Builder<'m>,
    items: FxHashMap<&'t str, (Item, Span)>,
    pub locals: super::parse_body::Locals<'t>,
}

impl<'t> Parser<'t, '_> {
    /// Elements separated by commas between two signs.
    pub fn list<T>(
        &mut self,
        open: &str,
        close: &str,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.cursor.expect(open)?;
        let mut elements = Vec::new();
        while !self.cursor.eat(close) {
            if !elements.is_empty() {
                self.cursor.expect(",")?;
            }
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// The function of this name, if it is declared but not yet defined.
    fn declared(&self, name: &str) -> Option<FunctionId> {
        let &(Item::Function(id), _) = self.items.get(name)? else { return None };
        let function = &self.b.module.functions[id];
        (function.linkage == Linkage::Internal && function.body.blocks.is_empty()).then_some(id)
    }

    fn new_name(&mut self, sign: &str, may_be_declared: bool) -> Parsed<(&'t str, Span)> {
        self.cursor.expect(sign)?;
        let name = self.cursor.word()?;
        if self.items.contains_key(name) && !(may_be_declared && self.declared(name).is_some()) {
            self.cursor.refuse("this name is already defined")
        } else {
            Ok((name, self.cursor.previous()))
        }
    }

    /// The item whose name comes next, if `pick` accepts it.
    pub fn named<T>(&mut self, wanted: &str, pick: impl Fn(Item) -> Option<T>) -> Parsed<T> {
        let name = self.cursor.word()?;
        let found = self.items.get(name).and_then(|&(item, _)| pick(item));
        found.map_or_else(
            || self.cursor.refuse(format!("no {wanted} of this name is declared above")),
            Ok,
        )
    }

    pub fn global(&mut self) -> Parsed<GlobalId> {
        self.named(
            "global",
            |item| if let Item::Global(global) = item { Some(global) } else { None },
        )
    }

    fn item(&mut self) -> Parsed<()> {
        let comment =
            self.cursor.eat("comment").then(|| self.cursor.text()).transpose()?.map(Into::into);
        let storages = [
            ("var", Storage::Variable),
            ("volatile", Storage::Volatile),
            ("const", Storage::Constant(Space::Ram)),
            ("flash", Storage::Constant(Space::Flash)),
            ("inline", Storage::Inline),
        ];
        if let Some((_, storage)) = storages.into_iter().find(|(word, _)| self.cursor.eat(word)) {
            return self.global_item(storage, comment);
        }
        match self.cursor.peek() {
            "struct" | "enum" => self.record(comment),
            _ if self.cursor.eat("eeprom") => {
                let storage = Storage::Eeprom(self.cursor.integer()?);
                self.global_item(storage, comment)
            }
            _ if self.cursor.eat("declare") => {
                let (name, span) = self.new_name("@", false)?;
                let function = self.b.module.functions.alloc(Function::new(
                    name,
                    Linkage::Internal,
                    Vec::new(),
                    None,
                ));
                self.items.insert(name, (Item::Function(function), span));
                Ok(())
            }
            _ => self.function(comment),
        }
    }

    fn record(&mut self, comment: Option<Box<str>>) -> Parsed<()> {
        let is_struct = self.cursor.advance() == "struct";
        let (name, span) = self.new_name("#", false)?;
        let external = self.cursor.eat("external");
        let (shape, mut names): (Shape, Vec<Name>) = if is_struct {
            let (packed, align) = (
                self.cursor.eat("packed"),
                self.cursor.eat("align").then(|| self.cursor.integer::<u64>()).transpose()?,
            );
            if align.is_some_and(|bytes| !bytes.is_power_of_two() || bytes > 4096) {
                return self.cursor.refuse("an alignment is a power of two up to 4096");
            }
            let fields = self.list("{", "}", |parser| {
                let name = parser.cursor.word()?;
                parser.cursor.expect(":")?;
                Ok((Name::from(name), parser.sized_type()?))
            })?;
            let names = fields.iter().map(|(name, _)| name.clone()).collect();
            (Shape::Struct { fields, packed, align }, names)
        } else {
            let variants = self.list("{", "}", |parser| {
                Ok((Name::from(parser.cursor.word()?), parser.list("(", ")", Self::sized_type)?))
            })?;
            let names = variants.iter().map(|(name, _)| name.clone()).collect();
            (Shape::Enum { variants }, names)
        };
        names.sort_unstable();
        if !(1..=i16::MAX as usize).contains(&names.len())
            || names.windows(2).any(|pair| pair[0] == pair[1])
        {
            return self.cursor.refuse("a record has from 1 to 32767 members, with distinct names");
        }
        let position = self.cursor.position()?.unwrap_or_default();
        let ty = self.b.module.types.add_record(Record {
            name: name.into(),
            comment,
            position,
            external,
            shape,
        });
        self.items.insert(name, (Item::Record(ty), span));
        self.limited(ty).map(drop)
    }

    fn limited(&self, ty: TypeId) -> Parsed<TypeId> {
        let fits = self.b.module.types.size(ty) <= self.b.module.target.max_object_bytes();
        if fits { Ok(ty) } else { self.cursor.refuse("this type is too large for the target") }
    }

    pub fn sized_type(&mut self) -> Parsed<TypeId> {
        let ty = self.ty()?;
        if ty == TypeId::VOID {
            self.cursor.refuse("`void` can only be pointed to")
        } else {
            Ok(ty)
        }
    }

    fn record_type(&mut self) -> Parsed<TypeId> {
        self.named("type", |item| if let Item::Record(ty) = item { Some(ty) } else { None })
    }

    fn ty(&mut self) -> Parsed<TypeId> {
        self.cursor.descend()?;
        let ty = match self.cursor.advance() {
            "void" => TypeId::VOID,
            "#" => self.record_type()?,
            "*" => {
                let [mutable, volatile, unaligned, flash] =
                    ["mut", "volatile", "unaligned", "flash"].map(|word| self.cursor.eat(word));
                let space = match flash {
                    true => Space::Flash,
                    false if self.cursor.eat("eeprom") => Space::Eeprom,
                    false => Space::Ram,
                };
                let access = Access { volatile, unaligned, space };
                if flash && !self.b.module.target.capabilities().flash_space {
                    return self.cursor.refuse(verify::NO_FLASH);
                }
                let to = self.ty()?;
                self.b.module.types.pointer(to, mutable, access)
            }
            "[" => {
                let element = self.sized_type()?;
                self.cursor.expect(";")?;
                let array = self.b.module.types.array(element, self.cursor.integer()?);
                self.cursor.expect("]")?;
                self.limited(array)?
            }
            word => Scalar::from_name(word).filter(|scalar| !scalar.is_fixed()).map_or_else(
                || self.cursor.refuse("expected a type"),
                |scalar| Ok(TypeId::of(scalar)),
            )?,
        };
        self.cursor.ascend();
        Ok(ty)
    }

    pub fn constant(&mut self) -> Parsed<(TypeId, Constant)> {
        match (self.cursor.kind(), self.cursor.advance()) {
            (_, word @ ("true" | "false")) => {
                Ok((TypeId::BOOL, Constant::plain((word == "true").into())))
            }
            (_, "@") => {
                let id = self.global()?;
                match self.b.module.globals[id] {
                    Global {
                        ty, storage, value: Tree::Leaf(Datum::Constant(constant)), ..
                    } if !storage.is_variable() => {
                        Ok((ty, Constant { bits: constant.bits, spelling: Spelling::Named(id) }))
                    }
                    _ => self.cursor.refuse("this is not a scalar constant"),
                }
            }
            (_, "#") => {
                let owner = self.record_type()?;
                self.cursor.expect(".")?;
                let (bits, types) = (self.cursor.integer::<u64>()?, &self.b.module.types);
                match types
                    .part(owner, Part::Tag)
                    .filter(|_| types.variants(owner).is_some_and(|all| bits < all.len() as u64))
                {
                    Some((tag, _)) => {
                        Ok((tag, Constant { bits, spelling: Spelling::Variant(owner) }))
                    }
                    None => self.cursor.refuse("there is no such variant"),
                }
            }
            (Kind::Number, digits) => {
                self.cursor.expect(":")?;
                let ty = self.ty()?;
                self.number(digits, ty).map_or_else(
                    || self.cursor.refuse("the number does not suit this type"),
                    |constant| Ok((ty, constant)),
                )
            }
            _ => self.cursor.refuse("expected a value"),
        }
    }

    /// Hexadecimal digits give the bits of a float.
    fn number(&self, digits: &str, ty: TypeId) -> Option<Constant> {
        let scalar = ty.scalar().unwrap_or(Scalar::Usize);
        if let Some(hex) = digits.strip_prefix("0x") {
            let spelling = if scalar.is_float() { Spelling::Plain } else { Spelling::Hexadecimal };
            return Some(Constant { bits: u64::from_str_radix(hex, 16).ok()?, spelling });
        }
        let pointer_bits = self.b.module.target.pointer_bits();
        let number = match scalar {
            Scalar::F32 => Number::from_float(scalar, digits.parse::<f32>().ok()?.into()),
            Scalar::F64 => Number::from_float(scalar, digits.parse().ok()?),
            _ => Number::wrapping(
                scalar,
                digits.parse().ok().filter(|&value| scalar.holds(value, pointer_bits))?,
                pointer_bits,
            ),
        };
        Some(Constant::plain(number.bits))
    }

    pub fn tree<Leaf>(&mut self, leaf: fn(&mut Self) -> Parsed<Leaf>) -> Parsed<Tree<Leaf>> {
        self.cursor.descend()?;
        let tree = match self.cursor.peek() {
            "{" => Tree::Members(self.list("{", "}", |parser| parser.tree(leaf))?),
            _ if self.cursor.eat("zero") => Tree::Zero,
            _ if self.cursor.eat("fill") => Tree::Fill(Box::new(self.tree(leaf)?)),
            _ if self.cursor.eat("variant") => Tree::Variant(
                self.cursor.integer()?,
                self.list("(", ")", |parser| parser.tree(leaf))?,
            ),
            _ if self.cursor.kind() == Kind::Text => Tree::Text(self.cursor.bytes()?.into()),
            _ => Tree::Leaf(leaf(self)?),
        };
        self.cursor.ascend();
        Ok(tree)
    }

    fn global_item(&mut self, storage: Storage, comment: Option<Box<str>>) -> Parsed<()> {
        let (name, span) = self.new_name("@", false)?;
        self.cursor.expect(":")?;
        let ty = self.sized_type()?;
        self.cursor.expect("=")?;
        let value = self.tree(|parser| {
            if parser.cursor.eat("&") {
                return parser.global().map(Datum::Address);
            }
            // An initial value holds plain numbers: in C, another constant's name is not constant.
            let (_, constant) = parser.constant()?;
            Ok(Datum::Constant(if constant.spelling == Spelling::Hexadecimal {
                constant
            } else {
                Constant::plain(constant.bits)
            }))
        })?;
        let position = self.cursor.position()?.unwrap_or_default();
        let global = self.b.module.globals.alloc(Global {
            comment,
            position,
            ..Global::new(name, ty, storage, value)
        });
        self.items.insert(name, (Item::Global(global), span));
        Ok(())
    }

    fn function(&mut self, comment: Option<Box<str>>) -> Parsed<()> {
        let linkages =
            [("export", Linkage::Export), ("weak", Linkage::Weak), ("import", Linkage::Import)];
        let linkage = linkages
            .into_iter()
            .find(|(word, _)| self.cursor.eat(word))
            .map_or(Linkage::Internal, |(_, linkage)| linkage);
        self.cursor.expect("function")?;
        let (name, span) = self.new_name("@", true)?;
        let params = self.list("(", ")", Self::sized_type)?;
        let result = self.cursor.eat("->").then(|| self.sized_type()).transpose()?;
        let plain = [
            ("test", Purpose::Test),
            ("trap_test", Purpose::TrapTest),
            ("task", Purpose::Task),
            ("diverges", Purpose::Diverges),
        ];
        let purpose = match plain.into_iter().find(|(word, _)| self.cursor.eat(word)) {
            Some((_, purpose)) => purpose,
            None if self.cursor.eat("interrupt") => Purpose::Interrupt(self.cursor.integer()?),
            None => Purpose::Ordinary,
        };
        let position = self.cursor.position()?.unwrap_or_default();
        let defined =
            Function { comment, position, purpose, ..Function::new(name, linkage, params, result) };
        let function =
            self.declared(name).unwrap_or_else(|| self.b.module.functions.alloc(defined.clone()));
        self.b.module.functions[function] = defined;
        self.items.insert(name, (Item::Function(function), span));
        if linkage == Linkage::Import { Ok(()) } else { self.body(function) }
    }
}
