//! The serial port of a board.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::fs::{Access, Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions, QueueSelector};

use crate::failure::{Failure, Result};
use crate::output;
use crate::toolchain::process;

/// A sketch resets about 120 ms after the touch, and its port then disappears.
const TIME_TO_LEAVE: Duration = Duration::from_millis(1500);
const PAUSE: Duration = Duration::from_millis(20);

/// How long a board may take to answer or to appear. Writing 4 KiB of EEPROM takes 14 s.
fn patience() -> Duration {
    process::tool_timeout().min(Duration::from_secs(40))
}

/// Asks again and again until there is an answer, or the time is up.
fn wait_for<T>(limit: Duration, mut answer: impl FnMut() -> Option<T>) -> Option<T> {
    let started = Instant::now();
    while started.elapsed() < limit {
        if let Some(found) = answer() {
            return Some(found);
        }
        std::thread::sleep(PAUSE);
    }
    None
}

/// The paths in a folder whose names start with one of the prefixes, in order.
fn ports_in(folder: &Path, prefixes: &[&str]) -> Vec<String> {
    let Ok(entries) = std::fs::read_dir(folder) else { return Vec::new() };
    let mut ports = Vec::new();
    for entry in entries.flatten() {
        let name = entry.file_name();
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            ports.push(entry.path().to_string_lossy().into_owned());
        }
    }
    ports.sort();
    ports
}

fn at_most_one(prefixes: &[&str]) -> Result<Option<String>> {
    let mut ports = ports_in(Path::new("/dev"), prefixes);
    if ports.len() > 1 {
        return Err(Failure::usage(format!(
            "there are several serial ports ({}): choose one with `--port`",
            ports.join(", ")
        )));
    }
    Ok(ports.pop())
}

/// The port of the only board that is plugged in.
pub fn only_one() -> Result<String> {
    at_most_one(&["ttyACM", "ttyUSB"])?.ok_or_else(|| {
        Failure::usage(
            "no board is plugged in, or it is not at /dev/ttyACM* or /dev/ttyUSB*: \
             name its port with `--port`",
        )
    })
}

/// Refuses a port that only avrdude could use, such as one on the network.
pub fn check_is_device(port: &str) -> Result {
    if std::fs::metadata(port).is_ok_and(|file| file.file_type().is_char_device()) {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "`{port}` is not a serial port of this machine, which `--eeprom` needs for this boot loader"
    )))
}

/// Opens a port for raw bytes, with reads that never wait. Closing it drops the DTR line.
fn open(port: &str, baud: u32) -> Result<File> {
    let attempt = || -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = rustix::fs::open(port, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&file)?;
        settings.make_raw();
        settings.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD | ControlModes::HUPCL;
        settings.control_modes -= ControlModes::CRTSCTS | ControlModes::CSTOPB;
        settings.set_speed(baud)?;
        termios::tcsetattr(&file, OptionalActions::Now, &settings)?;
        termios::tcflush(&file, QueueSelector::IFlush)?;
        Ok(File::from(file))
    };
    attempt().map_err(|error| Failure::file("open the serial port", Path::new(port), &error))
}

/// Returns the first of the messages that the board sends, or nothing if none comes in time.
pub fn listen_for<'m>(port: &str, baud: u32, messages: &[&'m str]) -> Result<Option<&'m str>> {
    let mut file = open(port, baud)?;
    let mut heard = String::new();
    let verdict = wait_for(patience(), || {
        let mut bytes = [0; 256];
        match file.read(&mut bytes) {
            Ok(count) => heard += &String::from_utf8_lossy(&bytes[..count]),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) => return Some(Err(Failure::file("read", Path::new(port), &error))),
        }
        messages.iter().find(|message| heard.contains(**message)).map(|message| Ok(*message))
    });
    verdict.transpose()
}

/// Starts the boot loader of a board whose chip is its own USB device, and returns the boot
/// loader's port. That is a new device, so it may get another name than the firmware's.
pub fn enter_by_touch(named: Option<String>) -> Result<String> {
    // These are the names that such a board gets in /dev and in /dev/serial/by-id.
    const PREFIXES: [&str; 2] = ["ttyACM", "usb-"];
    let port = match named {
        Some(port) if port.starts_with("net:") => return Ok(port),
        Some(port) => Some(port),
        None => at_most_one(&PREFIXES[..1])?,
    };
    let path = Path::new(".").join(port.as_deref().unwrap_or("/dev/ttyACM0"));
    let folder = path.parent().unwrap_or(&path);
    let mut others = ports_in(folder, &PREFIXES);
    others.retain(|other| Path::new(other) != path);

    if let Some(port) = &port
        && path.exists()
    {
        drop(open(port, 1200)?);
        // If the port stays, the boot loader was running already.
        if wait_for(TIME_TO_LEAVE, || (!path.exists()).then_some(())).is_none() {
            return Ok(port.clone());
        }
    } else {
        output::note(
            "the board has no port while terminac's firmware runs: press its reset button",
        );
    }
    // A new port belongs to root for a moment, until udev has seen it.
    let is_usable = |port: &String| rustix::fs::access(port, Access::WRITE_OK).is_ok();
    let appeared = wait_for(patience(), || {
        let mut candidates = Vec::from_iter(port.clone());
        candidates.extend(ports_in(folder, &PREFIXES));
        candidates.into_iter().find(|port| !others.contains(port) && is_usable(port))
    });
    appeared.ok_or_else(|| {
        Failure::environment(format!(
            "no port that you may write to appeared in `{}`, and the board is as it was",
            folder.display()
        ))
    })
}
