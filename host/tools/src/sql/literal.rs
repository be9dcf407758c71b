//! Values as SQLite reads them.

pub trait Literal {
    fn to_sql(&self) -> String;
}

impl Literal for str {
    fn to_sql(&self) -> String {
        // SQLite's shell drops a CR and stops at a NUL, and other controls could drive a terminal.
        if self.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')) {
            let digits: String = self.bytes().map(|byte| format!("{byte:02x}")).collect();
            return format!("CAST(x'{digits}' AS TEXT)");
        }
        format!("'{}'", self.replace('\'', "''"))
    }
}

impl Literal for String {
    fn to_sql(&self) -> String {
        self.as_str().to_sql()
    }
}

impl Literal for bool {
    fn to_sql(&self) -> String {
        u8::from(*self).to_string()
    }
}

impl Literal for usize {
    fn to_sql(&self) -> String {
        self.to_string()
    }
}

impl<T: Literal> Literal for Option<T> {
    fn to_sql(&self) -> String {
        self.as_ref().map_or("NULL".to_owned(), T::to_sql)
    }
}

impl<T: Literal + ?Sized> Literal for &T {
    fn to_sql(&self) -> String {
        T::to_sql(self)
    }
}
