//! The formatter, diagrams, shell completions and debuggers.

mod support;

use support::*;

/// A part of a program that formatting must leave as it is.
#[derive(Debug, PartialEq)]
enum Piece<'t> {
    /// All the code between two comments, without the blanks outside its literals.
    Code(String),
    /// Whether a comment starts its line decides if it belongs to the token before or after it.
    Comment { text: &'t str, starts_line: bool, ends_line: bool },
}

/// The length of the literal that `text` starts with, or else of its first character.
fn code_length(text: &str) -> usize {
    let mut characters = text.char_indices();
    let (_, first) = characters.next().unwrap();
    if first != '"' && first != '\'' {
        return first.len_utf8();
    }
    loop {
        match characters.next().unwrap() {
            (_, '\\') => _ = characters.next(),
            (at, character) if character == first => return at + 1,
            _ => {}
        }
    }
}

/// Splits a program at its comments. It shares no code with the formatter.
fn pieces(program: &str) -> Vec<Piece<'_>> {
    let is_blank = |line: Option<&str>| line.unwrap().trim().is_empty();
    let mut pieces = Vec::new();
    let mut code = String::new();
    let mut rest = program.trim_start();
    while !rest.is_empty() {
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(inside) = rest.strip_prefix("/*") {
            inside.find("*/").unwrap() + 4
        } else {
            code_length(rest)
        };
        let before = &program[..program.len() - rest.len()];
        let (text, after) = rest.split_at(length);
        if text.starts_with("//") || text.starts_with("/*") {
            pieces.push(Piece::Code(std::mem::take(&mut code)));
            pieces.push(Piece::Comment {
                text: text.trim_end(),
                starts_line: is_blank(before.rsplit('\n').next()),
                ends_line: is_blank(after.split('\n').next()),
            });
        } else {
            code += text;
        }
        rest = after.trim_start();
    }
    pieces.push(Piece::Code(code));
    pieces
}

#[test]
fn pieces_show_any_harm_to_a_comment() {
    let original = pieces("a, // one\nb /* t wo */ + \"/* \\\" */\"");
    assert_eq!(pieces("a ,   // one \n\n  b/* t wo */+\"/* \\\" */\"\n"), original);
    for harmed in [
        "a,\nb /* t wo */ +",
        "a, /* t wo */\nb // one\n+",
        "a, // neo\nb /* t wo */ +",
        "a, // one\nb /* two */ +",
        "a, // one\nb + /* t wo */",
        "a,\n// one\nb /* t wo */ +",
        "a, // one b\n/* t wo */ +",
    ] {
        assert_ne!(pieces(&format!("{harmed} \"/* \\\" */\"")), original, "{harmed}");
    }
}

/// A program with a blank at every place where a comment can be, and nowhere else.
const SPACED: &str = r#"
#[ packed ] struct S { a : [ u8 ; 2 ] ; b : Option < u8 > ; } ;
enum E { One , Two ( u8 , bool ) } ;
const TEXT : [ char ; 6 ] = "//\"/*'" ;
interface I { procedure put ( &mut self , value : u8 ) ; } ;
resource class R provides I { kept : u8 ; procedure put ( &mut self , value : u8 ) {
    self -> kept = value ; return ; } } ;
handler class H { tick : sink TimeVal triggers on_tick ; port : access I ;
    action on_tick ( &priv self , _now : TimeVal ) -> Status < i32 > {
        self -> port . put ( 1 ) ; let status : Status < i32 > = Success ; return status ; } } ;
function f ( s : &mut S , n : & i8 , e : E ) -> i8 {
    for i : usize in 0 .. 2 while s -> b is None { s -> a [ i ] = ( i / 2 ) as u8 ; }
    match e { case One => { } case Two ( x , _y ) => { s -> b = Some ( x ) ; } }
    if ( * n < - 1 ) && TEXT [ 0 ] != '"' { s -> b = None ; } else { s -> a [ 0 ] = 1 ; }
    return 6 / * n ; }
