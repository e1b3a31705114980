//! The platforms that `termina.yaml` can name, and the interrupts that each has.

use terminac_base::board::BOARDS;
use terminac_base::{Board, Device, Target, wording};
use terminac_hir::Emitter;

use super::foreign::{FOREIGN, Foreign};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    Posix,
    /// Hardware that the reference supports, and the kernel here has no port for.
    Foreign(&'static Foreign),
    /// A chip by itself, of whose surroundings nothing is known.
    Chip(Device),
    Board(&'static Board),
}

const HOST: &str = "posix-gcc";
const CHIP_PREFIX: &str = "avr-";

impl Platform {
    pub fn parse(name: &str) -> Result<Self, String> {
        if name == HOST {
            return Ok(Self::Posix);
        }
        if let Some(device) = name.strip_prefix(CHIP_PREFIX) {
            return Device::find(device).map(Self::Chip);
        }
        if let Some(board) = Board::find(name) {
            return Ok(Self::Board(board));
        }
        if let Some(foreign) = FOREIGN.iter().find(|foreign| foreign.name == name) {
            return Ok(Self::Foreign(foreign));
        }
        let nearest = Self::nearest_names(name);
        let hint = match &nearest[..] {
            [] => format!(
                "it may be one of `terminac boards`, `{CHIP_PREFIX}` and one of \
                 `terminac devices`, or one of {}",
                wording::quoted_list(other_names())
            ),
            [only] => format!("did you mean `{only}`?"),
            _ => format!(
                "the nearest names are {}",
                wording::quoted_list(nearest.iter().map(String::as_str))
            ),
        };
        Err(format!("unknown platform `{name}`; {hint}"))
    }

    /// The platforms that a wrong name may be part of, or else a misspelling of, best first.
    pub fn nearest_names(name: &str) -> Vec<String> {
        const SHORTEST_PART: usize = 3;
        const MOST_MISSPELLINGS: usize = 3;
        if let Ok(device) = Device::find(name) {
            return vec![Self::Chip(device).name()];
        }
        let mut known: Vec<&str> = BOARDS.iter().map(|board| board.name).collect();
        known.extend(other_names());
        let part = name.to_lowercase();
        let mut nearest = known.clone();
        nearest.retain(|whole| part.len() >= SHORTEST_PART && whole.contains(&part));
        if nearest.is_empty() {
            nearest = wording::nearest(name, known);
            nearest.truncate(MOST_MISSPELLINGS);
        }
        nearest.into_iter().map(str::to_owned).collect()
    }

    pub fn name(self) -> String {
        match self {
            Self::Chip(device) => format!("{CHIP_PREFIX}{}", device.name),
            Self::Board(board) => board.name.to_owned(),
            Self::Posix => HOST.to_owned(),
            Self::Foreign(foreign) => foreign.name.to_owned(),
        }
    }

    pub fn target(self) -> Target {
        match self {
            Self::Posix => Target::host(),
            Self::Foreign(foreign) => {
                Target::parse(foreign.triple, None).expect("these triples are known")
            }
            Self::Chip(device) => Target::avr(device),
            Self::Board(board) => board.target(),
        }
    }

    /// The chip, for a platform that names one.
    pub fn device(self) -> Option<Device> {
        match self {
            Self::Chip(device) => Some(device),
            Self::Board(board) => Some(board.device()),
            Self::Posix | Self::Foreign(_) => None,
        }
    }

    pub fn board(self) -> Option<&'static Board> {
        match self {
            Self::Board(board) => Some(board),
            _ => None,
        }
    }

    /// Whether its `SystemAPI` has the procedures that print.
    pub fn prints(self) -> bool {
        !matches!(self, Self::Foreign(Foreign { prints: false, .. }))
    }

    /// Whether its `SystemAPI` has `read`.
    pub fn reads(self) -> bool {
        !matches!(self, Self::Foreign(_))
    }

    /// The emitters that a flag can enable, by name.
    pub fn flagged_emitters(self) -> Vec<(String, Emitter)> {
        match self {
            Self::Posix | Self::Chip(_) | Self::Board(_) => {
                vec![("kbd_irq".to_owned(), Emitter::Keyboard)]
            }
            Self::Foreign(foreign) => foreign.emitters(),
        }
    }
}

/// The names of the platforms that are neither boards nor chips.
fn other_names() -> impl Iterator<Item = &'static str> {
    std::iter::once(HOST).chain(FOREIGN.iter().map(|foreign| foreign.name))
}

/// The flag that enables an emitter.
pub fn flag_for(emitter: &str) -> String {
    format!("enable-{}", emitter.replace('_', "-"))
}

/// The emitters for a chip's interrupts, which need no flag.
pub fn vector_emitters(device: &Device) -> impl Iterator<Item = (String, Emitter)> + use<> {
    device.vectors().map(|(name, number)| {
        (format!("{}_irq", name.to_lowercase()), Emitter::Interrupt { number })
    })
}
