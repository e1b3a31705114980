//! The stack bound, on short programs and on every routine of the libraries that compiled code
//! calls.

use terminac_avr::stack::{Assumptions, Bound, Entry, bound};

use crate::tools::{Linked, core};

const READ: &str = "push r28 | push r29 | in r28, 61 | in r29, 62";
const WRITE: &str = "in r0, 63 | cli | out 62, r29 | out 63, r0 | out 61, r28";
const LEAVE: &str = "pop r29 | pop r28 | ret";

#[track_caller]
fn measure(device: &str, entry: Entry, code: &str) -> Result<Bound, &'static str> {
    let flash = Linked::new(device, &code.replace('|', "\n")).flash;
    bound(&flash, &core(device), 0, entry, &Assumptions::default())
        .map_err(|unbounded| unbounded.reason)
}

#[track_caller]
fn bytes(device: &str, code: &str) -> u32 {
    measure(device, Entry::Call, code).unwrap().bytes
}

#[track_caller]
fn refused(device: &str, code: &str, reason: &str) {
    let result = measure(device, Entry::Call, code);
    assert!(result.is_err_and(|own| own.contains(reason)), "{code}: {result:?}");
}

#[test]
fn a_frame_counts_however_it_is_made() {
    let ways = [
        ("sbiw r28, 63", "adiw r28, 63", 63),
        ("subi r28, 200 | sbc r29, r1", "subi r28, -200 | sbci r29, -1", 200),
        ("subi r28, 44 | sbci r29, 1", "subi r28, 212 | sbci r29, 254", 300),
        ("dec r29", "inc r29", 256),
        ("subi r29, 4", "subi r29, -4", 1024),
        (
            "ldi r18, 130 | sub r28, r18 | sbc r29, r1",
            "ldi r18, 130 | add r28, r18 | adc r29, r1",
            130,
        ),
        ("movw r30, r28 | ld r0, -Z | movw r28, r30", "ld r0, Y+", 1),
    ];
    for (enter, leave, size) in ways {
        let far = "subi r28, -100 | sbci r29, -1 | st Y, r1 | subi r28, 100 | sbc r29, r1";
        assert_eq!(
            bytes("atmega328p", &format!("{READ}|{enter}|{WRITE}|{far}|{leave}|{WRITE}|{LEAVE}")),
            2 + size,
            "{enter}"
        );
    }
    assert_eq!(
        bytes(
            "atmega328p",
            "in r29, 62 | dec r29 | out 62, r29 | push r0 | pop r0 | inc r29 | out 62, r29 | ret"
        ),
        257
    );
}

#[test]
fn a_pointer_of_one_byte_has_frames_of_any_size() {
    let read = "push r28 | push r29 | in r28, 61 | clr r29";
    for size in [1, 127, 128, 200, 254, 255] {
        let far = "subi r28, -169 | sbci r29, -1 | st Y, r1 | subi r28, 169 | sbci r29, 0";
        let code = format!(
            "{read} | subi r28, {size} | out 61, r28 | {far} | \
             subi r28, -{size} | out 61, r28 | {LEAVE}"
        );
        assert_eq!(bytes("attiny2313", &code), 2 + size);
    }
    let enter = "subi r28, 0 | sbci r29, 2 | out 61, r28";
    let leave = "subi r28, 0 | sbci r29, -2 | out 61, r28";
    assert_eq!(bytes("attiny2313", &format!("{read} | {enter} | {leave} | {LEAVE}")), 514);
    refused(
        "attiny2313",
        &format!("push r28 | push r29 | pop r0 | in r28, 61 | push r1 | {LEAVE}"),
        "far larger than RAM",
    );
}

#[test]
fn a_call_pushes_two_bytes_or_three() {
    let code = "rcall . | rcall 1f | in r28, 61 | 2: rjmp 2b | 1: push r0 | pop r0 | ret";
    assert_eq!(
        [bytes("atmega328p", code), bytes("atmega1284p", code), bytes("atmega2560", code)],
        [5, 5, 7]
    );
    assert_eq!(
        bytes(
            "atmega2560",
            "ldi r30, pm_lo8(1f) | ldi r31, pm_hi8(1f) | eicall | 1: push r0 | 2: rjmp 2b"
        ),
        4
    );
}

#[test]
fn the_deeper_of_two_paths_counts() {
    let code = "sbrc r24, 0 | jmp 1f | ret | \
                1: push r0 | brne 2f | push r0 | pop r0 | 2: pop r0 | ret";
    assert_eq!(bytes("atmega328p", code), 2);
    // A jump back from the start wraps round to the end of flash.
    assert_eq!(bytes("attiny13", ".word 0xCFFC | .org 1018 | push r0 | pop r0 | ret"), 1);
}

