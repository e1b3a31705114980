//! The words that the language itself supplies, for completion and hover.

use terminac_base::Scalar;
use terminac_hir::*;

pub const KEYWORDS: &str = "access action as box case channel class const constexpr continue \
    else emitter enum extends extern false for function handler if import in interface is let loc \
    match method noreturn null out procedure provides reboot resource return self sink struct \
    task triggers true var viewer while";

/// The built-in types that no declaration stands for.
pub const TYPES: &str = "Option Status Result Pool Allocator Deque DequeAccess MsgQueue \
    PeriodicTimer Atomic AtomicAccess AtomicArray AtomicArrayAccess";

/// The words below exist only in a test program.
pub const TEST_KEYWORDS: &str = "test";
pub const TEST_TYPES: &str = "TestEmitter TestEmitterAccess TestChannel TestChannelAccess \
    TestPool TestPoolAccess TestChecks TestClock TestScenario";
pub const TEST_INSTANCES: &str = "test_checks test_clock test_scenario";

/// The signatures of a port's built-in operations, such as `send(u8)`.
pub fn operations(program: &Program, port: FieldKind) -> Vec<String> {
    match port {
        FieldKind::Out(message) => vec![format!("send({})", program.type_name(message))],
        FieldKind::Access(Service::Allocator(block)) => {
            let held = format!("box {}", program.type_name(block));
            vec![format!("alloc(&mut Option<{held}>)"), format!("free({held})")]
        }
        FieldKind::Access(Service::Deque(block)) => of_deque(&program.type_name(block)),
        FieldKind::Access(Service::Atomic(held)) => of_atomic(program, held),
        FieldKind::Access(Service::Test(service)) => of_test(program, service),
        _ => Vec::new(),
    }
}

fn of_deque(block: &str) -> Vec<String> {
    let slot = format!("&mut Option<box {block}>");
    vec![
        format!("take({slot})"),
        format!("take_back({slot})"),
        format!("put(box {block})"),
        format!("put_front(box {block})"),
        format!("try_put(box {block}, {slot})"),
        format!("replace(box {block}, {slot})"),
    ]
}

fn of_atomic(program: &Program, held: TypeId) -> Vec<String> {
    let (element, opening) = match program.types[held] {
        Type::Array { element, .. } => (element, "_index(usize, "),
        _ => (held, "("),
    };
    let ty = program.type_name(element);
    let mut found = vec![format!("load{opening}&mut {ty})"), format!("store{opening}{ty})")];
    if matches!(element.scalar(), Some(Scalar::U8 | Scalar::U16 | Scalar::U32 | Scalar::Usize)) {
        found.push(format!("fetch_add{opening}{ty}, &mut {ty})"));
    }
    found
}

fn of_test(program: &Program, service: TestService) -> Vec<String> {
    let fixed: &[&str] = match service {
        TestService::Emitter(_) => &[],
        TestService::Channel(_) => &["pending(&mut usize)"],
        TestService::Pool => {
            &["in_use(&mut usize)", "max_in_use(&mut usize)", "fail_allocs(usize)"]
        }
        TestService::Checks => {
            &["check(bool)", "fail()", "step(usize)", "check_elapsed(TimeVal, TimeVal)"]
        }
        TestService::Clock => &["advance(TimeVal)"],
        TestService::Scenario => &["finish()"],
    };
    let mut found: Vec<String> = fixed.iter().map(|&signature| signature.to_owned()).collect();
    match service {
        TestService::Emitter(message) => {
            found.push(format!("fire({})", program.type_name(message)));
        }
        TestService::Channel(message) if message != TypeId::UNIT => {
            found.push(format!("take(&mut Option<{}>)", program.type_name(message)));
        }
        TestService::Checks => {
            for ty in Scalar::ALL {
                if ty.is_integer() || matches!(ty, Scalar::Bool | Scalar::Char) {
                    found.push(format!("check_eq_{ty}({ty}, {ty})"));
                }
            }
        }
        _ => {}
    }
    found
}
