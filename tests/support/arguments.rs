//! The command line of a test that has a `main` of its own.

pub struct Arguments(Vec<String>);

impl Arguments {
    pub fn read() -> Self {
        Self(std::env::args().skip(1).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|argument| argument == name)
    }

    /// The word after an option, if the option is given.
    pub fn value(&self, name: &str) -> Option<&str> {
        let at = self.0.iter().position(|argument| argument == name)?;
        let Some(value) = self.0.get(at + 1) else { panic!("{name} needs a value") };
        Some(value)
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        let text = self.value(name)?;
        let Ok(number) = text.parse() else { panic!("{name} needs a number, not `{text}`") };
        Some(number)
    }
}
