//! The text of the modules in `modules/`.

use wasil_yang::{Diagnostics, Source};

/// A module that is compiled into the server.
#[derive(Clone, Debug)]
pub struct BuiltIn {
    pub source: Source,
    /// If not, it is there only to be imported.
    pub implemented: bool,
}

macro_rules! files {
    ($($name:literal $revision:literal,)*) => {
        &[$(File {
            module: $name,
            name: concat!($name, "@", $revision, ".yang"),
            text: include_str!(concat!("../../../modules/", $name, "@", $revision, ".yang")),
        },)*]
    };
}

struct File {
    module: &'static str,
    name: &'static str,
    text: &'static str,
}

const IMPLEMENTED: &[File] = files![
    "ietf-datastores" "2018-02-14",
    "ietf-netconf" "2011-06-01",
    "ietf-netconf-acm" "2018-02-14",
    "ietf-netconf-monitoring" "2010-10-04",
    "ietf-netconf-nmda" "2019-01-07",
    "ietf-netconf-notifications" "2012-02-06",
    "ietf-netconf-partial-lock" "2009-10-19",
    "ietf-netconf-with-defaults" "2011-06-01",
    "ietf-origin" "2018-02-14",
    "ietf-yang-library" "2019-01-04",
    "nc-notifications" "2008-07-14",
    "notifications" "2008-07-14",
    "wasil-system" "2026-12-21",
    "yuma-mysession" "2013-10-05",
    "yuma-system" "2013-07-15",
];

const IMPORTED: &[File] = files![
    "ietf-inet-types" "2013-07-15",
    "ietf-yang-metadata" "2016-08-05",
    "ietf-yang-types" "2013-07-15",
    "yuma-app-common" "2026-01-30",
    "yuma-nacm" "2012-10-05",
    "yuma-ncx" "2015-10-16",
    "yuma-types" "2019-11-29",
    "yumaworks-extensions" "2025-05-19",
];

/// Parses every built-in module.
pub fn sources() -> Result<Vec<BuiltIn>, Diagnostics> {
    let implemented = IMPLEMENTED.iter().map(|file| (file, true));
    let files = implemented.chain(IMPORTED.iter().map(|file| (file, false)));
    files
        .map(|(file, implemented)| {
            Ok(BuiltIn { source: Source::parse(file.name, file.text)?, implemented })
        })
        .collect()
}

pub fn is_built_in(module: &str) -> bool {
    IMPLEMENTED.iter().chain(IMPORTED).any(|file| file.module == module)
}
