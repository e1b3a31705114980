//! Programs that move each of their own boxes exactly once, and do anything at all with references.

use crate::program::*;
use crate::support::Random;

const MUTABLE_OPTION: Kind = Kind::Lent { mutable: true };
const PARAMETER_KINDS: [Kind; 10] = [
    MUTABLE_OPTION,
    MUTABLE_OPTION,
    MUTABLE_OPTION,
    MUTABLE_OPTION,
    Kind::Lent { mutable: false },
    Kind::Box,
    Kind::Given,
    Kind::Flag,
    Kind::Contents { mutable: true },
    Kind::Contents { mutable: false },
];

/// A variable in scope.
#[derive(Clone, Copy)]
struct Known {
    variable: Variable,
    /// Whether it is a holder that has yet to be moved.
    full: bool,
    /// It cannot be filled again, and has to be full at the end of the branch.
    kept: bool,
    /// A surrounding `match` has borrowed it.
    hidden: bool,
}

struct Generator<'g> {
    random: &'g mut Random,
    procedures: Vec<Body>,
    scope: Vec<Known>,
    variables: usize,
    /// The variables up to this number are parameters, or belong to other bodies.
    last_parameter: usize,
    /// The statements that the body may still get. After that it only gives its boxes away.
    budget: usize,
    /// Whether the body is an action of a task that has a deque.
    has_deque: bool,
}

pub fn program(random: &mut Random) -> Program {
    let pool_sizes = [1 + random.below(4), 1 + random.below(2)];
    let mut generator = Generator {
        random,
        procedures: Vec::new(),
        scope: Vec::new(),
        variables: 0,
        last_parameter: 0,
        budget: 0,
        has_deque: false,
    };
    for _ in 0..=generator.random.below(3) {
        let kinds: Vec<Kind> = (0..=generator.random.below(3))
            .map(|_| generator.random.pick(&PARAMETER_KINDS))
            .collect();
        let procedure = generator.body(&kinds, 4);
        generator.procedures.push(procedure);
    }
    generator.has_deque = generator.random.percent(50);
    let next = generator.body(&[Kind::Box], 4);
    let mut start = generator.body(&[], 14);
    forward_last_boxes(&mut start.block, generator.random, true);
    Program { pool_sizes, procedures: generator.procedures, start, next }
}

/// Sends or continues with some of the boxes that an action frees last.
fn forward_last_boxes(block: &mut Block, random: &mut Random, may_continue: bool) {
    let Some(last) = block.last_mut() else { return };
    match last {
        Stmt::Free { held, .. } if random.percent(40) => {
            *last = Stmt::Forward { continued: may_continue && random.percent(50), held: *held };
        }
        // Some branch has to reach the action's `return`.
        Stmt::Match { blocks: [first, second], .. } | Stmt::If { blocks: [first, second], .. } => {
            forward_last_boxes(first, random, may_continue);
            forward_last_boxes(second, random, false);
        }
        _ => {}
    }
}

