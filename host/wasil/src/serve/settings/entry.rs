//! One flag's value as a configuration file gives it, in either syntax.

#[derive(Debug)]
pub struct Entry {
    pub name: String,
    /// None for a switch that stands alone.
    pub value: Option<String>,
    pub line: usize,
}

#[derive(Debug)]
pub struct Fault {
    pub line: usize,
    pub message: String,
}

impl Fault {
    pub fn new(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }
}
