//! What a run with the `transcript` setting leaves behind.

use super::Simulator;
use crate::failure::Result;

impl Simulator {
    /// The words that a test program reported.
    pub fn reported_words(&self) -> Result<Vec<u64>> {
        let report = self.scratch.read("report")?;
        Ok(report.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
    }

    /// What the program sent to its console.
    pub fn printed(&self) -> Result<Vec<u8>> {
        self.scratch.read("console")
    }
}
