//! Stand-ins, on pseudo-terminals, for hardware that simavr cannot run: an in-system programmer
//! with the protocol of the STK500, and a USB boot loader with that of AVR109.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use terminac_base::Device;

pub struct Terminal {
    pub path: String,
    pub master: File,
    /// While this is open, the terminal does not hang up between its users.
    pub held: File,
}

impl Terminal {
    pub fn new() -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags).unwrap();
        pty::unlockpt(&master).unwrap();
        let path = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let held = rustix::fs::open(&path, flags, Mode::empty()).unwrap();
        let mut settings = termios::tcgetattr(&held).unwrap();
        settings.make_raw();
        termios::tcsetattr(&held, OptionalActions::Now, &settings).unwrap();
        Self { path, master: master.into(), held: held.into() }
    }
}

#[derive(Default)]
pub struct Chip {
    pub flash: Vec<u8>,
    pub eeprom: Vec<u8>,
    /// Whether writes are acknowledged and then lost, as with a loose wire.
    pub loses_writes: bool,
    signature: [u8; 3],
    /// The address that the host last gave, in the unit of the memory that it goes on to use.
    address: usize,
    greetings: u32,
    /// Whether the last block was written to EEPROM, which is then busy for some milliseconds.
    is_busy: bool,
}

/// Answers the command that starts with a byte, after reading the rest of it.
pub type Protocol = fn(&mut Chip, u8, &mut File) -> io::Result<Vec<u8>>;

pub struct Imitation {
    pub terminal: Terminal,
    pub chip: Arc<Mutex<Chip>>,
}

impl Imitation {
    /// An erased chip, which answers until this value is dropped.
    pub fn new(device: &str, protocol: Protocol) -> Self {
        let device = Device::find(device).unwrap();
        let chip = Arc::new(Mutex::new(Chip {
            flash: vec![0xFF; device.flash_bytes as usize],
            eeprom: vec![0xFF; device.eeprom_bytes as usize],
            signature: device.signature,
            ..Chip::default()
        }));
        let terminal = Terminal::new();
        let mut line = terminal.master.try_clone().unwrap();
        let shared = Arc::clone(&chip);
        std::thread::spawn(move || -> io::Result<()> {
            loop {
                let command = take(&mut line, 1)?[0];
                let answer = protocol(&mut shared.lock().unwrap(), command, &mut line)?;
                line.write_all(&answer)?;
            }
        });
        Self { terminal, chip }
    }
}

fn take(line: &mut File, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    line.read_exact(&mut bytes).map(|()| bytes)
}

/// The size of a block and its memory, which both protocols give in the same way.
struct Block {
    size: usize,
    is_eeprom: bool,
}

fn take_block(line: &mut File) -> io::Result<Block> {
    let header = take(line, 3)?;
    let size = u16::from_be_bytes([header[0], header[1]]).into();
    Ok(Block { size, is_eeprom: header[2] == b'E' })
}

impl Chip {
    /// Returns the cells of a block, and moves the address past them. Flash is addressed in words.
    fn cells(&mut self, block: &Block) -> &mut [u8] {
        let address = self.address;
        if block.is_eeprom {
            self.address += block.size;
            return &mut self.eeprom[address..][..block.size];
        }
        self.address += block.size / 2;
        &mut self.flash[2 * address..][..block.size]
    }

    fn read_block(&mut self, line: &mut File) -> io::Result<Vec<u8>> {
        self.is_busy = false;
        Ok(self.cells(&take_block(line)?).to_vec())
    }

    fn write_block(&mut self, line: &mut File) -> io::Result<()> {
        let block = take_block(line)?;
        let bytes = take(line, block.size)?;
        let is_lost = self.loses_writes || self.is_busy && !block.is_eeprom;
        self.is_busy = block.is_eeprom;
        let cells = self.cells(&block);
        if !is_lost {
            cells.copy_from_slice(&bytes);
        }
        Ok(())
    }

    /// Carries out one of the chip's own instructions for serial programming.
    fn instruct(&mut self, instruction: &[u8]) -> u8 {
        match instruction {
            [0x30, _, index, _] => return self.signature[usize::from(*index)],
            [0xAC, 0x80, ..] => {
                self.flash.fill(0xFF);
                self.eeprom.fill(0xFF);
            }
            _ => {}
        }
        0xFF
    }
}

pub fn stk500(chip: &mut Chip, command: u8, line: &mut File) -> io::Result<Vec<u8>> {
    const IN_STEP: u8 = 0x14;
    const DONE: u8 = 0x10;
    let mut result = Vec::new();
    match command {
        // The programmer's version, 1.16, decides that the command `E` has five bytes.
        b'A' => result.push(if take(line, 1)? == [0x82] { 16 } else { 1 }),
        b'B' => drop(take(line, 20)?),
        b'E' => drop(take(line, 5)?),
        b'U' => {
            let address = take(line, 2)?;
            chip.address = u16::from_le_bytes([address[0], address[1]]).into();
        }
        b'V' => result.push(chip.instruct(&take(line, 4)?)),
        b'd' => chip.write_block(line)?,
        b't' => result = chip.read_block(line)?,
        b'0' => chip.greetings += 1,
        _ => {}
    }
    assert_eq!(take(line, 1)?, b" ");
    // avrdude greets three times, and discards the first two answers by a clock.
    if command == b'0' && !chip.greetings.is_multiple_of(3) {
        return Ok(Vec::new());
    }
    Ok([&[IN_STEP], &result[..], &[DONE]].concat())
}

pub fn avr109(chip: &mut Chip, command: u8, line: &mut File) -> io::Result<Vec<u8>> {
    const ESCAPE: u8 = 27;
    match command {
        ESCAPE => return Ok(Vec::new()),
        b'S' => return Ok(b"CATERIN".to_vec()),
        b'V' => return Ok(b"10".to_vec()),
        b'p' => return Ok(b"S".to_vec()),
        b'a' => return Ok(b"Y".to_vec()),
        b'b' => return Ok(vec![b'Y', 0, 128]),
        b't' => return Ok(vec![0x44, 0]),
        b's' => return Ok(chip.signature.into_iter().rev().collect()),
        b'g' => return chip.read_block(line),
        b'T' => drop(take(line, 1)?),
        b'A' => {
            let address = take(line, 2)?;
            chip.address = u16::from_be_bytes([address[0], address[1]]).into();
        }
        b'B' => chip.write_block(line)?,
        b'P' | b'L' | b'E' => {}
        _ => return Ok(b"?".to_vec()),
    }
    Ok(b"\r".to_vec())
}
