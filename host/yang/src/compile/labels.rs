//! The members of an enumeration and the bits of a `bits` (RFC 7950 sections 9.6 and 9.7).

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Compiler;
use crate::value::{Bit, EnumMember, Kind};
use crate::{Diagnostic, Keyword, Statement};

/// By name, with those that an `if-feature` disables.
pub(super) type Labels<'a> = IndexMap<&'a str, Label<'a>, FxBuildHasher>;

#[derive(Clone, Copy)]
pub(super) struct Label<'a> {
    number: i64,
    description: Option<Statement<'a>>,
    is_enabled: bool,
    pub is_conditional: bool,
}

impl<'a> Compiler<'a> {
    /// Reads the `enum`s or `bit`s of a `type`, which may only pick from those of its `base`.
    pub(super) fn labels(
        &mut self,
        ty: Statement<'a>,
        built_in: &str,
        base: Option<&Labels<'a>>,
    ) -> (Kind, Rc<Labels<'a>>) {
        let (keyword, numbered_by, largest) = match built_in {
            "bits" => (Keyword::Bit, Keyword::Position, u32::MAX.into()),
            _ => (Keyword::Enum, Keyword::Value, i32::MAX.into()),
        };
        let mut labels = Labels::with_capacity_and_hasher(ty.all(keyword).count(), FxBuildHasher);
        let mut taken = FxHashMap::default();
        let mut highest: Option<i64> = None;
        for statement in ty.all(keyword) {
            let name = statement.text();
            let inherited = base.and_then(|base| base.get(name));
            if let (Some(base), None) = (base, inherited) {
                self.report.at(statement, || {
                    Diagnostic::error(format!("the base type has no {keyword} `{name}`"))
                        .suggest(name, base.keys().copied())
                });
                continue;
            }
            let written = statement.value_of(numbered_by).and_then(|it| it.parse::<i64>().ok());
            let next = highest.map_or(0, |highest| highest.saturating_add(1));
            let number = written.or(inherited.map(|it| it.number)).unwrap_or(next);
            highest = highest.max(Some(number));

            let fault = if labels.contains_key(name) {
                Some(format!("{keyword} `{name}` is defined twice"))
            } else if inherited.is_some_and(|it| it.number != number) {
                Some(format!("`{name}` must keep the {numbered_by} that it has in the base type"))
            } else if written.is_none() && number > largest {
                Some(format!("`{name}` needs a `{numbered_by}`, since {largest} is taken"))
            } else {
                let other = taken.insert(number, name);
                other.map(|other| format!("`{other}` has the {numbered_by} {number} already"))
            };
            if let Some(message) = fault {
                self.report.error(statement, message);
            }
            let label = Label {
                number,
                description: statement
                    .find(Keyword::Description)
                    .or(inherited.and_then(|it| it.description)),
                is_enabled: self.is_enabled(statement) && inherited.is_none_or(|it| it.is_enabled),
                is_conditional: statement.find(Keyword::IfFeature).is_some()
                    || inherited.is_some_and(|it| it.is_conditional),
            };
            labels.insert(name, label);
        }
        (kind_of(keyword, &labels), Rc::new(labels))
    }
}

/// A number that is out of range has been reported, by the grammar or above.
fn kind_of(keyword: Keyword, labels: &Labels<'_>) -> Kind {
    let enabled = labels.iter().filter(|(_, label)| label.is_enabled);
    if keyword == Keyword::Bit {
        let bit = |(&name, label): (&&str, &Label<'_>)| Bit {
            name: name.into(),
            position: label.number as u32,
            is_conditional: label.is_conditional,
            description: label.description.map(Statement::keep),
        };
        return Kind::Bits(enabled.map(bit).map(Arc::new).collect());
    }
    let member = |(&name, label): (&&str, &Label<'_>)| EnumMember {
        name: name.into(),
        value: label.number as i32,
        is_conditional: label.is_conditional,
        description: label.description.map(Statement::keep),
    };
    Kind::Enumeration(enabled.map(member).map(Arc::new).collect())
}
