//! `refine` and `deviation`, which edit the properties of a draft.

use super::Compiler;
use super::draft::{Draft, Trail};
use crate::{Keyword, NodeId, NodeKind, Statement};

impl<'a> Compiler<'a> {
    /// RFC 7950 section 7.13.2.
    pub(super) fn refine(&mut self, refine: Statement<'a>, target: NodeId, trail: Trail) {
        let is_enabled = self.is_enabled(refine);
        let Some(draft) = self.drafts.get_mut(target) else { return };
        draft.is_disabled |= !is_enabled;
        if refine.find(Keyword::Default).is_some() {
            draft.remove(Keyword::Default);
        }
        let mut faults = Vec::new();
        for property in refine.children() {
            let keyword = property.keyword();
            if let Err(fault) = check_applies(draft, property) {
                faults.push((property, fault));
                continue;
            }
            if !may_repeat(draft.kind, keyword) {
                if keyword == Keyword::Default && draft.find(keyword).is_some() {
                    faults.push((property, format!("a {} has only one default", draft.kind)));
                }
                draft.remove(keyword);
            }
            draft.properties.push(property);
        }
        for (property, message) in faults {
            self.error(property, trail, message);
        }
    }

    /// RFC 7950 section 7.20.3.
    pub(super) fn deviate(&mut self, deviation: Statement<'a>) {
        let site = self.site_of(deviation, NodeId::ROOT);
        let Some(target) = self.target(deviation, site) else { return };
        let is_alone = deviation.all(Keyword::Deviate).nth(1).is_none();
        for deviate in deviation.all(Keyword::Deviate) {
            if let Some(ty) = deviate.find(Keyword::Type) {
                self.implement_leafref_targets(ty);
            }
            let Some(draft) = self.drafts.get_mut(target) else { return };
            let edit = match deviate.text() {
                "add" => add,
                "replace" => replace,
                "delete" => delete,
                _ => {
                    if !is_alone {
                        self.report.error(deviate, "`not-supported` must be the only `deviate`");
                    }
                    // An operation keeps its input and output, with nothing in them.
                    if matches!(draft.kind, NodeKind::Input | NodeKind::Output) {
                        draft.children.clear();
                        draft.properties.clear();
                    } else {
                        draft.is_disabled = true;
                    }
                    continue;
                }
            };
            for property in deviate.children() {
                let edited = check_applies(draft, property).and_then(|()| edit(draft, property));
                if let Err(message) = edited {
                    self.report.error(property, message);
                }
            }
        }
    }
}

fn add<'a>(draft: &mut Draft<'a>, property: Statement<'a>) -> Result<(), String> {
    let keyword = property.keyword();
    if !may_repeat(draft.kind, keyword) && draft.find(keyword).is_some() {
        return Err(format!("`{}` has a `{keyword}` already: use `deviate replace`", draft.name()));
    }
    draft.properties.push(property);
    Ok(())
}

fn replace<'a>(draft: &mut Draft<'a>, property: Statement<'a>) -> Result<(), String> {
    let keyword = property.keyword();
    // The other properties have a value even where none is written.
    if matches!(keyword, Keyword::Default | Keyword::Units) && draft.find(keyword).is_none() {
        return Err(format!("`{}` has no `{keyword}` to replace: use `deviate add`", draft.name()));
    }
    draft.properties.retain(|it| it.name() != property.name());
    draft.properties.push(property);
    Ok(())
}

fn delete<'a>(draft: &mut Draft<'a>, property: Statement<'a>) -> Result<(), String> {
    use Keyword::{Default, Must, Unique, Units};
    let is_same = |it: &Statement<'_>| it.name() == property.name() && it.text() == property.text();
    match draft.properties.iter().position(is_same) {
        Some(position) => _ = draft.properties.remove(position),
        // The grammar has refused any other property.
        None if !matches!(property.keyword(), Default | Must | Unique | Units) => {}
        None => {
            let (name, keyword, text) = (draft.name(), property.keyword(), property.text());
            return Err(format!("`{name}` has no `{keyword} \"{text}\"` to delete"));
        }
    }
    Ok(())
}

fn may_repeat(kind: NodeKind, keyword: Keyword) -> bool {
    use Keyword::*;
    matches!(keyword, Must | Unique | IfFeature | Prefixed)
        || (keyword == Default && kind == NodeKind::LeafList)
}

fn check_applies(draft: &Draft<'_>, property: Statement<'_>) -> Result<(), String> {
    use NodeKind::*;
    let kind = draft.kind;
    let applies = match property.keyword() {
        Keyword::Default if kind == LeafList && !property.source().is_yang_1_1() => {
            return Err("a leaf-list's `default` needs `yang-version 1.1`".to_owned());
        }
        Keyword::Default => matches!(kind, Leaf | LeafList | Choice),
        Keyword::Type | Keyword::Units => matches!(kind, Leaf | LeafList),
        Keyword::Config => kind.is_data() || kind == Choice,
        Keyword::Mandatory => matches!(kind, Leaf | Choice | Anydata | Anyxml),
        Keyword::MinElements | Keyword::MaxElements => matches!(kind, List | LeafList),
        Keyword::Must => kind.is_data() || matches!(kind, Input | Output | Notification),
        Keyword::Presence => kind == Container,
        Keyword::Unique => kind == List,
        _ => true,
    };
    if applies {
        return Ok(());
    }
    Err(format!("{kind} `{}` cannot have `{}`", draft.name(), property.keyword()))
}
