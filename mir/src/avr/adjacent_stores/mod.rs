//! Keeps consecutive stores to an AVR's registers together, as timed sequences need.
//!
//! A code generator computes each value as late as it can, which may be between the store that
//! unlocks the watchdog and the one that must follow within four cycles. [`join`] makes such stores
//! one instruction. It runs last, so that no other pass has to look inside one.

mod bytes;
mod chains;
mod facts;

use la_arena::ArenaMap;

use crate::adjacent::{Core, Operands};
use crate::passes::{self, Context, dead_code};
use crate::*;
use bytes::Bytes;
use chains::Store;
use facts::Facts;

/// A longer chain is cut, which keeps the search for cuts from being quadratic.
const MOST_STORES: usize = 64;

/// Moves the reads that [`join`] may not move, those of a volatile variable or of EEPROM, ahead of
/// the stores before them. It has to run while each statement is still as it was written.
pub fn read_ahead(module: &mut Module) {
    for_each_body(module, read_ahead_in);
}

/// Makes each run of stores to registers one [`Op::Adjacent`].
pub fn join(module: &mut Module) {
    for_each_body(module, join_in);
}

/// Runs `pass` on each live function that has stores which might be joined.
fn for_each_body(module: &mut Module, pass: fn(&mut Body, &Context<'_>, &Core, &Facts)) {
    let Some(core) = module.target.device().map(Core::of) else { return };
    let functions = module.live_functions();
    passes::for_each_body(module, &functions, ArenaMap::default(), |body, context| {
        if let Some(facts) = Facts::gather(body, context, &core) {
            pass(body, context, &core, &facts);
        }
    });
}

fn read_ahead_in(body: &mut Body, context: &Context<'_>, _: &Core, facts: &Facts) {
    let space = |body: &Body, from: Value| body.pointer(context.types, from).access.space;
    // A read of EEPROM passes only stores to the same register, since others might write EEPROM.
    move_reads(body, facts, context, |body, earlier, store, from| {
        space(body, from) == Space::Eeprom && earlier.place == store.place
    });
    // A read of a variable passes only stores to fixed addresses, since a pointer might lead to it.
    move_reads(body, facts, context, |body, earlier, _, from| {
        space(body, from) == Space::Ram
            && facts.place(body, from).is_none()
            && earlier.place.base.is_none()
    });
}

/// `may_pass` says whether a read that is part of the second store may come before the first.
fn move_reads(
    body: &mut Body,
    facts: &Facts,
    context: &Context<'_>,
    may_pass: impl Fn(&Body, &Store, &Store, Value) -> bool,
) {
    for block in (0..body.blocks.len()).map(id::<Block>) {
        let insts = std::mem::take(&mut body.blocks[block].insts);
        let (mut stores, rest) = chains::stores(insts, body, facts, context.types);
        // A read can move no further up than the store with this index.
        let mut start = 0;
        for at in 1..stores.len() {
            let store = &stores[at];
            let Some(reads) =
                chains::volatile_reads(&stores[at - 1], store, body, facts, context.types)
            else {
                start = at;
                continue;
            };
            let passes =
                |earlier: &&Store| reads.iter().all(|&from| may_pass(body, earlier, store, from));
            let passed =
                stores[start..at].iter().rev().take(MOST_STORES).take_while(passes).count();
            if !reads.is_empty() {
                start = at - passed;
                let leads: Vec<Inst> = stores[start..=at]
                    .iter_mut()
                    .flat_map(|store| std::mem::take(&mut store.lead))
                    .collect();
                stores[start].lead = leads;
            }
        }
        let insts = &mut body.blocks[block].insts;
        for store in stores {
            store.emit(insts);
        }
        insts.extend(rest);
    }
}

fn join_in(body: &mut Body, context: &Context<'_>, core: &Core, facts: &Facts) {
    for block in (0..body.blocks.len()).map(id::<Block>) {
        let insts = std::mem::take(&mut body.blocks[block].insts);
        let (mut stores, rest) = chains::stores(insts, body, facts, context.types);
        for store in &mut stores {
            store.find_bit_change(body, facts, context.types, core);
        }
        let chains = stores.chunk_by(|previous, store| {
            chains::volatile_reads(previous, store, body, facts, context.types)
                .is_some_and(|reads| reads.is_empty())
        });
        let lengths: Vec<usize> = chains.map(<[_]>::len).collect();
        let mut stores = stores.into_iter();
        let mut insts = Vec::new();
        for len in lengths {
            let mut chain: Vec<Store> = stores.by_ref().take(len).collect();
            let bytes = Bytes::split(&mut chain, body, facts, context.types, core);
            emit_chain(chain, &bytes, body, core, &mut insts);
        }
        insts.extend(rest);
        body.blocks[block].insts = insts;
    }
    dead_code::run(body, context);
}

/// Emits a chain as few instructions as the processor's registers allow.
fn emit_chain(chain: Vec<Store>, bytes: &Bytes, body: &Body, core: &Core, insts: &mut Vec<Inst>) {
    let mut runs = Vec::new();
    let mut start = 0;
    while start < chain.len() {
        let fits = |&end: &usize| {
            Operands::allocate(core, body, &bytes.stores(&chain, start..end)).is_some()
        };
        let longest = (start + 2..=chain.len().min(start + MOST_STORES)).take_while(fits).last();
        let end = match longest {
            None => start + 1,
            Some(end) if end == chain.len() => end,
            Some(end) => (start + 1..=end)
                .max_by_key(|&cut| safety_of_cut(&chain, cut, bytes))
                .unwrap_or(end),
        };
        runs.push((end - start, bytes.stores(&chain, start..end)));
        start = end;
    }
    let mut chain = chain.into_iter();
    for (len, stores) in runs {
        let run: Vec<Store> = chain.by_ref().take(len).collect();
        if len == 1 {
            for store in run {
                store.emit(insts);
            }
            continue;
        }
        let position = run[0].inst.position;
        for store in run {
            store.emit_lead(insts);
        }
        insts.push(Inst { op: Op::Adjacent(stores.into()), result: None, trap: None, position });
    }
}

/// Ranks a cut before store number `cut`: the greater, the less likely it is to break a timed
/// sequence. Such a sequence writes one register twice, or opens by storing a constant key.
fn safety_of_cut(chain: &[Store], cut: usize, bytes: &Bytes) -> (bool, bool) {
    (chain[cut - 1].place != chain[cut].place, !bytes.is_constant(cut - 1))
}
