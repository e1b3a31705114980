//! The platforms that `termina.yaml` can name, and the interrupts that each has.

use terminac_base::{Device, Target, wording};
use terminac_hir::Emitter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    Posix,
    Rtems,
    FreeRtos,
    Avr(Device),
}

const NAMES: [(&str, Platform); 3] = [
    ("posix-gcc", Platform::Posix),
    ("rtems5-leon3-nexysa7", Platform::Rtems),
    ("freertos10-stm32l432xx", Platform::FreeRtos),
];

/// The interrupts of the STM32L432, each with its number in the NVIC.
const STM32_INTERRUPTS: &str = "wwdg=0 pvd=1 tamp_stamp=2 rtc_wkup=3 flash=4 rcc=5 exti0=6 exti1=7 exti2=8 exti3=9 exti4=10 \
    dma1_channel1=11 dma1_channel2=12 dma1_channel3=13 dma1_channel4=14 dma1_channel5=15 dma1_channel6=16 \
    dma1_channel7=17 adc1=18 can1_tx=19 can1_rx0=20 can1_rx1=21 can1_sce=22 exti9_5=23 tim1_brk_tim15=24 \
    tim1_up_tim16=25 tim1_trg_com_tim17=26 tim1_cc=27 tim2=28 i2c1_ev=31 i2c1_er=32 spi1=35 usart1=37 usart2=38 \
    exti15_10=40 rtc_alarm=41 spi3=51 tim6_dac=54 tim7=55 dma2_channel1=56 dma2_channel2=57 dma2_channel3=58 \
    dma2_channel4=59 dma2_channel5=60 comp=64 lptim1=65 lptim2=66 usb=67 dma2_channel6=68 dma2_channel7=69 \
    lpuart1=70 quad_spi=71 i2c3_ev=72 i2c3_er=73 sai1=74 swpmi1=76 tsc=77 rng=80 fpu=81 crs=82";

impl Platform {
    pub fn parse(name: &str) -> Result<Self, String> {
        if let Some(device) = name.strip_prefix("avr-") {
            return Device::find(device).map(Self::Avr);
        }
        NAMES
            .into_iter()
            .find(|&(known, _)| known == name)
            .map(|(_, platform)| platform)
            .ok_or_else(|| {
                let known = NAMES.map(|(known, _)| known).into_iter().chain(["avr-atmega328p"]);
                format!(
                    "unknown platform `{name}`; the platforms are like {}",
                    wording::quoted_list(known)
                )
            })
    }

    pub fn name(self) -> String {
        match self {
            Self::Avr(device) => format!("avr-{}", device.name),
            _ => NAMES
                .into_iter()
                .find(|&(_, platform)| platform == self)
                .map_or("", |(name, _)| name)
                .to_owned(),
        }
    }

    pub fn target(self) -> Target {
        let foreign = |triple: &str| Target::parse(triple, None).expect("these triples are known");
        match self {
            Self::Posix => Target::host(),
            Self::Rtems => foreign("sparc-unknown-none"),
            Self::FreeRtos => foreign("thumbv7em-none-eabihf"),
            Self::Avr(device) => Target::avr(device),
        }
    }

    /// The chip, for a platform that names one.
    pub fn device(self) -> Option<Device> {
        self.target().device().copied()
    }

    /// The emitters that a flag can enable, by name.
    pub fn flagged_emitters(self) -> Vec<(String, Emitter)> {
        match self {
            Self::Posix | Self::Avr(_) => vec![("kbd_irq".to_owned(), Emitter::Keyboard)],
            Self::Rtems => (0..16)
                .map(|number| (format!("irq_{number}"), Emitter::Interrupt { number }))
                .collect(),
            Self::FreeRtos => {
                let entries =
                    STM32_INTERRUPTS.split_whitespace().filter_map(|entry| entry.split_once('='));
                entries
                    .filter_map(|(name, number)| {
                        Some((
                            format!("{name}_irq"),
                            Emitter::Interrupt { number: number.parse().ok()? },
                        ))
                    })
                    .collect()
            }
        }
    }
}

/// The flag that enables an emitter.
pub fn flag_for(emitter: &str) -> String {
    format!("enable-{}", emitter.replace('_', "-"))
}

/// An AVR's interrupts, which need no flag.
pub fn vector_emitters(device: &Device) -> impl Iterator<Item = (String, Emitter)> + use<> {
    device.vectors().map(|(name, number)| {
        (format!("{}_irq", name.to_lowercase()), Emitter::Interrupt { number })
    })
}
