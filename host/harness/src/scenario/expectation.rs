use std::str::FromStr;

use serde_json::Value;
use similar::{ChangeTag, TextDiff};
use wasil_data::{ErrorTag, RpcError};

use crate::failure::Failure;
use crate::step::Words;

/// What follows `=>`.
#[derive(Clone, Debug)]
pub(crate) enum Expectation {
    Equals(Value),
    Has(Value),
    Contains(String),
    Lacks(String),
    AtMost(f64),
    Error { tag: ErrorTag, text: String },
}

impl FromStr for Expectation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = Words::new(text);
        Ok(if words.eat("has") {
            Self::Has(words.json()?)
        } else if words.eat("contains") {
            Self::Contains(words.text())
        } else if words.eat("lacks") {
            Self::Lacks(words.text())
        } else if words.eat("at most") {
            Self::AtMost(words.json()?.as_f64().ok_or("expected a number")?)
        } else if words.eat("error") {
            let tag = words.required("an error-tag")?;
            let tag = ErrorTag::from_name(&tag).ok_or(format!("{tag:?} is not an error-tag"))?;
            Self::Error { tag, text: words.text() }
        } else {
            Self::Equals(words.json()?)
        })
    }
}

impl Expectation {
    /// Holds a step's outcome against all that is expected of it. The error says how they differ.
    pub fn check_all(all: &[Self], outcome: &Result<Value, Failure>) -> Result<(), String> {
        match outcome {
            Err(failure) if all.is_empty() => Err(failure.to_string()),
            _ => all.iter().try_for_each(|expectation| expectation.check(outcome)),
        }
    }

    fn check(&self, outcome: &Result<Value, Failure>) -> Result<(), String> {
        let result = match (self, outcome) {
            (Self::Error { tag, text }, Err(Failure::Refused(errors)))
                if errors.iter().any(|error| error.tag == *tag && mentions(error, text)) =>
            {
                return Ok(());
            }
            (Self::Error { tag, text }, Err(failure)) => {
                return Err(format!("expected: {tag} {text}\nbut got:  {failure}"));
            }
            (_, Err(failure)) => return Err(failure.to_string()),
            (_, Ok(result)) => result,
        };
        let number = || result.as_f64().or_else(|| result.as_str()?.parse().ok());
        Err(match self {
            Self::Equals(expected) if result != expected => difference(expected, result),
            Self::Has(expected) if !has(result, expected) => {
                difference(expected, &comparable(result, expected))
            }
            Self::Contains(text) if !contains(result, text) => {
                format!("{text:?} is not in {result:#}")
            }
            Self::Lacks(text) if contains(result, text) => format!("{text:?} is in {result:#}"),
            Self::AtMost(limit) if !number().is_some_and(|number| number <= *limit) => {
                format!("expected at most {limit}, but got {result:#}")
            }
            Self::Error { tag, .. } => format!("expected {tag}, but the step succeeded"),
            _ => return Ok(()),
        })
    }
}

fn mentions(error: &RpcError, text: &str) -> bool {
    let path = error.path.as_ref().map(|path| &path.text);
    [Some(&error.message), error.app_tag.as_ref(), path]
        .iter()
        .flatten()
        .any(|it| it.contains(text))
}

fn has(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => (expected.iter())
            .all(|(name, expected)| has(actual.get(name).unwrap_or(&Value::Null), expected)),
        (Value::Array(actual), Value::Array(expected)) => {
            let mut actual = actual.iter();
            expected.iter().all(|expected| actual.any(|actual| has(actual, expected)))
        }
        _ => actual == expected,
    }
}

/// `actual` without the members that `expected` does not care about, which would clutter a diff.
fn comparable(actual: &Value, expected: &Value) -> Value {
    match (actual, expected) {
        _ if has(actual, expected) => expected.clone(),
        (Value::Object(members), Value::Object(expected)) => (expected.iter())
            .filter_map(|(name, it)| Some((name.clone(), comparable(members.get(name)?, it))))
            .collect(),
        _ => actual.clone(),
    }
}

fn contains(value: &Value, text: &str) -> bool {
    match value {
        Value::String(string) => string.contains(text),
        Value::Array(entries) => entries.iter().any(|entry| contains(entry, text)),
        Value::Object(members) => members.values().any(|member| contains(member, text)),
        Value::Null | Value::Bool(_) | Value::Number(_) => false,
    }
}

/// The two as lines of JSON: `-` for those only expected, `+` for those only there.
pub(crate) fn difference(expected: &Value, actual: &Value) -> String {
    let [expected, actual] = [expected, actual].map(|value| {
        let mut value = value.clone();
        value.sort_all_objects();
        format!("{value:#}\n")
    });
    let diff = TextDiff::from_lines(&expected, &actual);
    let mut text = String::from("- expected, + got\n");
    for (index, group) in diff.grouped_ops(4).iter().enumerate() {
        text += if index == 0 { "" } else { "  ...\n" };
        for change in group.iter().flat_map(|operation| diff.iter_changes(operation)) {
            let sign = match change.tag() {
                ChangeTag::Delete => "- ",
                ChangeTag::Insert => "+ ",
                ChangeTag::Equal => "  ",
            };
            text.extend([sign, change.value()]);
        }
    }
    text.trim_end().to_owned()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use serde_json::json;

    use super::*;

    fn check(expectation: &str, outcome: Result<Value, Failure>) -> Result<(), String> {
        expectation.parse::<Expectation>().unwrap().check(&outcome)
    }

    #[rstest]
    #[case(r#"{"b": ["x", "yz"], "a": 1}"#, true)]
    #[case(r#"{"a": 1}"#, false)]
    #[case(r#"has {"b": ["yz"], "c": null}"#, true)]
    #[case(r#"has {"b": ["yz", "x"]}"#, false)]
    #[case("contains z", true)]
    #[case("lacks z", false)]
    #[case("at most 1", false)]
    #[case("error in-use", false)]
    fn of_a_result(#[case] expectation: &str, #[case] holds: bool) {
        assert_eq!(check(expectation, Ok(json!({"a": 1, "b": ["x", "yz"]}))).is_ok(), holds);
    }

    #[rstest]
    #[case("error in-use", true)]
    #[case("error in-use is busy", true)]
    #[case("error in-use idle", false)]
    #[case("error too-big", false)]
    #[case("lacks z", false)]
    fn of_a_refusal(#[case] expectation: &str, #[case] holds: bool) {
        let refusal = RpcError::new(ErrorTag::InUse, "it is busy").into();
        assert_eq!(check(expectation, Err(refusal)).is_ok(), holds);
    }

    #[test]
    fn a_diff_shows_only_what_was_asked_about() {
        let diff = check(r#"has {"a": 2}"#, Ok(json!({"a": 1, "b": 0}))).unwrap_err();
        assert_eq!(diff, "- expected, + got\n  {\n-   \"a\": 2\n+   \"a\": 1\n  }");
    }
}