resource r : R = { kept = 0 } ;
emitter t : PeriodicTimer = { period = { tv_sec = 1 , tv_usec = 0 } } ;
handler h : H = { tick <- t , port <-> r } ;
"#;

/// Ways to write a comment between two tokens, in which `N` stands for a number of its own.
const AWKWARD_COMMENTS: [&str; 7] = [
    " /*N*/",
    " // N  \"'{ /* é\n",
    "\n\t//N\n",
    " /* N\n\t  * //  }\n */ ",
    "\n\n\n/*N*//**/ /*/ */ ///\n\n\n",
    "\n/** N **/ ",
    " // N\r\n /* N\r\n */\r\n",
];

/// Writes that program with a comment before and after each token, once for each kind of comment
/// and once with the kinds in turn. Returns the files' names.
fn write_awkward_programs(folder: &Folder) -> Vec<String> {
    let (with_line_feeds, _) = AWKWARD_COMMENTS.split_at(AWKWARD_COMMENTS.len() - 1);
    let mut names = Vec::new();
    for (number, kinds) in AWKWARD_COMMENTS.chunks(1).chain([with_line_feeds]).enumerate() {
        let mut text = String::new();
        for (at, token) in SPACED.split_whitespace().chain([""]).enumerate() {
            text += &kinds[at % kinds.len()].replace('N', &at.to_string());
            text += token;
        }
        names.push(format!("programs/awkward_{number}.fin"));
        folder.write(&names[number], text.trim_end());
    }
    names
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
    let mut programs = write_awkward_programs(&folder);
    for path in entries("tests/applications") {
        programs.push(format!("applications/{}", stem(&path)));
    }
    for path in files("tests/programs", "fin") {
        // A build leaves tests out, so they are made ordinary functions.
        let name = format!("programs/{}.fin", stem(&path));
        let text = folder.text(&name).replace("#[test]", "").replace("#[should_trap]", "");
        folder.write(&name, text);
        programs.push(name);
    }
    let listed = folder.run("find applications programs -name *.fin").ok().out;
    let texts: Vec<String> = listed.lines().map(|file| folder.text(file)).collect();
    let meanings: Vec<_> = programs.iter().map(|path| meaning(&folder, path)).collect();

    folder.run("terminac fmt --check applications programs").expect(1);
    folder.run("terminac fmt applications programs").ok();
    folder.run("terminac fmt --check applications programs").ok();
    for (file, before) in listed.lines().zip(texts) {
        let after = folder.text(file);
        let [before, after] = [&before, &after].map(|text| pieces(text));
        for (old, new) in before.iter().zip(&after) {
            assert_eq!(old, new, "{file}");
        }
        assert_eq!(before.len(), after.len(), "{file}");
    }
    for (path, before) in programs.iter().zip(meanings) {
        assert!(meaning(&folder, path) == before, "{path}");
    }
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
    let messy = "\n\n// Note.
function f (a:&mut[u8;4],b:Option <Option<u8> >)->Result<u8;i8>{
if a [0]<3&&b is Some\n&&( *a)[1]>2{  // why
a[1]=*c*-1 as u8&g(&mut x -> y,& z);\n\t/* last */\n}else{\nfor i:u8 in 0..2{}\n}\n}
\n\n\ntask t:C={ a<-b,c->d,e<->f,g@0x10 };";
    let folder = Folder::with("a.fin", messy.replace("> >", ">>"));
    folder.run("terminac fmt a.fin").ok();
    assert_eq!(folder.text("a.fin"), tidy);
    folder.write("a.fin", "function  f( {");
    folder.run("terminac fmt a.fin").fails(1, "E0101");
    assert_eq!(folder.text("a.fin"), "function  f( {");
}

const LATER_FORMS: &str = "/// Mixes a sample.
/// @param gain How much.
#[stack_bytes(8)]
extern function mix(sample : &[u8; 4], gain : u8) -> Result<u8, i8>;
extern noreturn function halt();

