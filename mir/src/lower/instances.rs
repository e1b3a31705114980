//! The storage of instances: fields, registers, pools, queues and locks.

use rustc_hash::FxHashMap;
use terminac_hir::{self as hir, Binding, FieldKind, InstanceId, InstanceKind};

use super::Lowerer;
use crate::kernel::{Object, Service};
use crate::*;

#[derive(Default)]
pub struct Instances {
    /// The global that holds an instance's data, or that the kernel knows it by.
    pub globals: FxHashMap<InstanceId, GlobalId>,
    pub mutexes: FxHashMap<InstanceId, GlobalId>,
    /// The queue that a channel or an emitter feeds.
    pub queues: FxHashMap<InstanceId, GlobalId>,
    /// Stand-ins for hardware on the host, by the address at which each starts.
    simulated: Vec<(u64, GlobalId)>,
    classes: FxHashMap<hir::ClassId, TypeId>,
    /// How much of EEPROM the resources so far take.
    eeprom_bytes: u32,
    pub services: FxHashMap<Service, FunctionId>,
}

pub fn integer(value: u64) -> Tree<Datum> {
    Tree::Leaf(Datum::Constant(Constant::plain(value)))
}

pub fn address(global: GlobalId) -> Tree<Datum> {
    Tree::Leaf(Datum::Address(global))
}

