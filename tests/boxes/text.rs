//! A generated program as Termina. It declares only what it uses, as the language demands.

use crate::audit::{POOLS, TIMER};
use crate::program::*;

const DICE: &str = "interface IDice { procedure toss(&mut self, heads : &mut bool); };
resource class CDice provides IDice {
    state : u32;
    procedure toss(&mut self, heads : &mut bool) {
        self->state = self->state * 1664525 + 1013904223;
        *heads = self->state >= 0x80000000;
        return;
    }
};
resource dice : CDice = { state = 1 };
";

/// The action that empties the worker's deque, so that the auditor finds every block free.
const SWEEP: &str = "    action sweep(&priv self) {
        var left : Option<box u32> = None;
        self->shelf.take(&mut left);
        match left { case Some(last) => { last = 0; self->first.free(last); } case None => { } }
        return;
    }
";

/// The task that starts that action on each tick, after the worker's own work.
const SWEEPER: &str = "task class CSweeper {
    tick : sink TimeVal triggers wake;
    orders : out unit;
    action wake(&priv self, _now : TimeVal) { self->orders.send(null); return; }
};
resource shelf : Deque<u32; 1>;
channel orders : MsgQueue<unit; 1>;
#[priority(100)]
task sweeper : CSweeper = { tick <- sweep_tick, orders -> orders };
";

struct Printer<'p> {
    program: &'p Program,
    text: String,
    depth: usize,
    /// How many names of coins and iterators are taken.
    names: usize,
}

fn name(variable: Variable) -> String {
    format!("v{:03}", variable.number)
}

fn place(variable: Variable) -> String {
    if variable.kind.is_holder() { name(variable) } else { format!("*{}", name(variable)) }
}

/// The variable as an argument for a parameter of this kind.
fn argument(variable: Variable, param: Kind) -> String {
    if param.is_holder() || param == variable.kind {
        return name(variable);
    }
    match param {
        Kind::Lent { mutable: true } | Kind::Contents { mutable: true } => {
            format!("&mut {}", place(variable))
        }
        _ => format!("&({})", place(variable)),
    }
}

fn parameters(body: &Body) -> String {
    let parameter = |&param: &Variable| {
        let ty = match param.kind {
            Kind::Flag => "bool",
            Kind::Box => "box u32",
            Kind::Slot | Kind::Given => "Option<box u32>",
            Kind::Lent { mutable: true } => "&mut Option<box u32>",
            Kind::Lent { mutable: false } => "&Option<box u32>",
            Kind::Contents { mutable: true } => "&mut u32",
            Kind::Contents { mutable: false } => "&u32",
        };
        format!(", {} : {ty}", name(param))
    };
    body.params.iter().map(parameter).collect()
}

/// Puts `_` before each variable that a member names only once.
fn mark_unused(member: &str) -> String {
    let mut marked = member.to_owned();
    for word in member.split(|character: char| !character.is_alphanumeric()) {
        let is_variable =
            word.strip_prefix('v').is_some_and(|digits| digits.parse::<usize>().is_ok());
        if is_variable && member.matches(word).count() == 1 {
            marked = marked.replace(word, &format!("_{word}"));
        }
    }
    marked
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "    ".repeat(self.depth));
    }

    fn block(&mut self, head: &str, block: &Block) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
        for stmt in block {
            self.stmt(stmt);
        }
        self.depth -= 1;
        self.line("}");
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Prints the tosses that a condition needs, and returns the condition.
    fn condition(&mut self, condition: &Condition) -> String {
        match condition {
            Condition::Coin => {
                let coin = self.fresh("coin");
                self.line(&format!("var {coin} : bool = false; self->dice.toss(&mut {coin});"));
                coin
            }
            Condition::Constant(truth) => truth.to_string(),
            Condition::Flag(flag) => name(*flag),
            Condition::Is { option, some } => {
                format!("({} is {})", place(*option), if *some { "Some" } else { "None" })
            }
            Condition::Not(inner) => format!("({} == false)", self.condition(inner)),
            Condition::Both(sides) => {
                format!("({} && {})", self.condition(&sides[0]), self.condition(&sides[1]))
            }
            Condition::Either(sides) => {
                format!("({} || {})", self.condition(&sides[0]), self.condition(&sides[1]))
            }
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let line = match *stmt {
            // Every variable has to be read.
            Stmt::Declare(flag) if flag.kind == Kind::Flag => {
                format!("var {0} : bool = false; if {0} {{ }}", name(flag))
            }
            Stmt::Set { flag, ref value } => format!("{} = {};", name(flag), self.condition(value)),
            Stmt::Declare(option) => format!("var {} : Option<box u32> = None;", name(option)),
            Stmt::Alloc { pool, option } => {
                let option = argument(option, Kind::Lent { mutable: true });
                format!("self->{}.alloc({option});", POOLS[pool])
            }
            Stmt::Clear(option) => format!("{} = None;", place(option)),
            Stmt::Store { option, held } => format!("{} = Some({});", place(option), name(held)),
            Stmt::Free { pool, held } => {
                format!("{0} = 0; self->{1}.free({0});", name(held), POOLS[pool])
            }
            Stmt::Take(option) => format!("self->shelf.take(&mut {});", name(option)),
            Stmt::Put(held) => format!("self->shelf.put({});", name(held)),
            Stmt::Exchange { replaces, held, option } => {
                let operation = if replaces { "replace" } else { "try_put" };
                format!("self->shelf.{operation}({}, &mut {});", name(held), name(option))
            }
            Stmt::Forward { continued: true, held } => {
                format!("continue self->next({});", name(held))
            }
            Stmt::Forward { continued: false, held } => {
                format!("self->output.send({});", name(held))
            }
            Stmt::Touch(target) if target.kind == (Kind::Contents { mutable: false }) => {
                format!("if {} == 9 {{ }}", place(target))
            }
            Stmt::Touch(target) => format!("{} = 7;", place(target)),
            Stmt::Call { resource, ref args } => self.call(resource, args),
            Stmt::Match { option, binder, ref blocks, by_default } => {
                return self.matching(option, binder, blocks, by_default);
            }
            Stmt::If { ref condition, ref blocks } => return self.conditional(condition, blocks),
            Stmt::Loop { ref guard, ref body } => return self.for_loop(guard.as_ref(), body),
        };
        self.line(&line);
    }

    fn call(&self, resource: usize, args: &[Variable]) -> String {
        let pairs = args.iter().zip(&self.program.procedures[resource].params);
        let args: Vec<String> = pairs.map(|(&arg, param)| argument(arg, param.kind)).collect();
        format!("self->helper{resource}.work({});", args.join(", "))
    }

    fn conditional(&mut self, condition: &Condition, [then, otherwise]: &[Block; 2]) {
        let condition = self.condition(condition);
        self.block(&format!("if {condition}"), then);
        self.block("else", otherwise);
    }

    fn for_loop(&mut self, guard: Option<&Condition>, body: &Block) {
        let guard = match guard {
            Some(guard) => format!(" while {}", self.condition(guard)),
            None => String::new(),
        };
        let iterator = self.fresh("turn");
        self.block(&format!("for {iterator} : u8 in 0 .. {TURNS}{guard}"), body);
    }

    fn matching(
        &mut self,
        option: Variable,
        binder: Variable,
        blocks: &[Block; 2],
        by_default: bool,
    ) {
        let subject = match binder.kind {
            Kind::Contents { mutable } => argument(option, Kind::Lent { mutable }),
            _ => name(option),
        };
        self.line(&format!("match {subject} {{"));
        self.depth += 1;
        self.block(&format!("case Some({}) =>", name(binder)), &blocks[0]);
        self.block(if by_default { "case _ =>" } else { "case None =>" }, &blocks[1]);
        self.depth -= 1;
        self.line("}");
    }
}