struct Point {
    x : u8; ///< Across.
    /** Down. */
    y : u8; /**< Never up. */
};

function f(test : u8, Deque : u8) -> bool {
    var far : bool;
    if near(test,
        { x = 1, y = 2 }) {
        far = Deque < test;
    }
    draw({
        x = -1,
        y = 2
    }, Some(3), &line[0 .. 2]);
    return far;
}

test class CTests {
    shelf : access DequeAccess<Point>;
    pulse : access TestEmitterAccess<u8>;
    results : access TestChannelAccess<box Point>;
    case starts(&mut self) {
        _ = self->status.flags;
        self->pulse.fire(1);
        return;
    }
};

resource rack : Deque<Point; 2>;
resource blocks : TestPool<Point, SIZES.blocks>;
emitter beat : TestEmitter<u8>;
channel answers : TestChannel<box Point, 2>;
test all : CTests = { shelf <-> rack, pulse <-> beat, results <-> answers };
";

#[test]
fn the_forms_of_later_releases_are_formatted() {
    let flush: String = LATER_FORMS.lines().map(|line| format!("{}\n", line.trim())).collect();
    let tight = flush.replace(" : ", ":").replace(" <-> ", "<->").replace(" -> ", "->");
    let tight = tight.replace(", ", ",").replace(" = ", "=").replace(" < ", "<");
    let loose = flush.replace("(", " ( ").replace("<P", " < P").replace(">;", " > ;");
    for messy in [tight, loose, LATER_FORMS.to_owned()] {
        let folder = Folder::with("a.fin", messy);
        folder.run("terminac fmt a.fin").ok();
        assert_eq!(folder.text("a.fin"), LATER_FORMS);
    }
}

#[test]
fn a_diagram_shows_deques_and_the_parts_of_a_test() {
    let folder = Folder::copy_of(&repository("tests/editor/shelf"));
    let dot = folder.run("terminac diagram tests/keeping --format dot").ok().out;
    let drawn = finish(&mut folder.command("dot -Tsvg"), dot.as_bytes()).ok().out;
    for label in [
        "deque of 2 Parcel",
        "test pool of 3 Parcel",
        "test emitter of u32",
        "test queue of 2 box Parcel",
        "test harness",
    ] {
        assert!(drawn.contains(label), "{label}");
    }
    assert!(dot.contains("_all -> _labels [style=dashed]\n"), "{dot}");
    assert!(dot.contains("_labels -> _keeper\n"), "{dot}");
    assert!(!dot.contains("test_clock"), "{dot}");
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
    let asked = "\nCOMP_WORDS=(terminac dia); COMP_CWORD=1
        _terminac terminac dia terminac; echo ${COMPREPLY[@]}";
    assert_eq!(
        finish(&mut folder.command("bash"), (script + asked).as_bytes()).ok().out,
        "diagram\n"
    );
}

/// Stops in the sensor example, just before it divides. `start` is the command that lets it run.
fn debug(folder: &Folder, debugger: &str, connect: &[&str], start: &str, program: &str) -> String {
    let inspect = ["print sum", "print *batch", "next", "print millivolts"];
    let commands = [connect, &["break batch.fin:15", start], &inspect].concat();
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
        let shown = debug(&folder, "gdb", &[], "run --virtual-time --until 1000", "sensor");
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
        &[&format!("target remote 127.0.0.1:{port}")],
        "continue",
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

#[test]
fn a_comparison_keeps_its_spaces_after_type_arguments_that_end_in_an_equals_sign() {
    let source = "function f(a : u8) -> bool {\n    let o : Option<u8>= None;\n\
        return a>1 && o is None;\n}\n";
    let folder = Folder::with("a.fin", source);
    folder.run("terminac fmt a.fin").ok();
    assert!(folder.text("a.fin").contains("return a > 1 &&"), "{}", folder.text("a.fin"));
    folder.run("terminac check a.fin").ok();
}
