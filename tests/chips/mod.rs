//! Code for the chips that differ from the ATmega328P, and programs whose stack can have no bound.

mod ports;
mod tables;
mod ticks;
mod unknown;

use crate::support::*;

const LEVELS: [&str; 3] = ["-O0", "-Os", "-O2"];

fn sources() -> Folder {
    Folder::copy_of(&repository("tests/chips"))
}

#[test]
fn sums_that_share_their_end_each_get_their_own_carry() {
    for level in LEVELS {
        let ran = sources().run(&format!("terminac run merged_sums.fin --target avr {level}")).ok();
        assert_eq!(ran.out, "0x30003\n0x30006\n", "{level}");
    }
}

#[test]
fn stack_arguments_lie_above_a_return_address_of_either_size() {
    for device in ["atmega328p", "atmega2560"] {
        for flags in LEVELS.into_iter().chain(["-Os -g"]) {
            sources().run(&format!("terminac test many_arguments.fin --mcu {device} {flags}")).ok();
        }
    }
}

#[test]
fn c_passes_stack_arguments_above_a_long_return_address() {
    let function = "function last(a : u64, b : u64, c : u32, d : u8) -> u8 {
        return (a ^ b) as u8 + c as u8 - d;
    }";
    let folder = Folder::with("last.fin", function);
    folder.run("terminac last.fin --mcu atmega2560 --emit asm -o last.s").ok();
    folder.write(
        "last.c",
        "char last(long long a, long long b, long c, char d) { return (a ^ b) + c - d; }",
    );
    let unsaved: String = (10..18).map(|register| format!("-fcall-used-r{register} ")).collect();
    folder.run(&format!("avr-gcc -mmcu=atmega2560 -Os {unsaved} -S last.c -o gcc.s")).ok();
    // Each saves only Y, so the same arguments are at the same distances from it.
    let offsets = |file: &str| {
        let offset = |line: &str| line.split_once("Y+")?.1.trim().parse().ok();
        let mut found: Vec<u32> = folder.text(file).lines().filter_map(offset).collect();
        found.sort_unstable();
        found
    };
    assert_eq!(offsets("last.s"), [6, 10]);
    assert_eq!(offsets("gcc.s"), [6, 10]);
}

#[test]
fn the_oldest_core_gets_only_instructions_that_it_has() {
    for level in LEVELS {
        let folder = sources();
        folder.run(&format!("terminac word_table.fin --mcu attiny26 --emit obj {level}")).ok();
        folder.run(&format!("terminac test word_table.fin --mcu attiny26 {level}")).ok();
    }
}

#[test]
fn tests_run_on_a_chip_whose_model_in_simavr_is_broken() {
    let folder = Folder::with("a.fin", "#[test] function passes() -> bool { return true; }");
    assert!(folder.run("terminac test a.fin --mcu atmega16m1").ok().out.contains("1 passed"));
}

#[test]
fn two_names_of_one_vector_are_one_emitter() {
    let class = "handler class CEdge {
        edge : sink u32 triggers react;
        action react(&priv self, _number : u32) -> Status<i32> {
            let status : Status<i32> = Success;
            return status;
        }
    };
    handler first : CEdge = { edge <- ovf_irq };";
    let folder = Folder::with("one.fin", class);
    folder.run("terminac one.fin --mcu atmega4809 --emit obj -o one.o").ok();
    assert!(folder.run("avr-nm one.o").ok().out.contains(" T __vector_7\n"));
    folder
        .write("two.fin", format!("{class} handler second : CEdge = {{ edge <- tca0_ovf_irq }};"));
    folder.run("terminac check two.fin --mcu atmega4809").fails(1, "already has a receiver");
}

const WITH_FRAME: &str = "function mixed(x : u16) -> u16 {
    var table : [u16; 8] = [0; 8];
    for i : usize in 0 .. 8 { table[i] = x / ((i as u16) + 3); }
    return table[(x & 7) as usize];
}";

fn assembly(device: &str) -> String {
    let folder = Folder::with("frame.fin", WITH_FRAME);
    folder.run(&format!("terminac frame.fin --mcu {device} --emit obj -o frame.o")).ok();
    folder.run(&format!("terminac frame.fin --mcu {device} --emit asm -o frame.s")).ok();
    folder.text("frame.s")
}

