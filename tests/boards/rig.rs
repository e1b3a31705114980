//! A simulated Arduino that runs its real boot loader, from Debian's `arduino-core-avr`.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::LazyLock;

use terminac_base::Board;

use crate::arduino;
use crate::support::{Folder, Ran, finish, repository};

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("board");
    let mut compile = Command::new("cc");
    compile.arg(repository("tests/boards/board.c")).arg("-o").arg(&program);
    compile.arg("-I").arg(repository("runtime/c/harness/simulator")).args(["-O1", "-lsimavr"]);
    finish(&mut compile, b"").ok();
    program
});

/// Flash as an Intel HEX file leaves it. Debian's Optiboot has its version number on top of its
/// code, so the first byte for an address is the one that counts.
fn read_hex(text: &str) -> Vec<u8> {
    let mut memory: Vec<Option<u8>> = Vec::new();
    let mut base = 0;
    for record in ihex::Reader::new(text) {
        match record.unwrap() {
            ihex::Record::ExtendedSegmentAddress(segment) => base = usize::from(segment) << 4,
            ihex::Record::ExtendedLinearAddress(page) => base = usize::from(page) << 16,
            ihex::Record::Data { offset, value } => {
                let start = base + usize::from(offset);
                memory.resize(memory.len().max(start + value.len()), None);
                for (cell, byte) in memory[start..].iter_mut().zip(value) {
                    cell.get_or_insert(byte);
                }
            }
            _ => {}
        }
    }
    memory.into_iter().map(|byte| byte.unwrap_or(0xFF)).collect()
}

/// The flash of a new board, and the address at which its fuses start it.
fn boot_loader(board: &str) -> (Vec<u8>, u32) {
    let facts = arduino::facts(board);
    let image = arduino::path("bootloaders").join(&facts["bootloader.file"]);
    let flash = read_hex(&std::fs::read_to_string(image).unwrap());
    (flash, facts["upload.maximum_size"].parse().unwrap())
}

/// What a build puts in flash.
pub fn firmware(source: &str, options: &str) -> Vec<u8> {
    let folder = Folder::with("program.fin", source);
    folder.run(&format!("terminac program.fin {options}")).ok();
    read_hex(&folder.text("program.hex"))
}

pub struct Rig {
    pub folder: Folder,
    pub port: String,
    process: Child,
    answers: BufReader<ChildStderr>,
}

/// What a board did in a stretch of time, and what its memories then held.
pub struct Observed {
    pub serial: String,
    pub watchdog_resets: u32,
    pub flash: Vec<u8>,
    pub eeprom: Vec<u8>,
    /// The registers and RAM.
    pub data: Vec<u8>,
}

impl Rig {
    /// A board as it leaves the factory, but with no firmware.
    pub fn new(name: &str) -> Self {
        Self::with_clock(name, Board::find(name).unwrap().clock_hz)
    }

    /// The same with another crystal, which changes the boot loader's rate in proportion.
    pub fn with_clock(name: &str, clock_hz: u32) -> Self {
        let (flash, start) = boot_loader(name);
        Self::with_flash(Board::find(name).unwrap().chip, clock_hz, &flash, start)
    }

    /// A board that holds a program already.
    pub fn with_firmware(name: &str, source: &str, options: &str) -> Self {
        let board = Board::find(name).unwrap();
        let (mut flash, start) = boot_loader(name);
        let program = firmware(source, options);
        flash[..program.len()].copy_from_slice(&program);
        Self::with_flash(board.chip, board.clock_hz, &flash, start)
    }

    /// A chip whose resets go to `start`.
    pub fn with_flash(chip: &str, clock_hz: u32, flash: &[u8], start: u32) -> Self {
        let folder = Folder::with("flash", flash);
        let mut command = Command::new(&*PROGRAM);
        command.args([chip, &clock_hz.to_string(), &start.to_string()]);
        command.current_dir(folder.path(""));
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let answers = BufReader::new(process.stderr.take().unwrap());
        let mut rig = Self { folder, port: String::new(), process, answers };
        rig.port = rig.answer();
        assert!(rig.port.starts_with("/dev/pts/"), "{}", rig.port);
        rig
    }

    fn answer(&mut self) -> String {
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        line.trim_end().to_owned()
    }

    /// `terminac flash` for a program, with this board's port.
    pub fn flash_command(&self, source: &str, options: &str) -> Command {
        self.folder.write("program.fin", source);
        self.folder.command(&format!("terminac flash program.fin --port {} {options}", self.port))
    }

    pub fn flash(&self, source: &str, options: &str) -> Ran {
        finish(&mut self.flash_command(source, options), b"")
    }

    /// Lets time pass, from where the board was when its port was last closed.
    pub fn run(&mut self, milliseconds: u32) -> Observed {
        self.command("run", milliseconds)
    }

    pub fn power_on_and_run(&mut self, milliseconds: u32) -> Observed {
        self.command("power", milliseconds)
    }

    fn command(&mut self, name: &str, milliseconds: u32) -> Observed {
        let line = format!("{name} {milliseconds}\n");
        self.process.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        let answer = self.answer();
        Observed {
            watchdog_resets: answer.parse().unwrap_or_else(|_| panic!("the rig said `{answer}`")),
            serial: String::from_utf8_lossy(&self.folder.read("serial")).into_owned(),
            flash: self.folder.read("flash"),
            eeprom: self.folder.read("eeprom"),
            data: self.folder.read("data"),
        }
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
