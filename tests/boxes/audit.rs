//! Checking and running an application that has the pools `first` and `second`.
//!
//! An auditor is added, which runs after the other tasks on every tick and takes all the blocks. A
//! program under audit writes 0 to a box before freeing it, so any other value is a later write.

use crate::support::*;

pub const POOLS: [&str; 2] = ["first", "second"];
/// The period of the auditor, which a program under audit uses too.
pub const TIMER: &str = "PeriodicTimer = { period = { tv_sec = 0, tv_usec = 100000 } }";
const TICKS: usize = 20;

pub struct Application {
    /// The text without the pools and the auditor.
    pub program: String,
    folder: Folder,
    sizes: [usize; 2],
}

/// Takes `count` blocks, holding each while it takes the next. It prints `o` for each that it gets,
/// `w` if the block was written while it was free, and `d` if the pool gives the block out again.
fn drain(pool: &str, count: usize) -> String {
    if count == 0 {
        return String::new();
    }
    let slot = format!("{pool}_slot{count}");
    let block = format!("block{count}");
    let rest = drain(pool, count - 1);
    format!(
        "var {slot} : Option<box u32> = None;
        self->{pool}.alloc(&mut {slot});
        match {slot} {{ case None => {{ }} case Some({block}) => {{
        self->sys.print_char('o');
        if {block} != 0 {{ self->sys.print_char('w'); }}
        {block} = {count};
        {rest}
        if {block} != {count} {{ self->sys.print_char('d'); }}
        {block} = 0;
        self->{pool}.free({block});
        }} }}"
    )
}

impl Application {
    pub fn new(program: &str, sizes: [usize; 2]) -> Self {
        let [first, second] = sizes;
        let drains = [0, 1].map(|pool| drain(POOLS[pool], sizes[pool] + 1));
        let drains = drains.join("\n        self->sys.print_char('|');\n        ");
        let text = format!(
            "resource first : Pool<u32; {first}>;
resource second : Pool<u32; {second}>;
{program}
task class CAuditor {{
    tick : sink TimeVal triggers audit;
    first : access Allocator<u32>;
    second : access Allocator<u32>;
    sys : access SystemAPI;
    action audit(&priv self, _now : TimeVal) -> Status<i32> {{
        let done : Status<i32> = Success;
        {drains}
        self->sys.println_char('|');
        return done;
    }}
}};
emitter audit_tick : {TIMER};
#[priority(200)]
task auditor : CAuditor = {{ tick <- audit_tick, first <-> first, second <-> second, \
sys <-> system_entry }};
"
        );
        Self { program: program.to_owned(), folder: Folder::with("boxes.fin", text), sizes }
    }

    pub fn text(&self) -> String {
        self.folder.text("boxes.fin")
    }

    /// The codes of the errors and warnings, in the order of the source.
    pub fn check(&self) -> Vec<String> {
        let ran = self.folder.run("terminac check boxes.fin --message-format json");
        let code = |line: &str| {
            let report: serde_json::Value = serde_json::from_str(line).unwrap();
            report["code"].as_str().unwrap().to_owned()
        };
        let codes: Vec<String> = ran.out.lines().map(code).collect();
        let status = codes.iter().any(|code| code.starts_with('E')).into();
        assert_eq!(ran.status, Some(status), "{}\n{}", ran.err, self.text());
        codes
    }

    /// `expected` lists the codes of the reports. A program with none must pass the audit.
    #[track_caller]
    pub fn gives(&self, expected: &str) {
        assert_eq!(self.check().join(" "), expected, "{}", self.text());
        if expected.is_empty() {
            assert_eq!(self.audit(), Ok(()), "{}", self.text());
        }
    }

    /// Runs the program, and says what the auditor first found wrong.
    pub fn audit(&self) -> Result<(), &'static str> {
        let ran =
            self.folder.run(&format!("terminac run boxes.fin --virtual-time --until {TICKS}50ms"));
        let whole = self.sizes.map(|size| "o".repeat(size) + "|").concat();
        let blocks = |line: &str| line.matches('o').count();
        match ran.out.lines().find(|&line| line != whole) {
            Some(line) if line.contains('d') || blocks(line) > blocks(&whole) => {
                Err("a block freed twice")
            }
            Some(line) if line.contains('w') => Err("a write to a free block"),
            Some(line) if blocks(line) < blocks(&whole) => Err("a lost block"),
            Some(_) => Err("a block in the wrong pool"),
            None if ran.status != Some(0) || ran.out.lines().count() != TICKS => {
                Err("an early end")
            }
            None => Ok(()),
        }
    }
}
