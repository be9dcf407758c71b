use serde_json::Value;

use super::Data;

/// The arguments of a step. Words are on its first line; text and data may go on below.
pub(crate) struct Words<'a> {
    rest: &'a str,
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// A JSON string, or all up to a space that is outside a path's predicates.
    pub fn word(&mut self) -> Result<Option<String>, String> {
        self.skip_spaces();
        if self.rest.starts_with('"') {
            let mut strings = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
            let word = strings.next().transpose().map_err(invalid_json)?;
            self.rest = &self.rest[strings.byte_offset()..];
            return Ok(word);
        }
        let (mut in_predicate, mut quote) = (false, None);
        let end = self.rest.find(|character| {
            match (quote, character) {
                (Some(open), _) => quote = Some(open).filter(|&open| open != character),
                (None, '\'' | '"') if in_predicate => quote = Some(character),
                (None, '[' | ']') => in_predicate = character == '[',
                _ => {}
            }
            character == '\n' || character.is_whitespace() && !in_predicate
        });
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        Ok((!word.is_empty()).then(|| word.to_owned()))
    }

    pub fn required(&mut self, what: &str) -> Result<String, String> {
        self.word()?.ok_or_else(|| format!("expected {what}"))
    }

    /// The words that are left.
    pub fn all(&mut self) -> Result<Vec<String>, String> {
        std::iter::from_fn(|| self.word().transpose()).collect()
    }

    /// All that is left: the lines below, a JSON string, or the rest of this line.
    pub fn text(&mut self) -> String {
        self.skip_spaces();
        let rest = std::mem::take(&mut self.rest);
        match rest.strip_prefix('\n') {
            Some(lines) => format!("{lines}\n"),
            None => serde_json::from_str(rest).unwrap_or_else(|_| rest.trim_end().to_owned()),
        }
    }

    /// All that is left, as data.
    pub fn data(&mut self) -> Result<Option<Data>, String> {
        let rest = std::mem::take(&mut self.rest).trim();
        Ok(match rest.chars().next() {
            None => None,
            Some('{' | '[' | '"') => {
                Some(match serde_json::from_str(rest).map_err(invalid_json)? {
                    Value::String(text) => Data::Text(text),
                    json => Data::Json(json),
                })
            }
            Some(_) if rest == "null" => None,
            Some(_) => Some(Data::Text(rest.to_owned())),
        })
    }

    pub fn json(&mut self) -> Result<Value, String> {
        serde_json::from_str(std::mem::take(&mut self.rest)).map_err(invalid_json)
    }

    /// Passes over `phrase`, if that comes next.
    pub fn eat(&mut self, phrase: &str) -> bool {
        self.skip_spaces();
        let rest = self.rest.strip_prefix(phrase);
        let rest = rest.filter(|rest| rest.chars().next().is_none_or(char::is_whitespace));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start_matches(|it: char| it != '\n' && it.is_whitespace());
    }
}

fn invalid_json(error: serde_json::Error) -> String {
    format!("this is not valid JSON: {error}")
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(r#"a  "b \"c\"" "" d"#, &["a", "b \"c\"", "", "d"], "")]
    #[case(r#"/a[b='c ] d'][e = "f"]/g h"#, &[r#"/a[b='c ] d'][e = "f"]/g"#, "h"], "")]
    #[case("it's \none\n two", &["it's"], "one\n two\n")]
    fn split(#[case] text: &str, #[case] expected: &[&str], #[case] below: &str) {
        let mut words = Words::new(text);
        assert_eq!(words.all().unwrap(), expected);
        assert_eq!(words.text(), below);
    }
}
