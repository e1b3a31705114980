//! Whether an image fits its device, and what takes the room if it does not.

use terminac_base::Device;

use super::image::Image;
use super::stack::Stack;
use crate::failure::{Failure, Result};

/// Explains why an image does not fit, if it does not. `room` is the flash that a boot loader
/// leaves, if there is one. `stacks` are not yet part of the image.
pub fn check_fit(image: &Image, device: &Device, room: Option<u32>, stacks: &[Stack]) -> Result {
    let flash = image.flash.len() as u32;
    if flash > room.unwrap_or(device.flash_bytes) {
        let limit = match room {
            Some(room) => format!("the boot loader leaves {room}"),
            None => format!("the {} has {}", device.name, device.flash_bytes),
        };
        let problem = format!("the program needs {flash} bytes of flash, but {limit}");
        return Err(refusal(&problem, image.contents(false)));
    }
    let ram = image.static_bytes + stacks.iter().map(|stack| stack.bytes).sum::<u32>();
    if ram > device.ram_bytes {
        let problem = format!(
            "the program needs {ram} bytes of RAM, but the {} has {}",
            device.name, device.ram_bytes
        );
        return Err(refusal(&problem, users_of_ram(image, stacks)));
    }
    // An address in flash has 16 bits.
    if image.end_of_tables().is_some_and(|end| end > 1 << 16) {
        return Err(tables_out_of_reach(image));
    }
    Ok(())
}

fn users_of_ram(image: &Image, stacks: &[Stack]) -> Vec<(String, u32)> {
    let mut users = image.contents(true);
    let padding = image.static_bytes.saturating_sub(users.iter().map(|(_, bytes)| bytes).sum());
    if padding > 0 {
        users.push(("padding for alignment".to_owned(), padding));
    }
    for stack in stacks {
        users.push((format!("the stack of {}", stack.name), stack.bytes));
    }
    users
}

fn tables_out_of_reach(image: &Image) -> Failure {
    let advice = if image.origin > 0 {
        format!("this image starts at {:#X}, so keep its tables and strings in `ram`", image.origin)
    } else {
        "make them smaller, or move some to RAM".to_owned()
    };
    let problem = format!("constant tables must lie in the first 64 KiB of flash: {advice}");
    refusal(&problem, image.contents(false))
}

/// `users` are the name and the size of each thing in the memory that has the problem.
fn refusal(problem: &str, mut users: Vec<(String, u32)>) -> Failure {
    const MOST_SHOWN: usize = 6;
    users.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    let mut message = format!("{problem}. The largest users are:");
    for (name, bytes) in users.iter().take(MOST_SHOWN) {
        message += &format!("\n{bytes:>8}  {name}");
    }
    Failure::program(message)
}
