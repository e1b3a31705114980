//! The statements with which an application watches its scheduler and its atomics.
//!
//! Each channel has a mark, which says whether its reader has a message or is at work on one. A
//! task that finds itself running while a more urgent one should be fails its action.

use super::class::Class;
use crate::application::*;

const IDLE: u8 = 0;
const WAITING: u8 = 1;
const AT_WORK: u8 = 2;
/// Each check costs flash, so a task watches only some channels.
const MOST_WATCHED: usize = 2;

pub fn declarations(application: &Application) -> String {
    let channels = application.channels.len();
    format!(
        "resource marks : AtomicArray<u8; {channels}> = {{ values = [{IDLE}; {channels}] }};
        resource working : Atomic<u32> = {{ value = 0 }};
        resource interruptions : Atomic<u16> = {{ value = 0 }};\n"
    )
}

fn port(application: &Application, class: &mut Class) -> String {
    class.access("marks", &format!("AtomicArrayAccess<u8; {}>", application.channels.len()))
}

fn set(application: &Application, class: &mut Class, channel: usize, mark: u8) -> String {
    format!("{}.store_index({channel}, {mark});\n", port(application, class))
}

pub fn before_send(application: &Application, class: &mut Class, channel: usize) -> String {
    set(application, class, channel, WAITING)
}

/// Runs the statements if the reader of a channel has finished with its last message.
pub fn if_idle(
    application: &Application,
    class: &mut Class,
    channel: usize,
    statements: &str,
) -> String {
    let marks = port(application, class);
    format!(
        "var mark : u8 = 0;
        {marks}.load_index({channel}, &mut mark);
        if mark == {IDLE} {{\n{statements}}}\n"
    )
}

/// The highest mark of a channel that a task may see, if the rules of scheduling limit it.
fn highest_mark(application: &Application, task: usize, channel: usize) -> Option<u8> {
    let own = application.priority(task);
    let reader = application.channels[channel].reader;
    if application.delays || reader == task || application.priority(reader) > own {
        return None;
    }
    // A less urgent writer can be preempted between its mark and its `send`.
    let writers_go_first =
        application.writers(channel).iter().all(|&writer| application.priority(writer) <= own);
    Some(if application.priority(reader) < own && writers_go_first { IDLE } else { WAITING })
}

/// The channels that a task watches, each with the highest mark that the task may see on it.
fn watched_channels(application: &Application, task: usize) -> Vec<(usize, u8)> {
    let mut watched = Vec::new();
    for channel in (0..application.channels.len()).rev() {
        if let Some(highest) = highest_mark(application, task, channel) {
            watched.push((channel, highest));
        }
    }
    watched.truncate(MOST_WATCHED);
    watched
}

/// Puts the marks of a task round the work that it does for a message.
pub fn around(application: &Application, class: &mut Class, channel: usize, work: &str) -> String {
    let task = application.channels[channel].reader;
    let working = class.atomic("working", "u32");
    let mut text = set(application, class, channel, AT_WORK)
        + &format!("{working}.store(0xFFFFFFFF);\n{work}");
    for (other, highest) in watched_channels(application, task) {
        text += &format!(
            "var mark{other} : u8 = 0;
            {}.load_index({other}, &mut mark{other});
            if mark{other} > {highest} {{ status = Failure(1); }}\n",
            port(application, class)
        );
    }
    text + &format!("{working}.store(0);\n") + &set(application, class, channel, IDLE)
}

/// Counts the times that a handler finds a task at work, and fails on seeing half of a store.
pub fn in_handler(class: &mut Class) -> String {
    let working = class.atomic("working", "u32");
    let interruptions = class.atomic("interruptions", "u16");
    format!(
        "var seen : u32 = 0;
        {working}.load(&mut seen);
        if seen == 0xFFFFFFFF {{
            var count : u16 = 0;
            {interruptions}.fetch_add(1, &mut count);
        }} else if seen != 0 {{
            status = Failure(2);
        }}\n"
    )
}
