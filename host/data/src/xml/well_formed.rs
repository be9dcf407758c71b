//! The rules of XML 1.0 that quick-xml leaves to its caller.

use quick_xml::events::Event;
use wasil_yang::OddSpace;

use super::text::{continues_name, is_blank, is_name, is_space};
use crate::error::excerpt;

/// Checks one event. `written` is its text, markup and all, and `before` all that precedes it.
pub(super) fn check(
    event: &Event<'_>,
    written: &str,
    before: &str,
    depth: usize,
) -> Result<(), String> {
    let inside = |open: usize, close: usize| {
        written.get(open..written.len().saturating_sub(close)).unwrap_or_default()
    };
    let fault = match event {
        Event::Start(tag) | Event::Empty(tag) => return check_attributes(tag.attributes_raw()),
        Event::Text(_) if written.contains('>') && written.contains("]]>") => {
            "text cannot hold \"]]>\": write \"]]&gt;\""
        }
        Event::CData(_) | Event::GeneralRef(_) if depth == 0 => {
            "CDATA and references are allowed only inside an element"
        }
        Event::Comment(_) if inside(4, 2).contains("--") => "a comment cannot hold \"--\"",
        // Clients put a line break between one message's delimiter and the next one's declaration.
        Event::Decl(_) if !is_blank(before) => "the XML declaration must come first",
        Event::Decl(_) if !is_declaration(inside(5, 2)) => {
            "the XML declaration must be version=\"1.0\", and then perhaps encoding and standalone"
        }
        Event::PI(_) => return check_instruction(inside(2, 2)),
        _ => return Ok(()),
    };
    Err(fault.to_owned())
}

/// `attributes` is what follows the name in a start tag.
fn check_attributes(attributes: &str) -> Result<(), String> {
    let mut rest = attributes;
    while let Some(start) = rest.find(|c: char| matches!(c, '"' | '\'') || !c.is_ascii()) {
        let mut characters = rest[start..].chars();
        let found = characters.next().unwrap_or_default();
        rest = characters.as_str();
        if found.is_ascii() {
            let (value, after) = rest.split_once(found).unwrap_or((rest, ""));
            if value.contains('<') {
                return Err("an attribute's value cannot hold \"<\": write \"&lt;\"".to_owned());
            }
            if after.starts_with(|next: char| {
                next.is_ascii() && !is_space(next) || continues_name(next)
            }) {
                return Err("a space must follow an attribute's value".to_owned());
            }
            rest = after;
        } else if let Some(space) = OddSpace::find(found.encode_utf8(&mut [0; 4]))
            && !continues_name(found)
        {
            return Err(format!("a tag cannot hold {space}"));
        }
    }
    Ok(())
}

fn check_instruction(content: &str) -> Result<(), String> {
    let target = content.split(is_space).next().unwrap_or_default();
    match is_name(target) && !target.eq_ignore_ascii_case("xml") {
        true => Ok(()),
        false => Err(format!("\"{}\" cannot name a processing instruction", excerpt(target))),
    }
}

/// `content` is what stands between `<?xml` and `?>`.
fn is_declaration(mut content: &str) -> bool {
    let minor_version = take_setting(&mut content, "version").and_then(|it| it.strip_prefix("1."));
    let is_encoding = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
    };
    minor_version.is_some_and(|it| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit()))
        && take_setting(&mut content, "encoding").is_none_or(is_encoding)
        && take_setting(&mut content, "standalone").is_none_or(|it| matches!(it, "yes" | "no"))
        && is_blank(content)
}

/// Takes ` name="value"` from the start of `text`, if it is there, and gives the value.
fn take_setting<'t>(text: &mut &'t str, name: &str) -> Option<&'t str> {
    let rest = text.strip_prefix(is_space)?.trim_start_matches(is_space).strip_prefix(name)?;
    let rest = rest.trim_start_matches(is_space).strip_prefix('=')?.trim_start_matches(is_space);
    let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let (value, rest) = rest.strip_prefix(quote)?.split_once(quote)?;
    *text = rest;
    Some(value)
}