impl Program {
    fn member(&self, head: &str, body: &Body, exit: &str) -> String {
        let mut printer = Printer { program: self, text: String::new(), depth: 2, names: 0 };
        for stmt in &body.block {
            printer.stmt(stmt);
        }
        mark_unused(&format!("    {head}\n{}        {exit}\n    }}\n", printer.text))
    }

    fn action(&self, head: &str, body: &Body) -> String {
        let head =
            format!("action {head} -> Status<i32> {{\n        let done : Status<i32> = Success;");
        self.member(&head, body, "return done;")
    }

    /// The fields for the `access` ports that some members use, and the connections of those ports.
    fn ports(&self, members: &str) -> (String, Vec<String>) {
        let mut ports: Vec<_> =
            POOLS.iter().map(|&pool| (pool.to_owned(), "Allocator<u32>".to_owned())).collect();
        ports.push(("dice".to_owned(), "IDice".to_owned()));
        ports.extend(
            (0..self.procedures.len()).map(|at| (format!("helper{at}"), format!("IHelper{at}"))),
        );
        ports.retain(|(port, _)| members.contains(&format!("self->{port}.")));
        let fields =
            ports.iter().map(|(port, ty)| format!("    {port} : access {ty};\n")).collect();
        (fields, ports.iter().map(|(port, _)| format!("{port} <-> {port}")).collect())
    }

    fn task(&self) -> String {
        let mut members = self.action("start(&priv self, _now : TimeVal)", &self.start);
        let sends = members.contains("self->output.");
        if sends || members.contains("self->next(") {
            members +=
                &self.action(&format!("next(&priv self{})", parameters(&self.next)), &self.next);
        }
        let has_deque = members.contains("self->shelf.");
        if has_deque {
            members += SWEEP;
        }
        let (mut fields, mut connections) = self.ports(&members);
        let mut peers = String::new();
        if has_deque {
            fields +=
                "    shelf : access DequeAccess<u32>;\n    orders : in unit triggers sweep;\n";
            connections.push("shelf <-> shelf, orders <- orders".to_owned());
            peers += &format!("emitter sweep_tick : {TIMER};\n{SWEEPER}");
        }
        if sends {
            fields += "    output : out box u32;\n    input : in box u32 triggers next;\n";
            connections.push("output -> queue, input <- queue".to_owned());
            peers += "channel queue : MsgQueue<box u32; 8>;\n";
        }
        connections.push("tick <- tick".to_owned());
        format!(
            "task class CWorker {{\n    tick : sink TimeVal triggers start;\n\
             {fields}{members}}};\n{peers}\
             emitter tick : {TIMER};\n#[priority(1)]\ntask worker : CWorker = {{ {} }};\n",
            connections.join(", ")
        )
    }

    fn resource(&self, at: usize) -> String {
        let body = &self.procedures[at];
        let head = format!("procedure work(&mut self{})", parameters(body));
        let member = self.member(&format!("{head} {{"), body, "return;");
        let (fields, connections) = self.ports(&member);
        let value = if fields.is_empty() {
            String::new()
        } else {
            format!(" = {{ {} }}", connections.join(", "))
        };
        format!(
            "interface IHelper{at} {{ {head}; }};\n\
             resource class CHelper{at} provides IHelper{at} {{\n\
             {fields}{member}}};\nresource helper{at} : CHelper{at}{value};\n"
        )
    }

    pub fn text(&self) -> String {
        let mut text = self.task();
        for at in (0..self.procedures.len()).rev() {
            if text.contains(&format!("<-> helper{at}")) {
                text = self.resource(at) + &text;
            }
        }
        if text.contains("<-> dice") { DICE.to_owned() + &text } else { text }
    }
}
