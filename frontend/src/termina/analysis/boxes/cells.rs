//! What each variable that can reach a box may hold, at one point of a body.
//!
//! A box has exactly one owner. Every other way to it, such as the option that it was taken from or
//! a reference to its contents, names that owner, and so learns of each move and of the box's end.

use std::collections::BTreeMap;

use terminac_base::Span;

use super::origins::Node;

/// The number of a variable. The parameters come first, and the variables in scope follow them.
pub type Cell = usize;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// The option is `None`.
    Nothing,
    /// A box that came from this place, and that this cell has to give away.
    Owned(Node, Duty),
    /// The box that another cell owns.
    Shared(Cell),
    /// A box that has been freed, sent or passed on.
    Ended,
    /// A box that outlives the body, and that is not the body's to give away.
    Lasting,
    /// A box that cannot be followed, after an error or through a port that leads nowhere.
    Unknown,
    /// The cell is a flag, and has nothing to do with boxes.
    Flag(bool),
}

/// Why a cell still owns a box, which decides how the loss of that box is reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Duty {
    /// It was given the box, and has not moved it.
    Filled,
    /// `is` counted as its move, but moved nothing.
    Tested,
    /// A `match` that may leave variants out had no case for this one.
    Unmatched,
}

/// Each value that a cell may have, with one place where it got that value.
pub type Values = BTreeMap<Value, Span>;

#[derive(Clone, Default)]
pub struct Cells(pub Vec<Values>);

impl Cells {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn push(&mut self, values: Values) -> Cell {
        self.0.push(values);
        self.len() - 1
    }

    /// Lets each cell hold, besides its own values, those that it may hold in `other`.
    pub fn absorb(&mut self, other: Cells) {
        for (values, more) in self.0.iter_mut().zip(other.0) {
            for (value, since) in more {
                values.entry(value).or_insert(since);
            }
        }
    }

    /// Whether each cell may already hold all that it may in `other`.
    pub fn covers(&self, other: &Cells) -> bool {
        let mut pairs = self.0.iter().zip(&other.0);
        pairs.all(|(values, more)| more.keys().all(|value| values.contains_key(value)))
    }

    /// Whether the two agree in all their flags, or in all else.
    pub fn is_like(&self, other: &Cells) -> bool {
        let mut flags_agree = true;
        let mut boxes_agree = true;
        for (values, others) in self.0.iter().zip(&other.0) {
            if values.keys().eq(others.keys()) {
                continue;
            }
            match values.keys().next() {
                Some(Value::Flag(_)) => flags_agree = false,
                _ => boxes_agree = false,
            }
            if !flags_agree && !boxes_agree {
                return false;
            }
        }
        true
    }

    /// Keeps the paths on which a flag has this value.
    pub fn with_flag(mut self, flag: Cell, truth: bool) -> Option<Cells> {
        self.0[flag].remove(&Value::Flag(!truth));
        if self.0[flag].is_empty() { None } else { Some(self) }
    }

    /// Keeps the paths on which an option is `Some`, or those on which it is `None`.
    pub fn assuming(mut self, cell: Cell, is_some: bool) -> Option<Cells> {
        self.0[cell].retain(|&value, _| (value != Value::Nothing) == is_some);
        if self.0[cell].is_empty() {
            return None;
        }
        if !is_some {
            self.redirect(cell, &Values::new());
        }
        Some(self)
    }

    /// What a reference into the cell's box may point to.
    pub fn view(&self, cell: Cell) -> Values {
        let seen = |(&value, &since): (&Value, &Span)| match value {
            Value::Owned(..) => (Value::Shared(cell), since),
            _ => (value, since),
        };
        self.0[cell].iter().map(seen).collect()
    }

    /// Makes `to` the owner of the box in `from`, which goes on pointing to it.
    pub fn transfer(&mut self, from: Cell, to: Cell, span: Span) {
        let moved = |(&value, &since): (&Value, &Span)| match value {
            Value::Owned(source, _) => (Value::Owned(source, Duty::Filled), span),
            _ => (value, since),
        };
        let values = self.0[from].iter().map(moved).collect();
        self.disown(from, Value::Shared(to), span);
        self.0[to] = values;
    }

    /// Takes the cell's box from it. Every way to that box, this cell included, becomes `fate`.
    pub fn disown(&mut self, cell: Cell, fate: Value, span: Span) {
        self.0[cell] = self.view(cell);
        self.redirect(cell, &Values::from([(fate, span)]));
    }

    /// Gives `fates` to each cell that shares the box of `owner`, in place of that box.
    pub fn redirect(&mut self, owner: Cell, fates: &Values) {
        for values in &mut self.0 {
            if values.remove(&Value::Shared(owner)).is_some() {
                values.extend(fates);
            }
        }
    }

    /// Notes why the cell may be left with its box.
    pub fn excuse(&mut self, cell: Cell, duty: Duty, span: Span) {
        let excused = |(&value, &since): (&Value, &Span)| match value {
            Value::Owned(source, Duty::Filled) => (Value::Owned(source, duty), span),
            _ => (value, since),
        };
        self.0[cell] = self.0[cell].iter().map(excused).collect();
    }

    /// Each box that the cell may own: where it came from, why it is there, and since when.
    pub fn owned(&self, cell: Cell) -> impl Iterator<Item = (Node, Duty, Span)> {
        self.0[cell].iter().filter_map(|(&value, &since)| match value {
            Value::Owned(source, duty) => Some((source, duty, since)),
            _ => None,
        })
    }
}