impl Lowerer<'_> {
    pub(super) fn kernel(&mut self, service: Service, args: &[Value]) -> Option<Value> {
        let module = &mut *self.b.module;
        let declare = || {
            let declaration = service.declaration(&mut module.types);
            module.functions.alloc(declaration)
        };
        let function = *self.instances.services.entry(service).or_insert_with(declare);
        self.b.call(function, args)
    }

    pub(super) fn kernel_value(&mut self, service: Service, args: &[Value]) -> Value {
        self.kernel(service, args).expect("this service has a result")
    }

    pub(super) fn variable(
        &mut self,
        instance: InstanceId,
        suffix: &str,
        ty: TypeId,
        value: Tree<Datum>,
    ) -> GlobalId {
        self.add_global(
            &self.program.instances[instance].origin,
            suffix,
            ty,
            Storage::Variable,
            value,
        )
    }

    pub(super) fn kernel_object(
        &mut self,
        instance: InstanceId,
        suffix: &str,
        object: Object,
        leading: Vec<Tree<Datum>>,
    ) -> GlobalId {
        let ty = object.declare(&mut self.b.module.types);
        self.variable(instance, suffix, ty, object.value(leading))
    }

    fn buffer(
        &mut self,
        instance: InstanceId,
        suffix: &str,
        element: TypeId,
        len: u64,
    ) -> Tree<Datum> {
        let ty = self.b.module.types.array(element, len);
        address(self.variable(instance, suffix, ty, Tree::Zero))
    }

    /// A ring buffer and the storage for it.
    pub(super) fn ring(
        &mut self,
        instance: InstanceId,
        suffix: &str,
        element: TypeId,
        len: u64,
    ) -> Tree<Datum> {
        let size = self.b.module.types.size(element);
        Object::Ring.value(vec![
            self.buffer(instance, suffix, element, len),
            integer(size),
            integer(size * len),
        ])
    }

    /// The type in which a message is queued. A `unit` message takes a byte, so that it is counted.
    pub(super) fn message_type(&mut self, message: hir::TypeId) -> TypeId {
        if message == hir::TypeId::UNIT { TypeId::U8 } else { self.ty(message) }
    }

    /// Defines the storage of every instance, except for the queues of tasks.
    pub(super) fn define_instances(&mut self) {
        for (id, instance) in self.program.instances.iter() {
            let global = match instance.kind {
                InstanceKind::Object(ref object) => self.define_object(id, object),
                InstanceKind::Atomic { ty, value } => {
                    let ty = self.ty(ty);
                    let value = self.static_value(value).unwrap_or(Tree::Zero);
                    Some(self.variable(id, "", ty, value))
                }
                InstanceKind::Pool { block, len } => Some(self.define_pool(id, block, len)),
                InstanceKind::Deque { block, len } => Some(self.define_deque(id, block, len)),
                InstanceKind::Channel { .. }
                | InstanceKind::Emitter(_)
                | InstanceKind::System { .. }
                | InstanceKind::TestHarness(_) => None,
                InstanceKind::TestPool { block, len } => {
                    self.define_pool_counters(id);
                    Some(self.define_pool(id, block, len))
                }
                InstanceKind::TestChannel { message, len } => {
                    self.define_test_channel(id, message, len);
                    None
                }
            };
            if let Some(global) = global {
                self.instances.globals.insert(id, global);
            }
            // The kernel's pool operations are atomic by themselves.
            if let hir::Lock::Ceiling(ceiling) = instance.lock
                && !matches!(instance.kind, InstanceKind::Pool { .. })
            {
                let ceiling = self.kernel_priority(ceiling);
                let mutex =
                    self.kernel_object(id, "_mutex", Object::Mutex, vec![integer(ceiling.into())]);
                self.instances.mutexes.insert(id, mutex);
            }
        }
        if self.b.module.target.is_host() {
            self.simulate_registers();
        }
    }

    fn define_pool(&mut self, id: InstanceId, block: hir::TypeId, len: u64) -> GlobalId {
        let block = self.ty(block);
        let handle = self.b.module.types.pointer(TypeId::VOID, true, Access::PLAIN);
        let blocks = self.buffer(id, "_blocks", block, len);
        let returned = self.buffer(id, "_returned", handle, len);
        let size = integer(self.b.module.types.size(block));
        self.kernel_object(id, "", Object::Pool, vec![blocks, size, integer(len), returned])
    }

    /// An object that has only ports needs no storage.
    fn define_object(&mut self, id: InstanceId, object: &hir::Object) -> Option<GlobalId> {
        let program = self.program;
        let class = &program.classes[object.class];
        let mut fields = Vec::new();
        let mut values = Vec::new();
        for (index, field) in (0..).zip(&class.fields) {
            if let (FieldKind::Data(ty), Some(Binding::Value(value))) =
                (field.kind, object.binding(index))
            {
                fields.push((program.name(field.name).into(), self.ty(ty)));
                values.push(self.static_value(value).unwrap_or(Tree::Zero));
            }
        }
        if fields.is_empty() {
            return None;
        }
        if !self.instances.classes.contains_key(&object.class) {
            let record = Record {
                name: self.unique(program.name(class.origin.name)),
                comment: class.origin.comment.clone(),
                position: self.position_of(&class.origin),
                external: false,
                shape: Shape::Struct { fields, packed: false, align: None },
            };
            self.instances.classes.insert(object.class, self.b.module.types.add_record(record));
        }
        let ty = self.instances.classes[&object.class];
        let mut storage = Storage::Variable;
        if object.eeprom.is_some() {
            storage = Storage::Eeprom(self.instances.eeprom_bytes);
            self.instances.eeprom_bytes += self.b.module.types.size(ty) as u32;
        }
        Some(self.add_global(&program.instances[id].origin, "", ty, storage, Tree::Members(values)))
    }

    /// Gives a kernel that keeps EEPROM in a file the contents of a new one.
    pub(super) fn open_eeprom(&mut self) {
        let contents = data::eeprom(self.b.module);
        if !contents.is_empty() && self.b.module.target.capabilities().eeprom_bytes.is_none() {
            let size = self.b.usize(contents.len() as u64);
            let ty = self.b.module.types.array(TypeId::U8, contents.len() as u64);
            let bytes =
                Tree::Members(contents.into_iter().map(|byte| integer(byte.into())).collect());
            let image =
                Global::new(self.unique("new_eeprom"), ty, Storage::Constant(Space::Ram), bytes);
            let image = self.b.module.globals.alloc(image);
            let image = self.b.address_of(image);
            self.kernel(Service::EepromOpen, &[image, size]);
        }
    }

    /// Evaluates the initial values that are not constant.
    pub(super) fn initialize_instances(&mut self) {
        for (id, instance) in self.program.instances.iter() {
            let values: Vec<(Option<u32>, hir::ExprId)> = match instance.kind {
                InstanceKind::Atomic { value, .. } => vec![(None, value)],
                InstanceKind::Object(ref object) => {
                    let data = |field: &hir::FieldValue| match field.binding {
                        Binding::Value(value) => Some((Some(field.field), value)),
                        _ => None,
                    };
                    object.fields.iter().filter_map(data).collect()
                }
                _ => continue,
            };
            for (field, value) in values {
                if self.static_value(value).is_none() {
                    self.b.position = self.sources.position(self.program.exprs[value].span);
                    let to = match field {
                        Some(field) => self.instance_field(id, field),
                        None => self.b.address_of(self.instances.globals[&id]),
                    };
                    self.store(to, value);
                }
            }
        }
    }

    /// The host has no registers, so each `loc` range becomes zeroed memory. Ranges that overlap
    /// share it, as they would on the device.
    fn simulate_registers(&mut self) {
        let program = self.program;
        let mut ranges = Vec::new();
        for (id, _) in program.instances.iter() {
            let Some(object) = program.object(id) else { continue };
            for value in &object.fields {
                let field = &program.classes[object.class].fields[value.field as usize];
                if let (Binding::Address(start), FieldKind::Located(ty)) =
                    (value.binding, field.kind)
                {
                    ranges.push((start, self.ty(ty), id, field.name));
                }
            }
        }
        ranges.sort_by_key(|&(start, ..)| start);
        let mut ranges = ranges.into_iter().peekable();
        while let Some((start, mut ty, instance, name)) = ranges.next() {
            let types = &mut self.b.module.types;
            while let Some((other, other_ty, ..)) =
                ranges.next_if(|&(other, ..)| other - start < types.size(ty))
            {
                if (other, other_ty) != (start, ty) {
                    let size = types.size(ty).max(other - start + types.size(other_ty));
                    ty = types.array(TypeId::U8, size);
                }
            }
            let global =
                self.variable(instance, &format!("_{}", program.name(name)), ty, Tree::Zero);
            self.instances.simulated.push((start, global));
        }
    }

    /// The address of a data or `loc` field.
    pub(super) fn instance_field(&mut self, instance: InstanceId, field: u32) -> Value {
        let object = self.program.object(instance).expect("only an object has fields");
        let fields = &self.program.classes[object.class].fields;
        if let (FieldKind::Located(ty), Some(Binding::Address(address))) =
            (fields[field as usize].kind, object.binding(field))
        {
            let ty = self.ty(ty);
            return self.register(address, ty);
        }
        let earlier = fields[..field as usize]
            .iter()
            .filter(|field| matches!(field.kind, FieldKind::Data(_)))
            .count();
        let base = self.b.address_of(self.instances.globals[&instance]);
        self.b.part(base, Part::Field(earlier as u32))
    }

    /// A volatile pointer to the register at an address or, on the host, to its stand-in.
    fn register(&mut self, address: u64, ty: TypeId) -> Value {
        let access = |unaligned| Access { volatile: true, unaligned, ..Access::PLAIN };
        let Some(&(start, global)) =
            self.instances.simulated.iter().rev().find(|&&(start, _)| start <= address)
        else {
            let types = &mut self.b.module.types;
            let pointer =
                types.pointer(ty, true, access(!address.is_multiple_of(types.layout(ty).align)));
            return self
                .b
                .constant(pointer, Constant { bits: address, spelling: Spelling::Hexadecimal });
        };
        let mut place = self.b.address_of(global);
        let shared = self.b.module.globals[global].ty != ty || start != address;
        if shared {
            let offset = self.b.usize(address - start);
            place = self.b.element(place, offset);
        }
        self.b.reinterpret(place, ty, access(shared))
    }
}
