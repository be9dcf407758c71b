//! Yuma's `.conf` syntax: `netconfd { NAME VALUE ... }`, one setting a line.

use super::entry::{Entry, Fault, Written};

const SECTIONS: [&str; 3] = ["netconfd", "netconfd-pro", "wasil"];

#[derive(Debug, PartialEq)]
enum Token {
    Word(String),
    Open,
    Close,
    LineEnd,
}

/// The server's settings. Sections for other programs, such as `yangcli`, are skipped.
pub fn parse(text: &str) -> Result<Vec<Entry>, Fault> {
    let mut entries = Vec::new();
    let mut sections: Vec<(String, usize)> = Vec::new();
    let mut words: Vec<(String, usize)> = Vec::new();
    let (mut has_section, mut section_line) = (false, 0);
    let mut tokens = tokenize(text)?.into_iter().peekable();
    while let Some((token, line)) = tokens.next() {
        let ours = sections.first().is_some_and(|(name, _)| SECTIONS.contains(&name.as_str()));
        match token {
            Token::Word(word) => words.push((word, line)),
            // A section's name may stand on the line before its brace.
            Token::LineEnd if matches!(tokens.peek(), Some((Token::Open, _))) => {}
            Token::Open => {
                let name = words.drain(..).next();
                let (name, _) = name.ok_or_else(|| Fault::new(line, "a section needs a name"))?;
                if ours {
                    return Err(Fault::new(line, format!("`{name}` takes no braces")));
                }
                has_section |= SECTIONS.contains(&name.as_str());
                section_line = line;
                sections.push((name, line));
            }
            Token::LineEnd | Token::Close => {
                let mut statement = words.drain(..);
                match statement.next() {
                    Some((name, line)) if sections.is_empty() => {
                        let message = format!("`{name}` must stand inside `netconfd {{ ... }}`");
                        return Err(Fault::new(line, message));
                    }
                    Some((name, line)) if ours => {
                        let value: Vec<_> = statement.map(|(word, _)| word).collect();
                        let value = match value.is_empty() {
                            true => Written::Alone,
                            false => Written::Text(value.join(" ")),
                        };
                        entries.push(Entry { name, value, line });
                    }
                    _ => {}
                }
                if token == Token::Close && sections.pop().is_none() {
                    return Err(Fault::new(line, "this `}` closes nothing"));
                }
            }
        }
    }
    match sections.pop() {
        Some((name, line)) => Err(Fault::new(line, format!("`{name}` has no closing `}}`"))),
        None if !has_section && section_line > 0 => {
            Err(Fault::new(section_line, "the file has no `netconfd` section"))
        }
        None => Ok(entries),
    }
}

fn tokenize(text: &str) -> Result<Vec<(Token, usize)>, Fault> {
    let mut tokens = Vec::new();
    for (line, mut rest) in (1..).zip(text.lines()) {
        loop {
            rest = rest.trim_start();
            let (token, length) = match rest.chars().next() {
                None | Some('#') => break,
                Some('{') => (Token::Open, 1),
                Some('}') => (Token::Close, 1),
                Some(quote @ ('"' | '\'')) => {
                    let closed = rest[1..].split_once(quote);
                    let (word, _) =
                        closed.ok_or_else(|| Fault::new(line, "a quote is not closed"))?;
                    (Token::Word(word.to_owned()), word.len() + 2)
                }
                Some(_) => {
                    let ends = |c: char| c.is_whitespace() || "{}".contains(c);
                    let length = rest.find(ends).unwrap_or(rest.len());
                    (Token::Word(rest[..length].to_owned()), length)
                }
            };
            tokens.push((token, line));
            rest = &rest[length..];
        }
        if !matches!(tokens.last(), Some((Token::LineEnd, _))) {
            tokens.push((Token::LineEnd, line));
        }
    }
    Ok(tokens)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("netconfd {\n port 830 # ssh\n log-append\n}", "2:port=830 3:log-append")]
    #[case("netconfd\n\n{\r\n\tlog \"a b#c\"\r\n}\r\n", "4:log=a b#c")]
    #[case("netconfd-pro { superuser '' }", "1:superuser=")]
    #[case("yangcli {\n x { y 1 }\n}\nnetconfd {\n protocols a b\n}", "5:protocols=a b")]
    #[case("# nothing\n", "")]
    fn reads(#[case] text: &str, #[case] expected: &str) {
        let show = |entry: &Entry| match &entry.value {
            Written::Text(value) => format!("{}:{}={value}", entry.line, entry.name),
            _ => format!("{}:{}", entry.line, entry.name),
        };
        assert_eq!(parse(text).unwrap().iter().map(show).collect::<Vec<_>>().join(" "), expected);
    }

    #[rstest]
    #[case("netconf {\n}", 1, "no `netconfd` section")]
    #[case("port 830", 1, "must stand inside")]
    #[case("\nnetconfd {\n port 830\n", 2, "no closing")]
    #[case("netconfd {\n}\n}", 3, "closes nothing")]
    #[case("netconfd {\n log \"x\n}", 2, "quote")]
    #[case("netconfd {\n plugin {\n }\n}", 2, "no braces")]
    fn refuses(#[case] text: &str, #[case] line: usize, #[case] cause: &str) {
        let fault = parse(text).unwrap_err();
        assert_eq!(fault.line, line);
        assert!(fault.message.contains(cause), "{}", fault.message);
    }
}
