//! Subtree filtering inside anydata and anyxml, where there is only XML to go by.

use crate::xml::{Content, Element};

/// The union of what the children of `filters` select of the children of `data`.
pub(super) fn select(data: &Element, filters: &[&Element]) -> Option<Element> {
    let holds = |filter: &&Element| {
        let mut tests = filter.children().filter(|test| content_of(test).is_some());
        tests.all(|test| data.children().any(|child| fits(test, child)))
    };
    let filters: Vec<_> = filters.iter().copied().filter(holds).collect();
    if filters.iter().any(|filter| filter.children().all(|test| content_of(test).is_some())) {
        return Some(data.clone());
    }
    let selected = data.children().filter_map(|child| {
        let tests = filters.iter().flat_map(|filter| filter.children());
        select(child, &tests.filter(|test| fits(test, child)).collect::<Vec<_>>())
    });
    let content: Vec<_> = if filters.is_empty() { Vec::new() } else { selected.collect() };
    (!content.is_empty()).then(|| Element {
        namespace: data.namespace.clone(),
        name: data.name.clone(),
        attributes: data.attributes.clone(),
        prefixes: data.prefixes.clone(),
        content: content.into_iter().map(Content::Element).collect(),
    })
}

pub(super) fn size(filter: &Element) -> usize {
    1 + filter.children().map(size).sum::<usize>()
}

fn fits(test: &Element, data: &Element) -> bool {
    crate::meter::spend(1).is_ok()
        && test.name == data.name
        && (test.namespace.is_empty() || test.namespace == data.namespace)
        && test
            .attributes
            .iter()
            .all(|it| data.attribute(&it.namespace, &it.name) == Some(&it.value))
        && content_of(test).is_none_or(|content| content == data.text().trim())
}

/// The text of a content match node (RFC 6241 section 6.2.5).
pub(super) fn content_of(test: &Element) -> Option<String> {
    let text = test.text();
    let content = text.trim_matches(crate::xml::is_space);
    (!content.is_empty() && test.children().next().is_none()).then(|| content.to_owned())
}
