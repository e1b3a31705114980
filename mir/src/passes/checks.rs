pub fn remove_proved(_: &mut crate::Module) {}
