//! Finds and writes our custom sections.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use wasm_encoder::{ComponentSection, CustomSection};
use wasmparser::{Chunk, Parser, Payload};

use super::{FileError, SIGNATURE_SECTION};

const MAGIC: &[u8] = b"\0asm";
const OUR_PREFIX: &str = "wasil:";

#[derive(Clone, Debug, Default)]
pub(super) struct Sections {
    /// Our sections but for the signature, by name.
    pub carried: BTreeMap<String, Bytes>,
    /// The signature, and where its section lies in the file.
    pub signature: Option<(Range<usize>, Bytes)>,
    pub imports: Vec<String>,
    pub exports: Vec<String>,
    /// Where each of our top-level sections lies, with its header.
    top_level: Vec<Range<usize>>,
}

impl Sections {
    /// A linker leaves custom sections inside the core module, while `pack` puts them at the top
    /// level. If there are any at the top level, the nested ones do not count.
    pub fn scan(file: &Bytes) -> Result<Self, FileError> {
        check_header(file)?;
        let mut sections = Self::default();
        let mut nested = BTreeMap::new();
        let mut parser = Parser::new(0);
        let mut outer_parsers = Vec::new();
        let mut offset = 0;
        loop {
            let rest = file.get(offset..).unwrap_or_default();
            let Chunk::Parsed { consumed, payload } = parser.parse(rest, true)? else {
                return Err(FileError::NotWasm);
            };
            let span = offset..offset + consumed;
            offset = span.end;
            match payload {
                Payload::ModuleSection { parser: inner, .. }
                | Payload::ComponentSection { parser: inner, .. } => {
                    outer_parsers.push(std::mem::replace(&mut parser, inner));
                }
                Payload::End(_) => match outer_parsers.pop() {
                    Some(outer) => parser = outer,
                    None => break,
                },
                payload if outer_parsers.is_empty() => sections.note(file, payload, span)?,
                Payload::CustomSection(custom) if custom.name().starts_with(OUR_PREFIX) => {
                    insert_once(&mut nested, custom.name(), file.slice_ref(custom.data()))?;
                }
                _ => {}
            }
        }
        if sections.carried.is_empty() {
            sections.carried = nested;
        }
        Ok(sections)
    }

    fn note(
        &mut self,
        file: &Bytes,
        payload: Payload,
        span: Range<usize>,
    ) -> Result<(), FileError> {
        match payload {
            Payload::ComponentImportSection(imports) => {
                for import in imports {
                    self.imports.push(import?.name.name.to_owned());
                }
            }
            Payload::ComponentExportSection(exports) => {
                for export in exports {
                    self.exports.push(export?.name.name.to_owned());
                }
            }
            Payload::CustomSection(custom) if custom.name().starts_with(OUR_PREFIX) => {
                let data = file.slice_ref(custom.data());
                self.top_level.push(span.clone());
                if custom.name() != SIGNATURE_SECTION {
                    insert_once(&mut self.carried, custom.name(), data)?;
                } else if self.signature.replace((span, data)).is_some() {
                    return Err(FileError::DuplicateSection(SIGNATURE_SECTION.to_owned()));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The parts of `file` around our top-level sections.
    pub fn others<'a>(&self, file: &'a [u8]) -> Vec<&'a [u8]> {
        let starts = std::iter::once(0).chain(self.top_level.iter().map(|span| span.end));
        let ends = self.top_level.iter().map(|span| span.start).chain([file.len()]);
        starts.zip(ends).filter_map(|(start, end)| file.get(start..end)).collect()
    }
}

fn check_header(file: &[u8]) -> Result<(), FileError> {
    if file.is_empty() {
        Err(FileError::Empty)
    } else if !file.starts_with(MAGIC) {
        Err(FileError::NotWasm)
    } else if Parser::is_core_wasm(file) {
        Err(FileError::CoreModule)
    } else {
        Ok(())
    }
}

fn insert_once(
    sections: &mut BTreeMap<String, Bytes>,
    name: &str,
    data: Bytes,
) -> Result<(), FileError> {
    match sections.insert(name.to_owned(), data) {
        Some(_) => Err(FileError::DuplicateSection(name.to_owned())),
        None => Ok(()),
    }
}

pub(super) fn append(component: &mut Vec<u8>, name: &str, data: &[u8]) {
    CustomSection { name: name.into(), data: data.into() }.append_to_component(component);
}
