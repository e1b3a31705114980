//! Choosing the machine from the options, the manifest and the program's own text.

use terminac_base::{Board, Device, Target};
use terminac_frontend::termina::{self, Builtin, BuiltinKind};
use terminac_hir::Edition;

use super::Intent;
use super::manifest::{Manifest, TestProgram};
use super::platform::{self, Platform};
use crate::cli::{Backend, Common};
use crate::failure::{Failure, Result};

const DEFAULT_CLOCK_HZ: u32 = 16_000_000;

pub struct Machine {
    pub platform: Platform,
    /// It differs from the platform's own when an option says so.
    pub target: Target,
    /// The clock that an option or the manifest gives.
    stated_clock_hz: Option<u32>,
}

impl Machine {
    pub fn choose(
        options: &Common,
        manifest: Option<&Manifest>,
        test: Option<&TestProgram>,
        intent: Intent,
    ) -> Result<Self> {
        if let (Some(platform), Some(device)) = (options.platform, options.mcu)
            && platform.device() != Some(device)
        {
            return Err(Failure::usage(format!(
                "the platform `{}` does not have the {}: leave out `--platform` or `--mcu`",
                platform.name(),
                device.name
            )));
        }
        let platform = options.platform.or(test.and_then(TestProgram::usual_platform));
        let platform = platform.or(manifest.and_then(|manifest| manifest.platform));
        let platform = platform.unwrap_or(Platform::Posix);
        Ok(Self {
            platform,
            target: choose_target(options, platform, intent)?,
            stated_clock_hz: options.clock.or(manifest.and_then(|it| it.clock_on(platform))),
        })
    }

    /// The platform's board, unless an option has chosen a target that is not its chip.
    pub fn board(&self) -> Option<&'static Board> {
        let board = self.platform.board()?;
        (self.target == self.platform.target()).then_some(board)
    }

    /// The platform that the code is made for, which an option or a test can make another than
    /// the project's. There is none for a triple that no platform has.
    pub fn platform_built(&self) -> Option<Platform> {
        if self.target == self.platform.target() {
            return Some(self.platform);
        }
        if self.target == Target::host() {
            return Some(Platform::Posix);
        }
        self.device().map(Platform::Chip).filter(|chip| chip.target() == self.target)
    }

    /// A project for a chip keeps that chip when it is compiled for the host.
    fn device(&self) -> Option<Device> {
        self.target.device().copied().or(self.platform.device())
    }

    pub fn clock_hz(&self) -> u32 {
        let boards_own = self.board().map(|board| board.clock_hz);
        self.stated_clock_hz.or(boards_own).unwrap_or(DEFAULT_CLOCK_HZ)
    }

    /// Takes the target that a `.mir` file names, unless an option asked for another.
    pub fn follow_mir(&mut self, options: &Common, target: &Target) -> Result {
        if is_target_given(options) && self.target != *target {
            return Err(Failure::usage(format!(
                "this MIR was made for `{target}`, and cannot change its target"
            )));
        }
        self.target = target.clone();
        Ok(())
    }

    /// Takes the device that an `.ik` file names, unless an option asked for another machine.
    pub fn follow_ik(&mut self, options: &Common, device: Device) -> Result {
        let target = Target::avr(device);
        let is_other_device = options.mcu.is_some_and(|other| other != device)
            || options.platform.is_some_and(|platform| platform.device() != Some(device));
        let is_other_family = options.target.is_some() && self.target.triple() != target.triple();
        if is_other_device || is_other_family {
            return Err(Failure::usage(format!(
                "this program is for the {}: to change that, edit its `target` line",
                device.name
            )));
        }
        self.target = target;
        Ok(())
    }

    /// The platform's name, if that is the target and the kernel has no port for it.
    pub fn unported(&self) -> Option<String> {
        let has_port = crate::toolchain::of(&self.target).port().is_some();
        (!has_port && self.target == self.platform.target()).then(|| self.platform.name())
    }

    /// The names that a program can use without declaring them. The checks of the wiring ignore
    /// those that no setting asked for, and so all of them unless `is_application`.
    pub fn declarations(
        &self,
        manifest: Option<&Manifest>,
        test: Option<&TestProgram>,
        is_application: bool,
    ) -> termina::Platform {
        let mut declared = termina::Platform { is_test: test.is_some(), ..Default::default() };
        let mut emitters = Vec::new();
        if let Some(manifest) = manifest {
            declared.edition = manifest.edition;
            declared.tick = test.and_then(|test| test.tick).unwrap_or(manifest.tick);
            declared.print_len = manifest.print_len;
            declared.read_len = manifest.read_len;
            declared.prints = self.platform.prints();
            declared.reads = self.platform.reads();
            // The flags of a flat manifest speak of the application, and a test has its own wiring.
            if manifest.edition == Edition::Flat && test.is_none() {
                declared.builtins = manifest.enabled.clone();
            } else {
                emitters = self.platform.flagged_emitters();
            }
        }
        if !is_application {
            for builtin in &mut declared.builtins {
                builtin.enabled_at = None;
            }
        }
        let device = self.device();
        if manifest.is_none() || device.is_some() {
            emitters.extend(Platform::Posix.flagged_emitters());
        }
        emitters.extend(device.iter().flat_map(platform::vector_emitters));
        for (name, emitter) in emitters {
            if declared.builtins.iter().all(|builtin| builtin.name != name) {
                let kind = BuiltinKind::Emitter(emitter);
                declared.builtins.push(Builtin { name, kind, enabled_at: None });
            }
        }
        declared
    }
}

fn is_target_given(options: &Common) -> bool {
    options.target.is_some() || options.mcu.is_some() || options.platform.is_some()
}

fn choose_target(options: &Common, platform: Platform, intent: Intent) -> Result<Target> {
    if let Some(name) = &options.target {
        return Target::parse(name, options.mcu.or(platform.device())).map_err(Failure::usage);
    }
    if let Some(device) = options.mcu {
        return Ok(Target::avr(device));
    }
    let target = platform.target();
    let cannot_run = crate::toolchain::of(&target).port().is_none();
    if options.backend == Some(Backend::Cranelift) || cannot_run && intent == Intent::Test {
        return Ok(Target::host());
    }
    Ok(target)
}
