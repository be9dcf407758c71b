//! Where `cd` has led.

use wasil_yang::Schema;

use super::{Level, PathWithOptionalKeys, predicate, qualified_name};
use crate::error::{Error, Result};
use crate::values;

/// The node that a path with no leading `/` starts at. It is kept by names, since the schema is
/// compiled anew when the server's modules change.
#[derive(Clone, Default)]
pub(crate) struct WorkingPath {
    steps: Vec<NamedStep>,
    text: String,
}

#[derive(Clone)]
struct NamedStep {
    node: String,
    /// Each key's name and value.
    keys: Vec<(String, String)>,
}

impl WorkingPath {
    pub fn new(path: &PathWithOptionalKeys<'_>) -> Self {
        let mut working = Self::default();
        for Level { node, keys } in &path.levels {
            working.text.extend(["/", &super::name_of(*node)]);
            working.text.extend(keys.iter().map(|(key, value)| predicate(key.name(), value)));
            let keys = keys.iter().map(|(key, value)| (key.name().to_owned(), value.to_string()));
            working.steps.push(NamedStep { node: qualified_name(*node), keys: keys.collect() });
        }
        working
    }

    pub fn is_root(&self) -> bool {
        self.steps.is_empty()
    }

    /// As it would be typed.
    pub fn text(&self) -> &str {
        if self.is_root() { "/" } else { &self.text }
    }

    /// All that a command's path may mean. It may have `.` and `..` as steps.
    pub fn readings<'s>(&self, schema: &'s Schema, text: &str) -> Result<super::Readings<'s>> {
        let mut kept = if text.starts_with('/') { &[][..] } else { &self.steps[..] };
        let mut typed = Vec::new();
        for step in super::steps(text) {
            match step {
                "." => {}
                ".." if typed.is_empty() => kept = &kept[..kept.len().saturating_sub(1)],
                ".." => _ = typed.pop(),
                name => typed.push(name),
            }
        }
        let start = follow(schema, kept).ok_or_else(|| {
            Error::usage(format!("the server no longer has {}; `cd /` leaves it", self.text))
        })?;
        super::Readings::below(start, &typed)
    }

    /// Gives the lists of `path` the keys that they lack, as far as it runs along this one.
    pub fn lend_keys(&self, path: &mut PathWithOptionalKeys<'_>) {
        let Some(here) = follow(path.node().schema(), &self.steps) else { return };
        for (level, own) in path.levels.iter_mut().zip(here.levels) {
            if level.node != own.node || level.keys.iter().any(|key| !own.keys.contains(key)) {
                return;
            }
            level.keys = own.keys;
        }
    }
}

fn follow<'s>(schema: &'s Schema, steps: &[NamedStep]) -> Option<PathWithOptionalKeys<'s>> {
    let mut path = PathWithOptionalKeys::of(schema.root());
    for step in steps {
        let node = path.node().find(&step.node)?;
        let key = |(name, value): &(String, String)| {
            let key = node.keys().find(|key| key.name() == name)?;
            Some((key, values::parse(key, value).ok()?))
        };
        path.levels.push(Level { node, keys: step.keys.iter().map(key).collect::<Option<_>>()? });
    }
    Some(path)
}
