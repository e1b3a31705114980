//! The platforms that `termina.yaml` can name, and the interrupts that each has.

use terminac_base::board::BOARDS;
use terminac_base::{Board, Device, Target, wording};
use terminac_hir::Emitter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    Posix,
    Rtems,
    FreeRtos,
    /// A chip by itself, of whose surroundings nothing is known.
    Chip(Device),
    Board(&'static Board),
}

const NAMES: [(&str, Platform); 3] = [
    ("posix-gcc", Platform::Posix),
    ("rtems5-leon3-nexysa7", Platform::Rtems),
    ("freertos10-stm32l432xx", Platform::FreeRtos),
];

/// The interrupts of the STM32L432, each with its number in the NVIC.
const STM32_INTERRUPTS: &str = "\
    wwdg=0 pvd=1 tamp_stamp=2 rtc_wkup=3 flash=4 rcc=5 exti0=6 exti1=7 exti2=8 exti3=9 exti4=10 \
    dma1_channel1=11 dma1_channel2=12 dma1_channel3=13 dma1_channel4=14 dma1_channel5=15 \
    dma1_channel6=16 dma1_channel7=17 adc1=18 can1_tx=19 can1_rx0=20 can1_rx1=21 can1_sce=22 \
    exti9_5=23 tim1_brk_tim15=24 tim1_up_tim16=25 tim1_trg_com_tim17=26 tim1_cc=27 tim2=28 \
    i2c1_ev=31 i2c1_er=32 spi1=35 usart1=37 usart2=38 exti15_10=40 rtc_alarm=41 spi3=51 \
    tim6_dac=54 tim7=55 dma2_channel1=56 dma2_channel2=57 dma2_channel3=58 dma2_channel4=59 \
    dma2_channel5=60 comp=64 lptim1=65 lptim2=66 usb=67 dma2_channel6=68 dma2_channel7=69 \
    lpuart1=70 quad_spi=71 i2c3_ev=72 i2c3_er=73 sai1=74 swpmi1=76 tsc=77 rng=80 fpu=81 crs=82";

const CHIP_PREFIX: &str = "avr-";

impl Platform {
    pub fn parse(name: &str) -> Result<Self, String> {
        if let Some(device) = name.strip_prefix(CHIP_PREFIX) {
            return Device::find(device).map(Self::Chip);
        }
        if let Some(board) = Board::find(name) {
            return Ok(Self::Board(board));
        }
        if let Some((_, platform)) = NAMES.into_iter().find(|&(known, _)| known == name) {
            return Ok(platform);
        }
        let nearest = Self::nearest_names(name);
        let hint = match &nearest[..] {
            [] => format!(
                "it may be one of `terminac boards`, `{CHIP_PREFIX}` and one of \
                 `terminac devices`, or one of {}",
                wording::quoted_list(NAMES.map(|(known, _)| known))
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
        known.extend(NAMES.map(|(known, _)| known));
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
            Self::Posix | Self::Rtems | Self::FreeRtos => {
                let entry = NAMES.into_iter().find(|&(_, platform)| platform == self);
                entry.map_or("", |(name, _)| name).to_owned()
            }
        }
    }

    pub fn target(self) -> Target {
        let foreign = |triple: &str| Target::parse(triple, None).expect("these triples are known");
        match self {
            Self::Posix => Target::host(),
            Self::Rtems => foreign("sparc-unknown-none"),
            Self::FreeRtos => foreign("thumbv7em-none-eabihf"),
            Self::Chip(device) => Target::avr(device),
            Self::Board(board) => board.target(),
        }
    }

    /// The chip, for a platform that names one.
    pub fn device(self) -> Option<Device> {
        match self {
            Self::Chip(device) => Some(device),
            Self::Board(board) => Some(board.device()),
            Self::Posix | Self::Rtems | Self::FreeRtos => None,
        }
    }

    pub fn board(self) -> Option<&'static Board> {
        match self {
            Self::Board(board) => Some(board),
            _ => None,
        }
    }

    /// The emitters that a flag can enable, by name.
    pub fn flagged_emitters(self) -> Vec<(String, Emitter)> {
        match self {
            Self::Posix | Self::Chip(_) | Self::Board(_) => {
                vec![("kbd_irq".to_owned(), Emitter::Keyboard)]
            }
            Self::Rtems => (0..16)
                .map(|number| (format!("irq_{number}"), Emitter::Interrupt { number }))
                .collect(),
            Self::FreeRtos => STM32_INTERRUPTS.split_whitespace().filter_map(interrupt).collect(),
        }
    }
}

/// Reads an entry such as `rcc=5`.
fn interrupt(entry: &str) -> Option<(String, Emitter)> {
    let (name, number) = entry.split_once('=')?;
    Some((format!("{name}_irq"), Emitter::Interrupt { number: number.parse().ok()? }))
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
