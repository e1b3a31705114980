//! The reference's platforms that run an operating system of their own.

use terminac_hir::Emitter;

#[derive(Debug, PartialEq, Eq)]
pub struct Foreign {
    pub name: &'static str,
    pub triple: &'static str,
    interrupts: Interrupts,
    /// Whether its `SystemAPI` has the procedures that print.
    pub prints: bool,
}

#[derive(Debug, PartialEq, Eq)]
enum Interrupts {
    /// `irq_N`, for each number from the first to the last.
    Numbered(u8, u8),
    /// `X_irq`, for each entry `X=NUMBER`.
    Named(&'static str),
}

const LEON3: &str = "sparc-unknown-none";
const CORTEX_M4F: &str = "thumbv7em-none-eabihf";
const RV32IM: &str = "riscv32im-unknown-none-elf";
const STM32: Interrupts = Interrupts::Named(STM32_INTERRUPTS);
const PLIC: Interrupts = Interrupts::Numbered(1, 31);

pub static FOREIGN: [Foreign; 8] = [
    Foreign { prints: true, ..silent("rtems5-leon3-nexysa7", LEON3, Interrupts::Numbered(0, 15)) },
    silent("rtems5-leon3sf-nexysa7", LEON3, Interrupts::Numbered(1, 15)),
    silent("freertos10-stm32l432xx", CORTEX_M4F, STM32),
    silent("freertos10-stm32l432-nucleol432kc", CORTEX_M4F, STM32),
    silent("rtems6-zynq7000-pynqz2", "armv7a-none-eabihf", Interrupts::Named(ZYNQ_INTERRUPTS)),
    silent("rtems6-rv32im-spike", RV32IM, PLIC),
    silent("rtems6-noel32im-artya7", RV32IM, PLIC),
    // No triple has the float unit without compressed instructions, which this core lacks.
    silent("rtems6-noel32imafd-artya7", RV32IM, PLIC),
];

/// The name that Termina 0.6.0 gave to a platform of 0.5.0.
pub fn newer_name(name: &str) -> Option<&'static str> {
    match name {
        "rtems5-leon3-nexysa7" => Some("rtems5-leon3sf-nexysa7"),
        "freertos10-stm32l432xx" => Some("freertos10-stm32l432-nucleol432kc"),
        _ => None,
    }
}

/// A platform whose `SystemAPI` has only the time.
const fn silent(name: &'static str, triple: &'static str, interrupts: Interrupts) -> Foreign {
    Foreign { name, triple, interrupts, prints: false }
}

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

/// The interrupts of the Zynq-7000, each with its number in the GIC.
const ZYNQ_INTERRUPTS: &str = "\
    cpu_0=32 cpu_1=33 l2_cache=34 ocm=35 pmu_0=37 pmu_1=38 xadc=39 dvi=40 swdt=41 ttc_0_0=42 \
    ttc_1_0=43 ttc_2_0=44 dmac_abort=45 dmac_0=46 dmac_1=47 dmac_2=48 dmac_3=49 smc=50 \
    quad_spi=51 gpio=52 usb_0=53 ethernet_0=54 ethernet_0_wakeup=55 sdio_0=56 i2c_0=57 spi_0=58 \
    uart_0=59 can_0=60 fpga_0=61 fpga_1=62 fpga_2=63 fpga_3=64 fpga_4=65 fpga_5=66 fpga_6=67 \
    fpga_7=68 ttc_0_1=69 ttc_1_1=70 ttc_2_1=71 dmac_4=72 dmac_5=73 dmac_6=74 dmac_7=75 usb_1=76 \
    ethernet_1=77 ethernet_1_wakeup=78 sdio_1=79 i2c_1=80 spi_1=81 uart_1=82 can_1=83 fpga_8=84 \
    fpga_9=85 fpga_10=86 fpga_11=87 fpga_12=88 fpga_13=89 fpga_14=90 fpga_15=91 parity=92";

impl Foreign {
    pub fn emitters(&self) -> Vec<(String, Emitter)> {
        match self.interrupts {
            Interrupts::Numbered(first, last) => (first..=last).map(numbered).collect(),
            Interrupts::Named(table) => table.split_whitespace().filter_map(named).collect(),
        }
    }
}

fn numbered(number: u8) -> (String, Emitter) {
    (format!("irq_{number}"), Emitter::Interrupt { number: number.into() })
}

/// Reads an entry such as `rcc=5`.
fn named(entry: &str) -> Option<(String, Emitter)> {
    let (name, number) = entry.split_once('=')?;
    Some((format!("{name}_irq"), Emitter::Interrupt { number: number.parse().ok()? }))
}
