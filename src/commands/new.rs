//! `terminac new`.

use crate::cli::New;
use crate::failure::{Failure, Result};
use crate::input::platform::Platform;
use crate::output;

macro_rules! template {
    ($folder:literal: $($path:literal),*) => {
        &[$(($path, include_str!(concat!("../../templates/", $folder, "/", $path)))),*]
    };
}

const GREETER: &[(&str, &str)] =
    template!("host": "termina.yaml", "app/app.fin", "src/tasks/greeter.fin");
const BLINKER: &[(&str, &str)] =
    template!("avr": "termina.yaml", "app/app.fin", "src/handlers/blinker.fin");

pub fn new(options: &New) -> Result {
    let platform = Platform::parse(&options.platform).map_err(Failure::usage)?;
    let name = options
        .name
        .file_name()
        .map(|name| name.to_string_lossy())
        .ok_or(Failure::usage("give the project a name"))?;
    if options.name.exists()
        && options.name.read_dir().map_or(true, |mut entries| entries.next().is_some())
    {
        return Err(Failure::usage(format!("`{}` already exists", options.name.display())));
    }
    let mut blanks = vec![("{platform}", platform.name())];
    let files = match platform {
        Platform::Avr(device) if terminac_runtime::has_port(&device) && device.port_b != 0 => {
            // Where the Arduino with this device has its LED, if that is on port B.
            let pin = match device.name {
                "atmega1280" | "atmega2560" => 7,
                name if name.starts_with("atmega328") || name.starts_with("atmega168") => 5,
                _ => 0,
            };
            blanks.extend([
                ("{pin}", pin.to_string()),
                ("{address}", format!("0x{:02X}", device.port_b - 2)),
            ]);
            BLINKER
        }
        Platform::Posix => GREETER,
        _ => {
            return Err(Failure::usage(format!(
                "the kernel has no port for `{}`; `terminac devices` shows which devices have one",
                platform.name()
            )));
        }
    };
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    blanks.push((
        "{name}",
        if is_plain {
            name.to_string()
        } else {
            format!("'{}'", name.replace('\'', "''").replace(char::is_control, " "))
        },
    ));
    for (path, text) in files.iter().chain(&[(".gitignore", "/output\n")]) {
        let text = blanks
            .iter()
            .fold((*text).to_owned(), |text, (blank, value)| text.replace(blank, value));
        output::write(&options.name.join(path), text.as_bytes(), false)?;
    }
    output::note(&format!(
        "made `{}`; in it, try `terminac run` and `terminac test`",
        options.name.display()
    ));
    Ok(())
}
