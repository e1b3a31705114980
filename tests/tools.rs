//! The formatter, diagrams, shell completions and debuggers.

mod support;

use support::*;

fn words(text: &str) -> String {
    text.split_whitespace().collect()
}

/// MIR without its positions, which move with the text.
fn meaning(folder: &Folder, path: &str) -> Vec<String> {
    let mir = folder.run(&format!("terminac {path} --emit mir -O0 -o -")).ok().out;
    mir.lines()
        .filter(|line| !line.starts_with("file "))
        .map(|line| line.split(" at ").next().unwrap().to_owned())
        .collect()
}

#[test]
fn formatting_keeps_comments_and_meaning_and_settles() {
    let folder = Folder::copy_of(&repository("tests"));
    let mut programs: Vec<String> = entries("tests/applications")
        .iter()
        .map(|path| format!("applications/{}", stem(path)))
        .collect();
    for name in
        files("tests/programs", "fin").iter().map(|path| format!("programs/{}.fin", stem(path)))
    {
        folder
            .write(&name, folder.text(&name).replace("#[test]", "").replace("#[should_trap]", ""));
        programs.push(name);
    }
    let all_text = || {
        words(&folder.run("find applications programs -name *.fin -exec cat {} +").ok().out)
            .chars()
            .fold(0_u64, |sum, character| sum + u64::from(character))
    };
    let (before, text): (Vec<_>, _) =
        (programs.iter().map(|path| meaning(&folder, path)).collect(), all_text());
    folder.run("terminac fmt --check applications programs").expect(1);
    folder.run("terminac fmt applications programs").ok();
    folder.run("terminac fmt --check applications programs").ok();
    assert_eq!(all_text(), text);
    programs
        .iter()
        .zip(before)
        .for_each(|(path, before)| assert!(meaning(&folder, path) == before, "{path}"));
}

#[test]
fn the_standard_form_is_restored() {
    Folder::copy_of(&repository("examples")).run("terminac fmt --check .").ok();
    let tidy = "// Note.
function f(a : &mut [u8; 4], b : Option<Option<u8>>) -> Result<u8; i8> {
    if a[0] < 3 && b is Some
        && (*a)[1] > 2 {  // why
        a[1] = *c * -1 as u8 & g(&mut x->y, &z);
        /* last */
    } else {
        for i : u8 in 0 .. 2 {}
    }
}

task t : C = { a <- b, c -> d, e <-> f, g @ 0x10 };
";
    let messy = "\n\n// Note.\nfunction f (a:&mut[u8;4],b:Option <Option<u8> >)->Result<u8;i8>{\nif a [0]<3&&b is Some\n&&( *a)[1]>2{  // why
a[1]=*c*-1 as u8&g(&mut x -> y,& z);\n\t/* last */\n}else{\nfor i:u8 in 0..2{}\n}\n}\n\n\n\ntask t:C={ a<-b,c->d,e<->f,g@0x10 };";
    let folder = Folder::with("a.fin", messy.replace("> >", ">>"));
    folder.run("terminac fmt a.fin").ok();
    assert_eq!(folder.text("a.fin"), tidy);
    folder.write("a.fin", "function  f( {");
    folder.run("terminac fmt a.fin").fails(1, "E0101");
    assert_eq!(folder.text("a.fin"), "function  f( {");
}

#[test]
fn a_diagram_shows_priorities_and_locks() {
    let folder = Folder::copy_of(&repository("tests/kernel"));
    let dot = folder.run("terminac diagram stress.fin --target avr --format dot").ok().out;
    let drawn = finish(&mut folder.command("dot -Tsvg"), dot.as_bytes()).ok().out;
    for label in [
        "task, priority 20",
        "lock with ceiling 10",
        "masks interrupts",
        "queue of 4 box Block",
        "timer1_compa_irq",
    ] {
        assert!(drawn.contains(label), "{label}");
    }
    let mermaid = Folder::copy_of(&repository("examples/sensor")).run("terminac diagram").ok().out;
    assert!(std::fs::read_to_string(repository("README.md")).unwrap().contains(&mermaid));
}

#[test]
fn bash_completes_a_command() {
    let folder = Folder::new();
    let script = folder.run("terminac completions bash").ok().out;
    let asked = "\nCOMP_WORDS=(terminac dia); COMP_CWORD=1; _terminac terminac dia terminac; echo ${COMPREPLY[@]}";
    assert_eq!(
        finish(&mut folder.command("bash"), (script + asked).as_bytes()).ok().out,
        "diagram\n"
    );
}

/// Stops in the sensor example, just before it divides.
fn debug(folder: &Folder, debugger: &str, start: &[&str], program: &str) -> String {
    let commands = [
        &start[..start.len() - 1],
        &["break batch.fin:15"],
        &start[start.len() - 1..],
        &["print sum", "print *batch", "next", "print millivolts"],
    ]
    .concat();
    let mut gdb = folder.command(&format!("timeout 120 {debugger} -batch -nx {program}"));
    finish(gdb.args(commands.iter().flat_map(|command| ["-ex", command])), b"").ok().out
}

#[test]
fn gdb_shows_lines_locals_and_structs() {
    let folder = Folder::copy_of(&repository("examples/sensor"));
    folder.write(
        "src/supply/sampler.fin",
        folder.text("src/supply/sampler.fin").replace("(self->adc.low as u16)", "225"),
    );
    for backend in ["llvm", "c"] {
        folder
            .run(&format!("terminac -g --target host --backend {backend} --emit exe -o sensor"))
            .ok();
        let shown = debug(&folder, "gdb", &["run --virtual-time --until 1000"], "sensor");
        for expected in [
            "millivolts = 1100 * 1024",
            "$1 = 900",
            "$2 = {readings = {225, 225, 225, 225}}",
            "$3 = 5006",
        ] {
            assert!(shown.contains(expected), "{backend}: {shown}");
        }
    }
}

#[test]
fn avr_gdb_steps_through_source_in_the_simulator() {
    let folder = Folder::copy_of(&repository("examples/sensor"));
    folder.run("terminac -g -o sensor.elf").ok();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut simulator = folder
        .command(&format!("terminac run -g --virtual-time --until 1s --gdb {port}"))
        .spawn()
        .unwrap();
    let listener = format!(":{port:04X} 00000000:0000 0A");
    let sockets = loop {
        let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
        if sockets.contains(&listener) || simulator.try_wait().unwrap().is_some() {
            break sockets;
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    };
    let shown = debug(
        &folder,
        "avr-gdb",
        &[&format!("target remote 127.0.0.1:{port}"), "continue"],
        "sensor.elf",
    );
    simulator.kill().unwrap();
    simulator.wait().unwrap();
    assert!(sockets.contains(&format!("0100007F{listener}")), "the port is open to other machines");
    for expected in [
        "millivolts = 1100 * 1024",
        "$1 = 900",
        "{225, 225, 225, 225}",
        "return millivolts",
        "$3 = 5006",
    ] {
        assert!(shown.contains(expected), "{shown}");
    }
}
