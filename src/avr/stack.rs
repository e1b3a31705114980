//! The size of each stack of an application, from its linked machine code and the kernel's design.

use terminac_avr::Core;
use terminac_avr::stack::{self, Assumptions, Bound, Entry, Unbounded};
use terminac_base::Device;

use super::externs;
use super::image::Image;
use crate::failure::{Failure, Result};
use crate::input::Input;

const SWITCH: &str = "termina_port_switch";
const RESET_VECTOR: u32 = 0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stack {
    pub name: String,
    pub bytes: u32,
}

struct Meter<'m> {
    image: &'m Image,
    core: Core,
    /// What is assumed from every root.
    assumed: Assumptions,
    /// Each task's name and the symbol of its loop.
    tasks: &'m [(String, String)],
    /// The most that any root so far needs of the main stack, once a trap has started it afresh.
    after_trap: u32,
}

/// The main stack, and then each task's. An interrupt runs on whichever stack it finds.
pub fn measure(
    input: &Input,
    image: &Image,
    device: &Device,
    tasks: &[(String, String)],
) -> Result<Vec<Stack>> {
    let core = Core::of(device);
    let assumed = externs::assumptions(input, image, &core)?;
    let mut meter = Meter { image, core, assumed, tasks, after_trap: 0 };
    let address_bytes = meter.core.return_address_bytes();
    let mut interrupt = 0;
    for symbol in &image.symbols {
        if symbol.name.starts_with(externs::HANDLER_PREFIX) && !symbol.is_weak {
            let depth = meter.depth(&symbol.name, Entry::Interrupt, None)?;
            interrupt = interrupt.max(address_bytes + depth);
        }
    }
    let main = address_bytes + meter.depth("main", Entry::Call, None)? + interrupt;
    let mut stacks = vec![Stack { name: "main".to_owned(), bytes: main }];
    // A task that has not started looks like one that has been switched out.
    let waiting = if tasks.is_empty() {
        0
    } else {
        address_bytes + meter.depth(SWITCH, Entry::Call, None)?
    };
    for (name, symbol) in tasks {
        let running = meter.depth("termina_task_entry", Entry::Call, Some(symbol))? + interrupt;
        stacks.push(Stack { name: name.clone(), bytes: running.max(waiting) });
    }
    stacks[0].bytes = main.max(meter.after_trap);
    Ok(stacks)
}

impl Meter<'_> {
    /// The stack that the code at a symbol can use, while the loop of `task` is the one that runs.
    fn depth(&mut self, root: &str, entry: Entry, task: Option<&str>) -> Result<u32> {
        let image = self.image;
        let address = image
            .address(root)
            .ok_or_else(|| Failure::internal(format!("the firmware has no `{root}`")))?;
        // Every task starts in the same dispatcher, but runs only its own loop.
        let others = self.tasks.iter().filter(|(_, symbol)| Some(symbol.as_str()) != task);
        let mut assumed = self.assumed.clone();
        assumed.unreached.extend(others.filter_map(|(_, symbol)| image.address(symbol)));
        if let Some(switch) = image.symbol(SWITCH) {
            assumed.switch = switch.address..switch.address + switch.size;
        }
        // In an interrupt, only leaving it switches tasks.
        if entry == Entry::Interrupt {
            assumed.idle.extend(image.address("termina_reschedule"));
        }
        let Bound { bytes, after_restart } =
            stack::bound(&image.flash, &self.core, address, entry, &assumed)
                .map_err(|why| self.refusal(address, why))?;
        self.after_trap = self.after_trap.max(after_restart);
        Ok(bytes)
    }

    fn refusal(&self, root: u32, why: Unbounded) -> Failure {
        let mut message = format!("the stack has no bound, because {}", explain(self.image, why));
        if self.assumed.foreign.contains(&root) {
            let handler = self.image.function_at(root).unwrap_or_default();
            message += &format!("\nThat happens in C's interrupt handler `{handler}`.");
            if why.reason != stack::NESTS {
                message += &format!(" {}", externs::HANDLER_ADVICE);
            }
        }
        Failure::program(message)
    }
}

/// A jump to the reset vector starts the program again, with no stack of its former life.
pub fn basic_assumptions() -> Assumptions {
    Assumptions { unreached: vec![RESET_VECTOR], ..Assumptions::default() }
}

/// Says which function does what, so that the stack has no bound.
pub fn explain(image: &Image, Unbounded { reason, address }: Unbounded) -> String {
    let name = image.function_at(address).map_or("the code".to_owned(), |name| format!("`{name}`"));
    format!("{name} {reason} (at {address:#x} in flash)")
}