impl Generator<'_> {
    fn body(&mut self, kinds: &[Kind], most: usize) -> Body {
        self.budget = 1 + most / 4 + self.random.below(most);
        let params = kinds.iter().map(|&kind| self.declare(kind)).collect();
        self.last_parameter = self.variables;
        let mut block: Block =
            (0..self.random.below(3)).map(|_| Stmt::Declare(self.declare(Kind::Flag))).collect();
        while self.budget > 0 {
            self.stmt(&mut block);
        }
        self.close(&mut block, 0);
        Body { params, block }
    }

    fn declare(&mut self, kind: Kind) -> Variable {
        self.variables += 1;
        let variable = Variable { number: self.variables, kind };
        let full = matches!(kind, Kind::Box | Kind::Given);
        self.scope.push(Known { variable, full, kept: false, hidden: false });
        variable
    }

    fn known(&mut self, variable: Variable) -> &mut Known {
        self.scope.iter_mut().find(|known| known.variable == variable).unwrap()
    }

    fn pool(&mut self) -> usize {
        self.random.percent(3).into()
    }

    fn pick(&mut self, fits: impl Fn(&Known) -> bool) -> Option<Variable> {
        let visible = self.scope.iter().filter(|known| !known.hidden && fits(known));
        let variables: Vec<Variable> = visible.map(|known| known.variable).collect();
        if variables.is_empty() { None } else { Some(self.random.pick(&variables)) }
    }

    /// Picks an argument for a parameter of this kind, and moves it if the parameter is a holder.
    fn argument(&mut self, param: Kind) -> Option<Variable> {
        let variable = self.pick(|known| {
            let is_usable = if param.is_holder() {
                known.full && !known.kept
            } else {
                known.full || known.variable.kind != Kind::Box
            };
            known.variable.kind.suits(param) && is_usable
        })?;
        self.known(variable).full &= !param.is_holder();
        Some(variable)
    }

    /// Picks an option to write to.
    fn target(&mut self) -> Option<Variable> {
        self.pick(|known| known.variable.kind.suits(MUTABLE_OPTION) && !known.full)
    }

    fn alloc(&mut self, option: Variable) -> Stmt {
        self.known(option).full = option.kind == Kind::Slot;
        Stmt::Alloc { pool: self.pool(), option }
    }

    fn stmt(&mut self, block: &mut Block) {
        let before = self.scope.clone();
        let choice = self.random.below(if self.has_deque { 30 } else { 24 });
        if choice == 0 || self.scope.iter().all(|known| known.variable.kind == Kind::Flag) {
            let option = self.declare(Kind::Slot);
            self.budget = self.budget.saturating_sub(1);
            block.extend([Stmt::Declare(option), self.alloc(option)]);
            return;
        }
        let budget = self.budget;
        self.budget = budget.saturating_sub(1);
        let stmts =
            if choice < 24 { self.attempt(choice).map(|stmt| vec![stmt]) } else { self.deque() };
        if let Some(stmts) = stmts {
            block.extend(stmts);
        } else {
            self.scope = before;
            self.budget = budget;
        }
    }

    /// Returns `None` if the scope lacks a variable that this choice of statement needs.
    fn attempt(&mut self, choice: usize) -> Option<Stmt> {
        Some(match choice {
            1 | 2 => {
                let option = self.target()?;
                let alloc = self.alloc(option);
                self.perhaps_guarded(option, alloc)
            }
            3 => {
                let option = self.target()?;
                self.perhaps_guarded(option, Stmt::Clear(option))
            }
            4 | 5 => {
                let option = self.target()?;
                let held = self.argument(Kind::Box)?;
                self.known(option).full = option.kind == Kind::Slot;
                self.perhaps_guarded(option, Stmt::Store { option, held })
            }
            6 => Stmt::Free { held: self.argument(Kind::Box)?, pool: self.pool() },
            7 | 8 => Stmt::Touch(self.argument(Kind::Contents { mutable: false })?),
            9..=12 => self.call()?,
            13 | 14 => {
                let option = self.argument(Kind::Given)?;
                self.matching(option, Kind::Box)
            }
            15..=17 => {
                let mutable = self.random.percent(70);
                let option = self.argument(Kind::Lent { mutable })?;
                self.matching(option, Kind::Contents { mutable })
            }
            18..=20 => self.set_flag()?,
            21 | 22 => {
                let condition = self.condition(2, true);
                let end = self.plan();
                Stmt::If { condition, blocks: self.branches(&end, |_, _| None) }
            }
            _ => {
                let has_guard = self.random.percent(30);
                let guard = if has_guard { Some(self.condition(1, false)) } else { None };
                let end = self.scope.clone();
                Stmt::Loop { guard, body: self.branch(&end, None) }
            }
        })
    }

    /// An operation on the deque. A `put` comes with the `take` that makes room for it.
    fn deque(&mut self) -> Option<Block> {
        let option = self.target()?;
        self.known(option).full = true;
        let Some(held) = self.argument(Kind::Box) else { return Some(vec![Stmt::Take(option)]) };
        Some(match self.random.below(3) {
            0 => vec![Stmt::Take(option), Stmt::Put(held)],
            choice => vec![Stmt::Exchange { replaces: choice == 1, held, option }],
        })
    }

    fn set_flag(&mut self) -> Option<Stmt> {
        let last_parameter = self.last_parameter;
        let flag = self.pick(|known| {
            known.variable.kind == Kind::Flag && known.variable.number > last_parameter
        })?;
        let value = if self.random.percent(50) {
            Condition::Constant(true)
        } else {
            self.condition(1, false)
        };
        Some(Stmt::Set { flag, value })
    }

    /// A careful procedure writes to an option that it is lent only when it finds it empty.
    fn perhaps_guarded(&mut self, option: Variable, write: Stmt) -> Stmt {
        if option.kind == Kind::Slot || self.random.percent(40) {
            return write;
        }
        let otherwise = match write {
            Stmt::Store { held, .. } => vec![Stmt::Free { pool: self.pool(), held }],
            _ => Vec::new(),
        };
        Stmt::If {
            condition: Condition::Is { option, some: false },
            blocks: [vec![write], otherwise],
        }
    }

    fn call(&mut self) -> Option<Stmt> {
        let resource = self.random.below(self.procedures.len().max(1));
        let params = self.procedures.get(resource)?.params.clone();
        let args: Vec<Variable> =
            params.iter().map(|param| self.argument(param.kind)).collect::<Option<_>>()?;
        // The caller may count on the procedure to fill an option that it lends.
        for (&arg, param) in args.iter().zip(&params) {
            if param.kind == MUTABLE_OPTION && arg.kind == Kind::Slot && self.random.percent(50) {
                self.known(arg).full = true;
            }
        }
        Some(Stmt::Call { resource, args })
    }

    fn condition(&mut self, depth: usize, may_move: bool) -> Condition {
        if self.random.percent(40)
            && let Some(flag) = self.argument(Kind::Flag)
        {
            return Condition::Flag(flag);
        }
        let sides = |this: &mut Self| {
            Box::new([this.condition(depth - 1, may_move), this.condition(depth - 1, may_move)])
        };
        let option = match self.random.below(if depth == 0 { 7 } else { 10 }) {
            0..=3 => self.pick(|known| matches!(known.variable.kind, Kind::Lent { .. })),
            4 if may_move => self.argument(Kind::Given),
            7 => return Condition::Not(self.condition(depth - 1, may_move).into()),
            8 => return Condition::Both(sides(self)),
            9 => return Condition::Either(sides(self)),
            _ => None,
        };
        let Some(option) = option else { return Condition::Coin };
        Condition::Is { option, some: self.random.percent(50) }
    }

    fn matching(&mut self, option: Variable, binder_kind: Kind) -> Stmt {
        let borrows = binder_kind != Kind::Box;
        let by_default = self.random.percent(40);
        self.known(option).hidden = borrows;
        let end = self.plan();
        self.known(option).hidden = false;
        let binder = Variable { number: self.variables + 1, kind: binder_kind };
        let blocks = self.branches(&end, |this, is_first| {
            this.known(option).hidden = borrows && (is_first || !by_default);
            if is_first { Some(binder_kind) } else { None }
        });
        self.known(option).hidden = false;
        Stmt::Match { option, binder, blocks, by_default }
    }

    /// Chooses the state in which every branch of a statement leaves the holders.
    fn plan(&mut self) -> Vec<Known> {
        let mut end = self.scope.clone();
        for known in &mut end {
            let can_change = known.variable.kind == Kind::Slot || (known.full && !known.kept);
            known.full ^= can_change && !known.hidden && self.random.percent(20);
        }
        end
    }

    /// Generates two alternatives. `prepare` is told whether the first is next, and returns the
    /// kind of that one's binder.
    fn branches(
        &mut self,
        end: &[Known],
        prepare: impl Fn(&mut Self, bool) -> Option<Kind>,
    ) -> [Block; 2] {
        let before = self.scope.clone();
        [true, false].map(|is_first| {
            self.scope = before.clone();
            let binder = prepare(self, is_first);
            self.branch(end, binder)
        })
    }

    fn branch(&mut self, end: &[Known], binder: Option<Kind>) -> Block {
        for (known, end) in self.scope.iter_mut().zip(end) {
            known.kept = end.full && known.variable.kind != Kind::Slot;
        }
        let binder = binder.map(|kind| self.declare(kind));
        let mut block = Vec::new();
        for _ in 0..self.random.below(4) {
            if self.budget > 0 {
                self.stmt(&mut block);
            }
        }
        if let Some(reference) = binder
            && reference.kind != Kind::Box
            && self.random.percent(70)
        {
            block.push(Stmt::Touch(reference));
        }
        self.close(&mut block, end.len());
        for (at, end) in end.iter().enumerate() {
            match (self.scope[at].full, end.full) {
                (true, false) => self.give_away(&mut block, end.variable),
                (false, true) => block.push(self.alloc(end.variable)),
                _ => {}
            }
            self.scope[at].kept = end.kept;
        }
        block
    }

    /// Ends the variables after the first `outer`.
    fn close(&mut self, block: &mut Block, outer: usize) {
        while self.scope.len() > outer {
            let last = self.scope[self.scope.len() - 1];
            if last.full {
                self.give_away(block, last.variable);
            }
            self.scope.pop();
        }
    }

    fn give_away(&mut self, block: &mut Block, holder: Variable) {
        self.known(holder).full = false;
        let pool = self.pool();
        if holder.kind == Kind::Box {
            block.push(Stmt::Free { pool, held: holder });
            return;
        }
        self.variables += 1;
        let binder = Variable { number: self.variables, kind: Kind::Box };
        let blocks = [vec![Stmt::Free { pool, held: binder }], Vec::new()];
        block.push(Stmt::Match { option: holder, binder, blocks, by_default: false });
    }
}
