//! What is known on one path through a body, and how paths meet.
//!
//! A branch does not copy the state. It changes it and is then undone, so its cost depends only on
//! what it changes.

use std::collections::{BTreeMap, BTreeSet};

/// The entries that a branch changed, as it left them. `None` says that nothing is known.
pub type Changes<K, V> = BTreeMap<K, Option<V>>;

/// A point to which a [`Path`] can be undone.
#[derive(Clone, Copy)]
pub struct Mark(usize);

pub struct Path<K, V> {
    known: BTreeMap<K, V>,
    /// Each entry that was changed, with its earlier value.
    log: Vec<(K, Option<V>)>,
}

impl<K: Ord + Clone, V: Clone + PartialEq> Path<K, V> {
    pub fn new() -> Self {
        Self { known: BTreeMap::new(), log: Vec::new() }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.known.get(key)
    }

    /// The entries in order, starting at `first`.
    pub fn entries_from(&self, first: &K) -> impl Iterator<Item = (&K, &V)> {
        self.known.range(first..)
    }

    pub fn set(&mut self, key: K, value: Option<V>) {
        if self.get(&key) != value.as_ref() {
            let earlier = self.replace(key.clone(), value);
            self.log.push((key, earlier));
        }
    }

    fn replace(&mut self, key: K, value: Option<V>) -> Option<V> {
        match value {
            Some(value) => self.known.insert(key, value),
            None => self.known.remove(&key),
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.log.len())
    }

    pub fn keys_changed_since(&self, mark: Mark) -> BTreeSet<K> {
        self.log[mark.0..].iter().map(|(key, _)| key.clone()).collect()
    }

    /// Goes back to `mark`, and returns what had changed since.
    pub fn undo(&mut self, mark: Mark) -> Changes<K, V> {
        let mut changes = Changes::new();
        for (key, earlier) in self.log.split_off(mark.0).into_iter().rev() {
            let last = self.replace(key.clone(), earlier);
            changes.entry(key).or_insert(last);
        }
        changes
    }

    /// Becomes the path after `branches` meet, joining them in their order. An entry is known
    /// only if it is known on every branch.
    pub fn meet(&mut self, branches: Vec<Changes<K, V>>, mut join: impl FnMut(V, V) -> Option<V>) {
        let count = branches.len();
        // For each key, this holds its value on each branch, with one for a run of branches that
        // leave it alone, and the number of the branch after the last that changed it.
        let mut gathered: BTreeMap<K, (Vec<Option<V>>, usize)> = BTreeMap::new();
        for (number, changes) in branches.into_iter().enumerate() {
            for (key, value) in changes {
                let unchanged = self.get(&key);
                let (values, next) = gathered.entry(key).or_default();
                if *next < number {
                    values.push(unchanged.cloned());
                }
                values.push(value);
                *next = number + 1;
            }
        }
        for (key, (mut values, next)) in gathered {
            if next < count {
                values.push(self.get(&key).cloned());
            }
            let joined = values.into_iter().reduce(|so_far, value| join(so_far?, value?));
            self.set(key, joined.flatten());
        }
    }
}
