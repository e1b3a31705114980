//! The paths that reach one point of a body.
//!
//! Paths are merged where they meet, unless they differ both in a flag and in their boxes. A flag
//! is a `bool` variable that is never borrowed, and a later test of it tells those paths apart.

use super::cells::Cells;

/// Past this many, paths are merged whatever they hold. That can only add reports.
const MAX_PATHS: usize = 16;

/// The cells on each path. A point that cannot be reached has no paths.
#[derive(Clone, Default)]
pub struct Paths(Vec<Cells>);

impl Paths {
    pub fn one(cells: Cells) -> Self {
        Self(vec![cells])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many cells each path has.
    pub fn cell_count(&self) -> usize {
        self.0.first().map_or(0, Cells::len)
    }

    pub fn each(&mut self) -> impl Iterator<Item = &mut Cells> {
        self.0.iter_mut()
    }

    /// Keeps the paths that `narrow` returns.
    pub fn narrowed(self, narrow: impl FnMut(Cells) -> Option<Cells>) -> Self {
        Self(self.0.into_iter().filter_map(narrow).collect())
    }

    /// Adds the paths of `other`, and returns whether any of them is new.
    pub fn join(&mut self, other: Paths) -> bool {
        let mut grew = false;
        for cells in other.0 {
            if self.0.iter().any(|known| known.covers(&cells)) {
                continue;
            }
            grew = true;
            match self.0.iter().position(|known| known.is_like(&cells)) {
                Some(like) => self.0[like].absorb(cells),
                None if self.0.len() == MAX_PATHS => self.0[MAX_PATHS - 1].absorb(cells),
                None => self.0.push(cells),
            }
        }
        grew
    }

    /// All the paths as one.
    pub fn merged(self) -> Option<Cells> {
        let mut paths = self.0.into_iter();
        let mut all = paths.next()?;
        for cells in paths {
            all.absorb(cells);
        }
        Some(all)
    }
}
