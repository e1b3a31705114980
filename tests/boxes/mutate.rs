//! Small changes of the kind that a careless edit makes.

use crate::program::*;
use crate::support::Random;

pub fn mutate(program: &mut Program, random: &mut Random) {
    let choice = random.below(program.procedures.len() + 3);
    let body = match choice {
        0 => &mut program.next,
        1 | 2 => &mut program.start,
        _ => &mut program.procedures[choice - 3],
    };
    change_within(&mut body.block, body.params.clone(), random);
}

/// Changes a statement of this block or of one inside it. `scope` has the variables from outside.
fn change_within(block: &mut Block, mut scope: Vec<Variable>, random: &mut Random) {
    if block.is_empty() {
        return;
    }
    let at = random.below(block.len());
    for stmt in &block[..at] {
        if let Stmt::Declare(variable) = *stmt {
            scope.push(variable);
        }
    }
    let inner = block[at].blocks().len();
    if inner == 0 || random.percent(40) {
        change(block, at, &scope, random);
        return;
    }
    let branch = random.below(inner);
    if branch == 0
        && let Stmt::Match { binder, .. } = &block[at]
    {
        scope.push(*binder);
    }
    change_within(&mut block[at].blocks()[branch], scope, random);
}

fn change(block: &mut Block, at: usize, scope: &[Variable], random: &mut Random) {
    let stmt = block[at].clone();
    match random.below(8) {
        0 => {
            block.remove(at);
        }
        1 => block.insert(at + 1 + random.below(block.len() - at), stmt),
        2 => {
            block.remove(at);
            block.insert(random.below(block.len() + 1), stmt);
        }
        3 => block[at] = Stmt::If { condition: Condition::Coin, blocks: [vec![stmt], Vec::new()] },
        4 => block[at] = Stmt::Loop { guard: None, body: vec![stmt] },
        5 => invert(&mut block[at]),
        _ => substitute(&mut block[at], scope, random),
    }
}

fn invert(stmt: &mut Stmt) {
    match stmt {
        Stmt::Alloc { pool, .. } | Stmt::Free { pool, .. } => *pool = 1 - *pool,
        Stmt::Set { value, .. } => *value = Condition::Not(value.clone().into()),
        Stmt::If { blocks, .. } => blocks.swap(0, 1),
        Stmt::Clear(option) => *stmt = Stmt::Alloc { pool: 0, option: *option },
        Stmt::Take(option) => *stmt = Stmt::Alloc { pool: 0, option: *option },
        Stmt::Exchange { replaces, .. } => *replaces = !*replaces,
        Stmt::Store { option, .. } => *stmt = Stmt::Clear(*option),
        _ => {}
    }
}

/// Puts another variable of the same kind in place of one that the statement names.
fn substitute(stmt: &mut Stmt, scope: &[Variable], random: &mut Random) {
    let mut named: Vec<&mut Variable> = match stmt {
        Stmt::Alloc { option, .. } | Stmt::Clear(option) | Stmt::Match { option, .. } => {
            vec![option]
        }
        Stmt::If { condition: Condition::Is { option, .. }, .. } => vec![option],
        Stmt::Free { held, .. } | Stmt::Forward { held, .. } | Stmt::Touch(held) => vec![held],
        Stmt::Set { flag, .. } | Stmt::If { condition: Condition::Flag(flag), .. } => vec![flag],
        Stmt::Take(variable) | Stmt::Put(variable) => vec![variable],
        Stmt::Store { option, held } | Stmt::Exchange { option, held, .. } => vec![option, held],
        Stmt::Call { args, .. } => args.iter_mut().collect(),
        Stmt::Declare(_) | Stmt::If { .. } | Stmt::Loop { .. } => return,
    };
    let variable = named.swap_remove(random.below(named.len()));
    let others: Vec<Variable> = scope
        .iter()
        .copied()
        .filter(|other| other.kind == variable.kind && other != variable)
        .collect();
    if !others.is_empty() {
        *variable = random.pick(&others);
    }
}