#[test]
fn a_write_that_is_not_understood_is_refused() {
    let computed = "sets the stack pointer to a computed value";
    let cases = [
        ("cli | out 61, r24 | ret", computed),
        ("cli | out 62, r25 | ret", computed),
        ("cli | sts 0x5E, r25 | ret", computed),
        ("cli | ldi r30, 0x50 | ldi r31, 0 | std Z+13, r24 | ret", computed),
        ("cli | ldi r26, 0x5E | ldi r27, 0 | st -X, r24 | ret", computed),
        ("in r29, 61 | out 62, r29 | ret", computed),
        (&format!("{READ} | sub r28, r24 | sbc r29, r25 | {WRITE}"), computed),
        // The zero register holds a product here, and the carry is another's in the next.
        (&format!("{READ} | mul r2, r3 | subi r28, 9 | sbc r29, r1 | {WRITE}"), computed),
        (&format!("{READ} | subi r28, 9 | cp r2, r3 | sbci r29, 0 | {WRITE}"), computed),
        (&format!("{READ} | brne 1f | sbiw r28, 9 | 1: {WRITE} | 2: rjmp 2b"), computed),
        (
            &format!("{READ} | movw r30, r28 | rcall 1f | movw r28, r30 | {WRITE} | 1: ret"),
            computed,
        ),
        ("in r28, 61 | subi r28, 9 | cli | out 61, r28 | push r0", "without the other"),
        (
            &format!("{READ} | sbiw r28, 9 | out 62, r29 | out 61, r28"),
            "while an interrupt may use it",
        ),
        (
            &format!("{READ} | sbiw r28, 9 | cli | out 62, r29 | out 63, r0 | nop | out 61, r28"),
            "without the other",
        ),
        (
            "ldi r24, 0xFF | ldi r25, 4 | cli | out 62, r25 | out 61, r24 | 1: rjmp 1b",
            "a fixed address",
        ),
    ];
    for (code, reason) in cases {
        refused("atmega328p", code, reason);
    }
}

#[test]
fn control_that_cannot_be_followed_is_refused() {
    let cases = [
        ("1: nop | rcall 1b | ret", "is recursive"),
        ("icall | ret", "through a pointer"),
        ("1: push r0 | brne 1b | 2: rjmp 2b", "round a loop"),
        ("push r24 | push r25 | ret", "something else on top"),
        ("pop r0 | ret", "pops more than it has pushed"),
        ("nop", "past the end"),
        (".word 0x9419", "an instruction that this device lacks"),
    ];
    for (code, reason) in cases {
        refused("atmega328p", code, reason);
    }
}

#[test]
fn a_fresh_start_at_the_top_of_ram_is_measured_by_itself() {
    let code = "push r0 | ldi r24, 0xFF | ldi r25, 8 | cli | out 62, r25 | out 61, r24 | \
                rcall . | push r0 | 1: rjmp 1b";
    assert_eq!(measure("atmega328p", Entry::Call, code), Ok(Bound { bytes: 1, after_restart: 3 }));
}

#[test]
fn a_handler_runs_with_interrupts_off_and_must_keep_them_so() {
    let frame = |clear: &str| {
        format!(
            "{clear} | {READ} | subi r28, 70 | sbc r29, r1 | out 62, r29 | out 61, r28 | 1: rjmp 1b"
        )
    };
    assert_eq!(
        measure("atmega328p", Entry::Interrupt, &frame("clr r1")).map(|bound| bound.bytes),
        Ok(72)
    );
    assert!(measure("atmega328p", Entry::Interrupt, &frame("nop")).is_err());
    let nesting =
        measure("atmega328p", Entry::Interrupt, "in r24, 63 | ori r24, 0x80 | out 63, r24 | reti");
    assert!(nesting.is_err_and(|reason| reason.contains("nest")));
    assert!(
        measure("atmega328p", Entry::Interrupt, "in r24, 63 | cli | out 63, r24 | reti").is_ok()
    );
}

#[test]
fn every_library_routine_has_a_bound() {
    let routines = "__mulsi3 __muldi3 __mulsidi3 __umulsidi3 __mulhisi3 __udivmodqi4 __divmodqi4 \
        __udivmodhi4 __divmodhi4 __udivmodsi4 __divmodsi4 __udivdi3 __umoddi3 __divdi3 __moddi3 \
        __ashldi3 __lshrdi3 __ashrdi3 __rotldi3 __adddi3 __subdi3 __negdi2 __cmpdi2 __bswapsi2 \
        __bswapdi2 __clzsi2 __clzdi2 __ctzsi2 __popcountdi2 __addsf3 __subsf3 __mulsf3 __divsf3 \
        __cmpsf2 __gesf2 __unordsf2 __fixsfsi __fixunssfsi __fixsfdi __fixunssfdi __floatsisf \
        __floatunsisf __floatdisf __floatundisf memcpy memcpy_P memset memmove";
    let calls: String =
        routines.split_whitespace().map(|name| format!(".global {name}\n")).collect();
    for device in ["attiny85", "at90usb162", "atmega8", "atmega328p", "atmega2560", "atxmega64a3"] {
        let linked = Linked::new(device, &calls);
        let symbols = linked.symbols();
        for name in routines.split_whitespace() {
            let &(_, address) = symbols
                .iter()
                .find(|(own, _)| own == name)
                .unwrap_or_else(|| panic!("{device}: no {name}"));
            let found =
                bound(&linked.flash, &core(device), address, Entry::Call, &Assumptions::default());
            assert!(found.is_ok_and(|bound| bound.bytes < 64), "{device}: {name}: {found:?}");
        }
    }
    // This routine saves twelve registers through libgcc's shared prologue, and then calls another.
    let linked = Linked::new("atmega328p", "clr r1\n.global __divdi3");
    let found = bound(
        &linked.flash,
        &core("atmega328p"),
        linked.address("__divdi3"),
        Entry::Call,
        &Assumptions::default(),
    );
    assert!(found.unwrap().bytes > 12);
}
