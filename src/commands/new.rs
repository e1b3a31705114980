//! `terminac new`.

use std::path::Path;

use terminac_base::{Board, Device};

use crate::cli::New;
use crate::failure::{Failure, Result};
use crate::input::platform::Platform;
use crate::output;

/// Each file's path and its text. A blank in the text is a word in braces.
type Template = &'static [(&'static str, &'static str)];

/// Each blank, with what goes in its place.
type Blanks = Vec<(&'static str, String)>;

macro_rules! template {
    ($folder:literal: $($path:literal),*) => {
        &[$(($path, include_str!(concat!("../../templates/", $folder, "/", $path)))),*]
    };
}

const GREETER: Template = template!("host": "termina.yaml", "app/app.fin", "src/tasks/greeter.fin");
const BLINKER: Template =
    template!("avr": "termina.yaml", "app/app.fin", "src/handlers/blinker.fin");

pub fn new(options: &New) -> Result {
    let platform = Platform::parse(&options.platform).map_err(Failure::usage)?;
    let folder = &options.name;
    let name = folder.file_name().ok_or(Failure::usage("give the project a name"))?;
    if folder.exists() && !is_empty_folder(folder) {
        return Err(Failure::usage(format!("`{}` already exists", folder.display())));
    }
    let Some((template, mut blanks)) = choose_template(platform) else {
        return Err(Failure::usage(format!(
            "the kernel has no port for `{}`; `terminac devices` shows which devices have one",
            platform.name()
        )));
    };
    blanks.push(("{platform}", platform.name()));
    // The name is filled in last, since it may itself look like a blank.
    blanks.push(("{name}", yaml_text(&name.to_string_lossy())));
    for &(path, text) in template.iter().chain(&[(".gitignore", "/output\n")]) {
        let mut text = text.to_owned();
        for (blank, value) in &blanks {
            text = text.replace(blank, value);
        }
        output::write(&folder.join(path), text.as_bytes(), false)?;
    }
    output::note(&format!(
        "made `{}`; in it, try `terminac run` and `terminac test`",
        folder.display()
    ));
    Ok(())
}

fn is_empty_folder(path: &Path) -> bool {
    path.read_dir().is_ok_and(|mut entries| entries.next().is_none())
}

/// Returns nothing for a platform on which no template would run.
fn choose_template(platform: Platform) -> Option<(Template, Blanks)> {
    if platform == Platform::Posix {
        return Some((GREETER, Vec::new()));
    }
    let device = platform.device().filter(terminac_runtime::has_port)?;
    // A chip is most likely on the best known board that has it.
    let likely_board = platform.board().or(Board::like(&device).next());
    let led = likely_board.and_then(|board| board.pins.led).unwrap_or("PB0");
    let (port, pin) = led.strip_prefix('P')?.split_at_checked(1)?;
    let first_register = device.register(&format!("PIN{port}"))?;
    let clock = match platform.board() {
        Some(_) => String::new(),
        None => clock_setting(&device, likely_board),
    };
    let blanks = vec![
        ("{port}", port.to_owned()),
        ("{pin}", pin.to_owned()),
        ("{address}", format!("0x{:02X}", first_register.address)),
        ("{clock}\n", clock),
    ];
    Some((BLINKER, blanks))
}

/// The lines of the manifest that give the clock of a chip whose board was not named.
fn clock_setting(device: &Device, likely_board: Option<&Board>) -> String {
    if let Some(board) = likely_board {
        return format!("clock: {}\n", board.clock_hz);
    }
    format!(
        "# Most chips leave the factory at 1 MHz. Give the clock that your {} really has.\n\
         clock: 1000000\n",
        device.name
    )
}

/// Quotes a name unless YAML would read it as it is.
fn yaml_text(name: &str) -> String {
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
        && !name.eq_ignore_ascii_case("null");
    if is_plain {
        return name.to_owned();
    }
    format!("'{}'", name.replace('\'', "''").replace(char::is_control, " "))
}
