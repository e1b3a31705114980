//! `terminac new`.

use std::path::Path;

use terminac_base::{Board, Device, SourceMap};

use crate::cli::New;
use crate::failure::{Failure, Result};
use crate::input::manifest::{self, TestProgram, edit};
use crate::input::platform::Platform;
use crate::{input, output};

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
const LIBRARY: Template = template!("library": "termina.yaml", "src/prefix/levels.fin");
const TEST_PROGRAM: &str = include_str!("../../templates/test/test.fin");

pub fn new(options: &New) -> Result {
    if options.test {
        return new_test(&options.name.to_string_lossy());
    }
    let platform = Platform::parse(&options.platform).map_err(Failure::usage)?;
    let folder = &options.name;
    let name = folder.file_name().ok_or(Failure::usage("give the project a name"))?;
    if folder.exists() && !is_empty_folder(folder) {
        return Err(Failure::usage(format!("`{}` already exists", folder.display())));
    }
    let prefix = module_prefix(&name.to_string_lossy());
    let chosen = if options.lib {
        Some((LIBRARY, vec![("{prefix}", prefix.clone())]))
    } else {
        choose_template(platform)
    };
    let Some((template, mut blanks)) = chosen else {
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
        output::write(&folder.join(path.replace("prefix", &prefix)), text.as_bytes(), false)?;
    }
    let next = if options.lib { "`terminac test`" } else { "`terminac run` and `terminac test`" };
    output::note(&format!("made `{}`; in it, try {next}", folder.display()));
    Ok(())
}

/// The first part of a library's import paths, which is as near to its name as a path can be.
fn module_prefix(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    let mut words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).collect();
    words.retain(|word| !word.is_empty());
    if words.first().is_none_or(|word| word.starts_with(|c: char| c.is_ascii_digit())) {
        words.insert(0, "lib");
    }
    words.join("_")
}

/// Writes a test program, and lists it in the manifest.
fn new_test(name: &str) -> Result {
    if !TestProgram::is_name(name) {
        return Err(Failure::usage("the name of a test has only letters, digits and `_`"));
    }
    let project = input::current_project()?;
    let folder = Path::new(TestProgram::PARENT_FOLDER).join(name);
    if project.join(&folder).exists() && !is_empty_folder(&project.join(&folder)) {
        return Err(Failure::usage(format!("`{}` already exists", folder.display())));
    }
    let entry = format!("{}: {{ platforms: [posix-gcc], timeout: 10 }}", yaml_text(name));
    let path = project.join(manifest::FILE_NAME);
    let edited = edit::rewrite(&path, &mut SourceMap::default(), |it| edit::add_test(it, &entry));
    let root = folder.join(TestProgram::ROOT_FILE);
    output::write(&project.join(&root), TEST_PROGRAM.as_bytes(), false)?;
    match edited.filter(|(_, after)| after.tests.iter().any(|test| test.name == name)) {
        Some((text, _)) => output::replace(&path, text.as_bytes())?,
        None => output::note(&format!("see that termina.yaml has `{entry}` under `tests`")),
    }
    output::note(&format!("made `{}`; try `terminac test`", root.display()));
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
