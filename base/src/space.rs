//! The memories that a pointer can point into.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Space {
    #[default]
    Ram,
    /// Program memory, on a target where it has addresses and instructions of its own.
    Flash,
    /// EEPROM is reached through the runtime, on any target.
    Eeprom,
}

impl Space {
    pub const ALL: [Space; 3] = [Self::Ram, Self::Flash, Self::Eeprom];

    pub fn name(self) -> &'static str {
        ["ram", "flash", "eeprom"][self as usize]
    }
}
