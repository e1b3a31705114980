//! Which faults a program meets under each form of manifest, and how its handler sees them.

mod support;

use support::*;

const WAYS: [&str; 4] = ["--backend cranelift", "--backend llvm", "--backend c", "--target avr"];

const FLAT: &str = "name: faulty\nplatform: posix-gcc\nenable-system-port: true\n\
                    enable-system-except: true\n";
const VERSIONED: &str = "project: { name: faulty, version: 0.1.0, manifest-version: 1 }\n\
                         app: { platform: posix-gcc, profile: debug }\n";

fn overrun() -> String {
    std::fs::read_to_string(repository("tests/kernel/overrun.fin")).unwrap()
}

/// The same program, but it sends twice to its channel of one.
fn flood() -> String {
    let send = "self->to_self.send(0);";
    overrun().replace(send, &send.repeat(2)).replace("250000", "1")
}

/// A handler of `system_except` with this body.
fn catcher(body: &str) -> String {
    format!(
        "handler class CCatcher {{
            faults : sink Exception triggers report;
            sys : access SystemAPI;
            action report(&priv self, cause : Exception) {{ {body} return; }}
        }};
        handler catcher : CCatcher = {{ faults <- system_except, sys <-> system_entry }};"
    )
}

/// A `match` with one case, which prints its binders `queue`, `line` and `code`.
fn printing(pattern: &str) -> String {
    let mut prints = String::new();
    for (binder, ty) in [("line", "usize"), ("queue", "usize"), ("code", "i32")] {
        if pattern.contains(binder) {
            prints += &format!("self->sys.println_{ty}({binder}, SysPrintBase::Decimal);");
        }
    }
    catcher(&format!("match cause {{ case {pattern} => {{ {prints} }} case _ => {{}} }}"))
}

fn runs(manifest: &str, source: &str) -> [Ran; 4] {
    let folder = Folder::with("termina.yaml", manifest);
    folder.write("app/app.fin", source);
    WAYS.map(|way| folder.run(&format!("terminac run --virtual-time --until 450ms {way}")))
}

#[track_caller]
fn assert_handled(manifest: &str, source: &str, expected: &str) {
    for ran in runs(manifest, source) {
        assert_eq!(ran.expect(3).out, format!("100000\n{expected}"));
    }
}

#[test]
fn under_a_flat_manifest_a_late_task_misses_a_firing() {
    for ran in runs(FLAT, &overrun()) {
        assert_eq!(ran.ok().out, "100000\n200000\n400000\n");
    }
}

#[test]
fn under_a_versioned_manifest_a_late_task_is_a_fault_at_its_connection() {
    for ran in runs(VERSIONED, &overrun()) {
        assert_eq!(ran.fails(3, "app.fin:29: message queue full").out, "100000\n");
    }
    let source = overrun() + &printing("EMsgQueueSendError(line, queue, code)");
    assert_handled(VERSIONED, &source, "29\n1\n-1\n");
}

#[test]
fn a_task_that_is_late_by_less_than_a_period_gets_the_time_that_was_due() {
    for ran in runs(VERSIONED, &overrun().replace("250000", "150000")) {
        assert_eq!(ran.ok().out, "100000\n200000\n300000\n400000\n");
    }
}

#[test]
fn a_full_queue_arrives_as_the_variant_that_the_program_names() {
    let cases = [
        (FLAT, "EMsgQueueFull(queue)", "0\n"),
        (FLAT, "EMsgQueueSendError(queue, code)", "0\n-1\n"),
        (VERSIONED, "EMsgQueueFull(queue)", "0\n"),
        (VERSIONED, "EMsgQueueSendError(line, queue, code)", "14\n0\n-1\n"),
    ];
    for (manifest, pattern, expected) in cases {
        assert_handled(manifest, &(flood() + &printing(pattern)), expected);
    }
}

#[test]
fn a_variant_is_also_named_by_is_and_through_a_reference() {
    let print = "self->sys.print_char('y');";
    let bodies = [
        format!("if cause is Exception::EMsgQueueSendError {{ {print} }}"),
        format!(
            "match &cause {{ case EMsgQueueSendError(_a, _b) => {{ {print} }} case _ => {{}} }}"
        ),
    ];
    for body in bodies {
        assert_handled(FLAT, &(flood() + &catcher(&body)), "y");
    }
}

#[test]
fn the_handler_does_not_wait_for_a_lock_that_a_sleeping_task_holds() {
    let source = std::fs::read_to_string(repository("tests/kernel/held_lock.fin")).unwrap();
    for ran in runs(VERSIONED, &source) {
        assert_eq!(ran.expect(3).out, "1\n");
    }
}

#[test]
fn an_interrupt_whose_task_is_late_is_a_fault_only_under_a_versioned_manifest() {
    let source = std::fs::read_to_string(repository("tests/kernel/tally.fin")).unwrap();
    // The worker now keeps the task that takes the interrupts from running.
    let source = source
        .replace("handler class CNoise", "task class CNoise")
        .replace("handler noise", "#[priority(20)] task noise");
    let folder = Folder::with("app/app.fin", source);
    let run = "terminac run app/app.fin --target avr --virtual-time --until 10s";
    assert_eq!(folder.run(run).ok().out, "199990000\n0\n");
    folder.write("termina.yaml", VERSIONED);
    folder.run(&run.replace("app/app.fin", ".")).fails(3, "app.fin:65: message queue full");
}

#[test]
fn console_input_that_waits_for_a_late_task_is_no_fault() {
    let source = "task class CDozer {
            keys : sink u32 triggers doze;
            sys : access SystemAPI;
            action doze(&priv self, _irq : u32) {
                let pause : TimeVal = {tv_sec = 0, tv_usec = 250000};
                self->sys.print_char('z');
                self->sys.delay_in(&pause);
                return;
            }
        };
        #[priority(1)] task dozer : CDozer = { keys <- kbd_irq, sys <-> system_entry };";
    let folder = Folder::with("termina.yaml", VERSIONED);
    folder.write("app/app.fin", source);
    for way in WAYS {
        let mut run = folder.command(&format!("terminac run --virtual-time --until 450ms {way}"));
        assert_eq!(finish(&mut run, b"x").ok().out, "zz", "{way}");
    }
}
