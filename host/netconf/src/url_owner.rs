//! Whose a file at a URL is. The file itself says so, in a comment that only the server writes.

use std::io::{self, ErrorKind};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use wasil_service::Standing;

/// It is the start of the line after the XML declaration.
const MARK: &str = "<!-- wasil: owner ";

/// How much of a file's start is enough to find its mark in.
pub(crate) const HEAD_BYTES: u64 = 4096;

/// The user on whose behalf a file is touched.
pub(crate) struct Visitor<'a> {
    pub user: &'a str,
    pub standing: Standing,
}

impl Visitor<'_> {
    /// `document`, whose first line is its XML declaration, marked as this user's.
    pub fn sign<'d>(&self, document: &'d [u8]) -> (&'d [u8], String, &'d [u8]) {
        let (declaration, rest) = split_first_line(document);
        (declaration, self.mark(), rest)
    }

    /// A file that someone exported holds what they may read, real passwords too.
    pub fn check_read(&self, head: &[u8]) -> io::Result<()> {
        let (_, rest) = split_first_line(head);
        let is_anothers = rest.starts_with(MARK.as_bytes()) && !self.owns(head);
        match is_anothers && self.standing != Standing::Administrator {
            true => Err(denial("it belongs to another user")),
            false => Ok(()),
        }
    }

    /// A file with no owner was put there by the operator, who may load it one day.
    pub fn check_change(&self, head: &[u8]) -> io::Result<()> {
        self.check_read(head)?;
        match self.standing == Standing::Reader && !self.owns(head) {
            true => Err(denial("it has no owner, and this user may write no configuration")),
            false => Ok(()),
        }
    }

    fn owns(&self, head: &[u8]) -> bool {
        split_first_line(head).1.starts_with(self.mark().trim_end().as_bytes())
    }

    fn mark(&self) -> String {
        format!("{MARK}{} -->\n", utf8_percent_encode(self.user, NON_ALPHANUMERIC))
    }
}

fn split_first_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1))
}

fn denial(why: &str) -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, why)
}
