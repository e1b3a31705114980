//! Runs outside tools in a folder of their own.

use std::process::{Command, Output};

use terminac_avr::Core;
use terminac_base::Device;

pub fn core(device: &str) -> Core {
    Core::of(&Device::find(device).unwrap())
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write(name, contents);
        folder
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    /// Runs a command, whose words are split at spaces.
    pub fn attempt(&self, line: &str) -> Output {
        let mut words = line.split_whitespace();
        let program = words.next().unwrap();
        let path =
            program.strip_prefix("./").map_or(program.into(), |local| self.0.path().join(local));
        let output = Command::new(path).args(words).current_dir(self.0.path()).output();
        output.unwrap_or_else(|error| panic!("cannot run `{line}`: {error}"))
    }

    /// Runs a command that must succeed, and returns what it printed.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.attempt(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

/// Assembly, linked with libgcc and libm but with no start-up code, so that it starts at address 0.
pub struct Linked {
    pub flash: Vec<u8>,
    folder: Folder,
}

impl Linked {
    #[track_caller]
    pub fn new(device: &str, assembly: &str) -> Self {
        let folder =
            Folder::with("code.s", format!(".section .init0,\"ax\",@progbits\n{assembly}\n"));
        folder.run(&format!("avr-gcc -mmcu={device} -nostartfiles code.s -lm -o code.elf"));
        folder.run("avr-objcopy -O binary -j .text code.elf code.bin");
        Self { flash: folder.read("code.bin"), folder }
    }

    pub fn symbols(&self) -> Vec<(String, u32)> {
        let symbol = |line: &str| {
            let [address, _, name] = line.split(' ').collect::<Vec<_>>()[..] else { return None };
            Some((name.to_owned(), u32::from_str_radix(address, 16).ok()?))
        };
        self.folder.run("avr-nm code.elf").lines().filter_map(symbol).collect()
    }

    pub fn address(&self, name: &str) -> u32 {
        self.symbols()
            .into_iter()
            .find(|(own, _)| own == name)
            .unwrap_or_else(|| panic!("no `{name}`"))
            .1
    }
}
