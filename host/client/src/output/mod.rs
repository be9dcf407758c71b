//! All that the shell prints. Colour is added here, after the text has been made harmless.

pub(crate) mod depth;
mod outline;
mod pager;

use std::io::{IsTerminal, Write};

use nu_ansi_term::{Color, Style};
use parking_lot::Mutex;
use wasil_data::xml::{Content, Element};
use wasil_data::{Node as Data, Parsed, Parser, Path, json, ns};
use wasil_yang::Schema;

pub(crate) use self::outline::Outline;
pub use self::pager::Pager;
use crate::error::{Error, Result};
use crate::message::Message;

/// How data is printed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Tree,
    Xml,
    Json,
}

impl Format {
    pub const NAMES: [&str; 3] = ["tree", "xml", "json"];
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(match crate::parameters::one_of(name, &Self::NAMES)? {
            "xml" => Self::Xml,
            "json" => Self::Json,
            _ => Self::Tree,
        })
    }
}

/// Paints text, if the stream is a terminal.
#[derive(Clone, Copy)]
pub(crate) struct Pen {
    pub has_colour: bool,
}

impl Pen {
    pub const PLAIN: Self = Self { has_colour: false };

    fn of(stream: &impl IsTerminal) -> Self {
        Self { has_colour: stream.is_terminal() && std::env::var_os("NO_COLOR").is_none() }
    }

    pub fn paint(self, style: impl Into<Style>, text: &str) -> String {
        let text = tame(text);
        if self.has_colour { style.into().paint(text).to_string() } else { text }
    }

    pub fn name(self, text: &str) -> String {
        self.paint(Color::Cyan, text)
    }

    pub fn heading(self, text: &str) -> String {
        self.paint(Style::new().bold(), text)
    }
}

pub(crate) struct Output {
    pub format: Mutex<Format>,
    pen: Mutex<Pen>,
    /// What has been printed, while it is kept from standard output.
    captured: Mutex<Option<String>>,
}

impl Output {
    pub fn new(format: Format) -> Self {
        let pen = Pen::of(&std::io::stdout()).into();
        Self { format: format.into(), pen, captured: Mutex::default() }
    }

    pub fn pen(&self) -> Pen {
        *self.pen.lock()
    }

    /// Does the work with this pen, and returns what it would have printed.
    pub fn capture<T>(&self, pen: Pen, work: impl FnOnce() -> T) -> (T, String) {
        let outer_pen = std::mem::replace(&mut *self.pen.lock(), pen);
        let outer_text = self.captured.lock().replace(String::new());
        let outcome = work();
        *self.pen.lock() = outer_pen;
        (outcome, std::mem::replace(&mut *self.captured.lock(), outer_text).unwrap_or_default())
    }