#[test]
fn a_frame_uses_the_high_byte_of_the_stack_pointer_only_where_there_is_one() {
    for (device, has_high_byte) in
        [("attiny2313", false), ("attiny20", false), ("attiny40", true), ("attiny85", true)]
    {
        let text = assembly(device);
        assert!(text.contains("out\t61"), "{text}");
        assert_eq!(
            [text.contains(", 62"), text.contains("out\t62")],
            [has_high_byte; 2],
            "{device}: {text}"
        );
    }
}

#[test]
fn a_small_device_of_the_newest_family_makes_no_long_call() {
    assert!(
        assembly("attiny817").contains("\trcall\t") && assembly("attiny1617").contains("\tcall\t")
    );
}

#[test]
fn a_boot_loader_can_lie_above_64_kib_unless_it_has_tables_in_flash() {
    let header =
        "target atmega2560\nboot 0x3E000\nconst %DDRB: u8 = 0x24\nconst %PORTB: u8 = 0x25\n";
    let program = |space: &str| {
        let main =
            format!("{space} str $steps = \"AB\"\n 3 -> %DDRB\n $steps[%PORTB] & 3 -> %PORTB");
        format!("{header}@main {{\n{main}\n}}")
    };
    let folder = Folder::with("ram.ik", program("ram"));
    folder.write("flash.ik", program("flash"));
    for back_end in ["llvm", "c"] {
        folder.run(&format!("terminac ram.ik --backend {back_end} --emit hex -o boot.hex")).ok();
        assert!(folder.text("boot.hex").starts_with(":020000040003F7\n:10E00000"));
        let ran = folder
            .run(&format!("terminac run ram.ik --backend {back_end} --trace-pins --until 20ms"))
            .ok();
        assert!(matches!(ran.pin_changes()[..], [(_, "PB0 high")]), "{}", ran.err);
        folder
            .run(&format!("terminac flash.ik --backend {back_end} --emit hex"))
            .fails(1, "starts at 0x3E000");
    }
}

/// A handler that calls a procedure with these statements, which are on line 8.
fn with_register(ty: &str, address: u32, statements: &str) -> Folder {
    let source = format!(
        "function set(to : &mut u8, value : u8) {{ *to = value; return; }}
        function get(from : &u8) -> u8 {{ return *from; }}
        interface IDevice {{ procedure touch(&mut self); }};
        resource class CDevice provides IDevice {{
            register : loc {ty};
            port : loc u8;
            procedure touch(&mut self) {{
                self->port = 0; {statements}
                return;
            }}
        }};
        handler class CEdge {{
            edge : sink u32 triggers react;
            device : access IDevice;
            action react(&priv self, _number : u32) -> Status<i32> {{
                let status : Status<i32> = Success;
                self->device.touch();
                return status;
            }}
        }};
        resource device : CDevice = {{ register @ {address}, port @ 0x25 }};
        handler edges : CEdge = {{ edge <- int0_irq, device <-> device }};"
    );
    Folder::with("main.fin", source)
}

#[test]
fn a_loc_may_read_the_stack_pointer_but_not_write_it() {
    let refused = [
        ("u8", 0x5E, "self->register = self->port;"),
        ("u8", 0x5D, "set(&mut self->register, 9);"),
        ("u16", 0x5C, "self->register = 0x700;"),
        ("[u8; 64]", 0x20, "self->register[(self->port & 63) as usize] = 1;"),
    ];
    let allowed = [
        ("u16", 0x5D, "self->port = self->register as u8;"),
        ("u8", 0x5D, "self->port = get(&self->register);"),
        ("[u8; 64]", 0x20, "self->register[5] = self->register[(self->port & 63) as usize];"),
    ];
    for way in ["--backend llvm", "--backend c --emit exe -O0", "--emit c -o out/"] {
        let build = format!("terminac main.fin --target avr {way}");
        for (ty, address, statements) in refused {
            with_register(ty, address, statements)
                .run(&build)
                .fails(1, "main.fin:8: this may change the stack pointer");
        }
        for (ty, address, statements) in allowed {
            with_register(ty, address, statements).run(&build).ok();
        }
    }
}

#[test]
fn a_handler_that_turns_interrupts_on_is_refused_by_name() {
    let build = "terminac main.fin --target avr";
    let nesting = with_register("u8", 0x5F, "self->register = self->register | 0x80;");
    nesting.run(build).fails(1, "the stack has no bound, because `__vector_1` turns interrupts on");
    with_register(
        "u8",
        0x5F,
        "let saved : u8 = self->register; self->port = 1; self->register = saved;",
    )
    .run(build)
    .ok();
}
