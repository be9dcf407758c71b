//! The values that a plugin's scenarios use. A plugin often takes less than its types allow, and
//! would refuse every value that is drawn from them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::step::{ClientStep, Data, ServerStep, Step};

/// By the name of their leaf. They are only guesses, which the leaf's type has yet to accept.
#[derive(Debug, Default)]
pub(crate) struct Examples(BTreeMap<String, BTreeSet<String>>);

impl Examples {
    pub fn from_steps<'a>(steps: impl IntoIterator<Item = &'a str>) -> Self {
        let mut examples = Self::default();
        for step in steps.into_iter().filter_map(|step| step.parse().ok()) {
            match step {
                Step::Load(data) => examples.add_data("", data),
                Step::Server(ServerStep::Client(step)) => examples.add_request(step),
                _ => {}
            }
        }
        examples
    }

    pub fn of(&self, leaf: &str) -> Option<&BTreeSet<String>> {
        self.0.get(leaf)
    }

    fn add_request(&mut self, step: ClientStep) {
        match step {
            ClientStep::Set { path, data }
            | ClientStep::Call { operation: path, input: data }
            | ClientStep::Begin { operation: path, input: data } => self.add_data(&path, data),
            ClientStep::Edit(data) | ClientStep::Replace(data) => self.add_data("", Some(data)),
            _ => {}
        }
    }

    fn add_data(&mut self, path: &str, data: Option<Data>) {
        for predicate in path.split(['[', ']']).skip(1).step_by(2) {
            if let Some((key, literal)) = predicate.split_once('=') {
                self.add(key, literal.trim_matches(['\'', '"']));
            }
        }
        let name = path.rsplit('/').next().unwrap_or_default();
        match data {
            Some(Data::Json(value)) => self.add_json(name, &value),
            Some(Data::Text(text)) => self.add(name, &text),
            None => {}
        }
    }

    fn add_json(&mut self, name: &str, value: &Value) {
        match value {
            Value::Object(members) => members.iter().for_each(|(name, it)| self.add_json(name, it)),
            Value::Array(entries) => entries.iter().for_each(|it| self.add_json(name, it)),
            Value::String(text) => self.add(name, text),
            Value::Number(number) => self.add(name, &number.to_string()),
            Value::Bool(_) | Value::Null => {}
        }
    }

    fn add(&mut self, name: &str, value: &str) {
        let local = name.rsplit(':').next().unwrap_or(name);
        self.0.entry(local.to_owned()).or_default().insert(value.to_owned());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_members_and_leaves_are_found_by_their_names() {
        let examples = Examples::from_steps([
            r#"set /net[name='lab'] {"m:prefix": "192.0.2.0/25", "hosts": [{"mtu": 1400}]}"#,
            "set /net[name='office']/mtu 9000",
            r#"call ping {"name": "far"}"#,
            "get /net[name='unset']",
        ]);
        let of = |leaf| Vec::from_iter(examples.of(leaf).unwrap());
        assert_eq!(of("name"), ["far", "lab", "office"]);
        assert_eq!(of("prefix"), ["192.0.2.0/25"]);
        assert_eq!(of("mtu"), ["1400", "9000"]);
    }
}