    /// Prints text that a [`Pen`] or [`tame`] has been over.
    pub fn print(&self, text: &str) -> Result<()> {
        if let Some(captured) = &mut *self.captured.lock() {
            captured.push_str(text);
            return Ok(());
        }
        match std::io::stdout().write_all(text.as_bytes()) {
            // After `| head`, the rest of a script must still run.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    pub fn ok(&self) -> Result<()> {
        match *self.format.lock() {
            Format::Tree => self.print(&(self.pen().paint(Color::Green, "ok") + "\n")),
            // A program that reads these has the exit status.
            Format::Xml | Format::Json => Ok(()),
        }
    }

    pub fn warn(&self, message: &str) {
        complain(Color::Yellow, "warning", message);
    }

    /// Rows in columns, of which the first is a name. A cell is kept to one line.
    pub fn table(
        &self,
        heading: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Result<()> {
        let heading: Vec<_> = heading.iter().map(|it| it.to_string()).collect();
        let flatten = |row: Vec<String>| row.iter().map(|cell| one_line(cell)).collect::<Vec<_>>();
        let rows: Vec<_> = std::iter::once(heading).chain(rows).map(flatten).collect();
        let width = |column: usize| {
            rows.iter().filter_map(|it| Some(it.get(column)?.chars().count())).max()
        };
        let widths: Vec<_> = (0..).map_while(width).collect();
        let mut text = String::new();
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_empty()) {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
                let padding = " ".repeat(width + 2 - cell.chars().count());
                match (index, column) {
                    (0, _) => self.pen().heading(cell) + &padding,
                    (_, 0) => self.pen().name(cell) + &padding,
                    _ => cell.clone() + &padding,
                }
            });
            text.extend([cells.collect::<String>().trim_end(), "\n"]);
        }
        self.print(&text)
    }

    /// The children of `holder`, which are `parsed` as far as they fit the schema.
    pub fn data(
        &self,
        schema: &Schema,
        holder: &Element,
        parsed: &Parsed<Data>,
        format: Format,
    ) -> String {
        match format {
            Format::Xml => self.xml(holder),
            Format::Json => {
                for part in &parsed.unplaced {
                    self.warn(&format!(
                        "<{}> fits no module, so only XML and the tree show it",
                        part.name
                    ));
                }
                let origins = holder.children().any(has_origins);
                let style = wasil_data::Style { origins, ..wasil_data::Style::FILE };
                self.json(&json::to_string(schema, &parsed.value, style))
            }
            Format::Tree => {
                let mut outline = Outline::new(schema, self.pen());
                outline.children(&parsed.value, 0);
                outline.unplaced(&parsed.unplaced, 0);
                outline.text
            }
        }
    }

    /// A notification's name, and its text.
    pub fn notification(&self, schema: &Schema, message: &Message) -> (String, String) {
        let time = message.root.child("eventTime").map(Element::text).unwrap_or_default();
        let event = message.root.children().find(|child| child.name != "eventTime");
        let format = *self.format.lock();
        let mut outline = Outline::new(schema, self.pen());
        let (name, title) = match read_event(schema, event) {
            Some((path, parsed)) => {
                let (name, title) =
                    (schema.node(path.id()).name().to_owned(), path.to_text(schema));
                if format == Format::Json {
                    let content = json::to_string(schema, &parsed.value, wasil_data::Style::EXACT);
                    let quote = |text: &str| serde_json::Value::from(text);
                    let (time, title) = (quote(time.trim()), quote(&title));
                    let line =
                        format!(r#"{{"eventTime":{time},"event":{title},"content":{content}}}"#);
                    return (name, self.json(&line));
                }
                outline.children(&parsed.value, 1);
                outline.unplaced(&parsed.unplaced, 1);
                (name.clone(), if path.len() > 1 { title } else { name })
            }
            None => {
                event.into_iter().flat_map(Element::children).for_each(|it| outline.element(it, 1));
                let name = event.map(|event| event.name.clone()).unwrap_or_default();
                (name.clone(), name)
            }
        };
        if format == Format::Xml {
            return (name, self.xml(&message.root));
        }
        let title = self.pen().paint(Color::Magenta.bold(), &format!("notification {title}"));
        (name, format!("{title} at {}\n{}", one_line(&time), outline.text))
    }

    fn xml(&self, element: &Element) -> String {
        let mut element = element.clone();
        indent(&mut element, 0);
        let mut text = String::new();
        element.write(&mut text, "");
        let text = escape_controls(&text, |code| format!("&#{code};"));
        let paint = |piece: &str| match piece.find('<') {
            Some(start) => piece[..start].to_owned() + &self.pen().name(&piece[start..]),
            None => piece.to_owned(),
        };
        text.split_inclusive('>').map(paint).collect::<String>() + "\n"
    }

    fn json(&self, text: &str) -> String {
        let paint = |line: &str| match line.split_once("\": ") {
            Some((name, rest)) if name.matches('"').count() == 1 => {
                format!("{}: {rest}\n", self.pen().name(&format!("{name}\"")))
            }
            _ => format!("{line}\n"),
        };
        escape_controls(text, |code| format!("\\u{code:04x}")).lines().map(paint).collect()
    }
}

fn has_origins(element: &Element) -> bool {
    element.attribute(ns::ORIGIN, "origin").is_some() || element.children().any(has_origins)
}

/// The place and content of a notification, if the schema has it.
fn read_event(schema: &Schema, event: Option<&Element>) -> Option<(Path, Parsed<Data>)> {
    let mut text = String::from("<notification>");
    event?.write(&mut text, "");
    text.push_str("</notification>");
    let mut reader = wasil_data::xml::Reader::new(&text).ok()?;
    reader.root().ok()?;
    let path = Parser::new(schema).descend(&mut reader).ok()?;
    let parsed = Parser::new(schema).under(&path).lenient().xml_content(&mut reader).ok()?;
    Some((path, parsed))
}

/// Puts each child on a line of its own, unless text is mixed with them.
fn indent(element: &mut Element, depth: usize) {
    if element.children().next().is_none() || !element.text().trim().is_empty() {
        return;
    }
    let line = |depth: usize| Content::Text(format!("\n{}", "  ".repeat(depth)));
    for content in std::mem::take(&mut element.content) {
        if let Content::Element(mut child) = content {
            indent(&mut child, depth + 1);
            element.content.extend([line(depth + 1), Content::Element(child)]);
        }
    }
    element.content.push(line(depth));
}

pub(crate) fn report(error: &Error) {
    complain(Color::Red, "error", &error.to_string());
}

fn complain(colour: Color, label: &str, message: &str) {
    let label = Pen::of(&std::io::stderr()).paint(colour.bold(), label);
    // There is nowhere to say that this failed.
    let _ = writeln!(std::io::stderr(), "{label}: {}", tame(message));
}

/// Text with nothing that a terminal would obey, but line breaks and tabs.
pub(crate) fn tame(text: &str) -> String {
    escape_controls(text, |code| format!("\\u{{{code:x}}}"))
}

pub(crate) fn one_line(text: &str) -> String {
    tame(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The first sentence of a description, on one line.
pub(crate) fn summary(description: Option<&str>) -> String {
    const LONGEST: usize = 90;
    let text = one_line(description.unwrap_or_default());
    let sentence = text.split_inclusive(". ").next().unwrap_or_default().trim_end();
    match sentence.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &sentence[..end]),
        None => sentence.to_owned(),
    }
}

fn escape_controls(text: &str, escape: impl Fn(u32) -> String) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders_text || (character.is_control() && !matches!(character, '\n' | '\t')) {
            escaped.push_str(&escape(character.into()));
        } else {
            escaped.push(character);
        }
    }
    escaped
}
