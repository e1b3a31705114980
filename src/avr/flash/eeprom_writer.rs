//! The program that stores initial values in EEPROM, for a boot loader that cannot.

use terminac_backends::OptLevel;
use terminac_runtime::{self as runtime, EEPROM_WRITER};

use super::{Job, port};
use crate::avr::compiler;
use crate::avr::fit::check_fit;
use crate::avr::image::Image;
use crate::failure::{Failure, Result};

const SUCCESS: &str = "[EEPROM written]";
const FAILURE: &str = "[EEPROM faulty]";

pub struct EepromWriter {
    pub image: Image,
    baud: u32,
    clock_hz: u32,
}

impl EepromWriter {
    pub fn build(job: &Job<'_>) -> Result<Self> {
        let device = &job.firmware.device;
        if !runtime::has_console(device) {
            return Err(Failure::usage(format!(
                "this boot loader may not write EEPROM, and the {} has no USART on which a \
                 program could confirm doing so: use a programmer for `--eeprom`",
                device.name
            )));
        }
        let clock_hz = job.input.clock_hz;
        // Every USB adapter takes the slow rates, and the clock makes them most exactly.
        let baud = runtime::console_baud(clock_hz).min(9600);
        let values: Vec<String> = job.eeprom.iter().map(u8::to_string).collect();
        let header = format!(
            "#define F_CPU {clock_hz}UL\n#define BAUD {baud}UL\n#define SUCCESS \"{SUCCESS}\"\n\
             #define FAILURE \"{FAILURE}\"\n#define VALUES {}\n",
            values.join(",")
        );
        let files = vec![
            (EEPROM_WRITER.name.to_owned(), EEPROM_WRITER.text.to_owned()),
            ("eeprom_values.h".to_owned(), header),
        ];
        let compiler = compiler::for_device(device);
        let flags = compiler.object_flags(OptLevel::Os);
        let object = compiler.compile(&files, EEPROM_WRITER.name, &flags)?;
        let image = Image::link(&[object], device, 0)?;
        check_fit(&image, device, job.input.constraints.room, &[])?;
        Ok(Self { image, baud, clock_hz })
    }

    /// Listens to the board, which has to hold this program, until that has checked its work.
    pub fn await_verdict(&self, port: &str) -> Result {
        match port::listen_for(port, self.baud, &[SUCCESS, FAILURE])? {
            Some(SUCCESS) => Ok(()),
            Some(_) => Err(Failure::environment(
                "EEPROM does not read back as it was written, so it may be worn out",
            )),
            None => Err(Failure::environment(format!(
                "the EEPROM writer did not answer, so the clock may not be {} Hz",
                self.clock_hz
            ))),
        }
    }
}
