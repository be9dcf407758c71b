//! One flag's value as a configuration file gives it, in either syntax.

#[derive(Debug)]
pub struct Entry {
    pub name: String,
    pub value: Written,
    pub line: usize,
}

#[derive(Debug)]
pub enum Written {
    Text(String),
    /// A switch, with nothing after its name.
    Alone,
    EmptyList,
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
