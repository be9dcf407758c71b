//! The extensions of `yuma-ncx` that give a string a syntax, or a node an attribute.

use std::sync::Arc;

use super::Compiler;
use super::link::Unit;
use crate::value::{Canonical, Kind, Type, YumaSyntax};
use crate::{Annotation, Keyword, Statement};

const NCX: &str = "yuma-ncx";

impl<'a> Compiler<'a> {
    /// `ty`, as the extension statements on a leaf and on its type refine it.
    pub(super) fn with_yuma_syntax(
        &mut self,
        ty: &Arc<Type>,
        marks: impl Iterator<Item = Statement<'a>>,
    ) -> Arc<Type> {
        let marks: Vec<_> = marks.filter_map(|it| Some((self.yuma_name(it)?, it))).collect();
        let is_unique = marks.iter().any(|(name, _)| *name == "no-duplicates");
        let syntax = marks.iter().find_map(|&(name, mark)| match name {
            "xpath" => Some(YumaSyntax::XPath),
            "schema-instance" => Some(YumaSyntax::SchemaInstance),
            "qname" => Some(YumaSyntax::QualifiedName),
            "xsdlist" => {
                Some(YumaSyntax::List { item: self.type_in(mark, mark.text())?, is_unique })
            }
            _ => None,
        });
        let mut ty = Arc::clone(ty);
        if syntax.is_some()
            && let Kind::String { canonical, yuma, .. } = &mut Arc::make_mut(&mut ty).kind
        {
            let is_list = matches!(syntax, Some(YumaSyntax::List { .. }));
            (*canonical, *yuma) = ((!is_list).then_some(Canonical::XPath), syntax);
        }
        ty
    }

    /// The attributes that a module defines by `ncx:metadata "TYPE NAME"`.
    pub(super) fn yuma_metadata(&mut self, unit: &'a Unit) -> Vec<Annotation> {
        let imports_ncx =
            |source| self.linked.bindings(source).any(|it| it.1.source().name() == NCX);
        let sources: Vec<_> = unit.sources.iter().filter(|&source| imports_ncx(source)).collect();
        let statements = sources.into_iter().flat_map(|source| source.root().descendants());
        let annotation = |mark: Statement<'a>| {
            self.yuma_name(mark).filter(|&name| name == "metadata")?;
            let (ty, name) = mark.text().trim().split_once(char::is_whitespace)?;
            let (name, ty) = (name.trim().into(), self.type_in(mark, ty)?);
            Some(Annotation { module: unit.id, name, ty, statement: mark.keep() })
        };
        statements.filter(|it| it.keyword() == Keyword::Prefixed).filter_map(annotation).collect()
    }

    fn yuma_name(&mut self, mark: Statement<'a>) -> Option<&'a str> {
        self.extension_name(mark).filter(|(module, _)| *module == NCX).map(|(_, name)| name)
    }

    /// The type that an extension's argument names. To other compilers that is only text, so a
    /// name that does not resolve is no error, and stands for a string.
    fn type_in(&mut self, mark: Statement<'a>, name: &'a str) -> Option<Arc<Type>> {
        let own = self.linked.unit_of(mark);
        let typedef = match name.trim().split_once(':') {
            None => self.definitions.visible(own, mark, Keyword::Typedef, name.trim()),
            Some((prefix, name)) => {
                let unit = self.linked.bindings(mark.source()).find(|it| it.0 == prefix);
                unit.and_then(|(_, unit)| self.definitions.top_level(unit, Keyword::Typedef, name))
            }
        };
        match typedef.and_then(|typedef| self.compile_typedef(typedef)) {
            Some(typed) => Some(Arc::clone(&typed.ty)),
            None => {
                Some(Arc::new(Kind::built_in(name.trim()).or(Kind::built_in("string"))?.into()))
            }
        }
    }
}
