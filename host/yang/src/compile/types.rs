//! `type` and `typedef` (RFC 7950 sections 7.3 and 9).

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use thin_vec::ThinVec;

use super::labels::Labels;
use super::link::Linked;
use super::{Compiler, Memo, chain_length};
use crate::pattern::Pattern;
use crate::value::{ErrorInfo, Kind, Leafref, PatternRestriction, Type};
use crate::{Keyword, ModuleId, Statement, limits};

pub(super) const BUILT_IN: &[&str] = &[
    "binary",
    "bits",
    "boolean",
    "decimal64",
    "empty",
    "enumeration",
    "identityref",
    "instance-identifier",
    "int8",
    "int16",
    "int32",
    "int64",
    "leafref",
    "string",
    "uint8",
    "uint16",
    "uint32",
    "uint64",
    "union",
];

/// A type, with what its typedefs hand down to whatever has it.
#[derive(Clone)]
pub(super) struct Typed<'a> {
    pub ty: Arc<Type>,
    pub default: Option<Statement<'a>>,
    pub units: Option<Statement<'a>>,
    pub extensions: ThinVec<Statement<'a>>,
    pub labels: Option<Rc<Labels<'a>>>,
    /// The modules that its leafrefs name, if it has any.
    pub leafref_modules: Option<ThinVec<ModuleId>>,
    /// How many types a value may have to be tried against.
    members: usize,
    /// The longest chain of typedefs and unions within it.
    depth: usize,
}

impl Typed<'_> {
    fn weight(&self) -> usize {
        let parts = match &self.ty.kind {
            Kind::String { patterns, .. } => patterns.len(),
            Kind::Identityref { bases } => bases.len(),
            _ => self.members,
        };
        parts + self.extensions.len() + self.leafref_modules.as_ref().map_or(0, ThinVec::len)
    }

    fn new(kind: Kind) -> Self {
        Self {
            ty: Arc::new(kind.into()),
            default: None,
            units: None,
            extensions: ThinVec::new(),
            labels: None,
            leafref_modules: None,
            members: 1,
            depth: 0,
        }
    }
}

pub(super) struct Types<'a> {
    /// By `type` or `typedef` statement.
    compiled: Memo<'a, Rc<Typed<'a>>>,
    /// The built-in types that need no substatement.
    plain: FxHashMap<&'a str, Rc<Typed<'a>>>,
    /// The patterns that defaults have been checked against, and the sum of their sizes.
    pub matched: FxHashSet<*const PatternRestriction>,
    pub matched_size: u64,
}

impl Types<'_> {
    pub fn new(linked: &Linked) -> Self {
        Self {
            compiled: Memo::with_capacity(linked.count(&[Keyword::Type])),
            plain: FxHashMap::default(),
            matched: FxHashSet::default(),
            matched_size: 0,
        }
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn compile_type(&mut self, statement: Statement<'a>) -> Option<Rc<Typed<'a>>> {
        self.memoised(|it| &mut it.types.compiled, statement, |it| it.derive(statement))
    }

    pub(super) fn compile_typedef(&mut self, typedef: Statement<'a>) -> Option<Rc<Typed<'a>>> {
        let work = |compiler: &mut Self| {
            if BUILT_IN.contains(&typedef.text()) {
                compiler.report.error(typedef, "a typedef cannot have a built-in type's name");
            }
            let mut typed = Rc::unwrap_or_clone(compiler.derive(typedef.find(Keyword::Type)?)?);
            let module = compiler.linked.unit_of(typedef).source().name();
            typed.ty = Arc::new(Arc::unwrap_or_clone(typed.ty).named(module, typedef.text()));
            typed.default = typedef.find(Keyword::Default).or(typed.default);
            typed.units = typedef.find(Keyword::Units).or(typed.units);
            typed.extensions.extend(typedef.all(Keyword::Prefixed));
            typed.depth = chain_length(&mut compiler.report, typedef, typed.depth + 1)?;
            Some(Rc::new(typed))
        };
        self.memoised(|compiler| &mut compiler.types.compiled, typedef, work)
    }

    pub(super) fn implement_leafref_targets(&mut self, ty: Statement<'a>) {
        let typed = self.compile_type(ty);
        for &module in typed.iter().flat_map(|typed| &typed.leafref_modules).flatten() {
            self.implement(module);
        }
    }

    fn derive(&mut self, statement: Statement<'a>) -> Option<Rc<Typed<'a>>> {
        let name = statement.text();
        let is_built_in = BUILT_IN.contains(&name);
        let mut typed = if is_built_in {
            self.built_in(statement)?
        } else {
            let typedef = self.resolve(statement, Keyword::Typedef, name)?;
            self.compile_typedef(typedef)?
        };
        // A restriction or a typedef copies what the base has gathered.
        self.afford_copies(statement, typed.weight()).then_some(())?;
        let mut has_labels = false;
        for restriction in statement.children() {
            let keyword = restriction.keyword();
            if is_built_in && definer(name) == Some(keyword) {
                continue;
            }
            let restricted = match (keyword, &typed.ty.kind) {
                (Keyword::Prefixed, _) => {
                    Rc::make_mut(&mut typed).extensions.push(restriction);
                    Ok(())
                }
                (Keyword::Enum, Kind::Enumeration(_)) | (Keyword::Bit, Kind::Bits(_)) => {
                    has_labels = true;
                    needs_1_1(restriction, "narrowing an enumeration or bits")
                }
                _ => restrict(Arc::make_mut(&mut Rc::make_mut(&mut typed).ty), restriction),
            };
            if let Err(message) = restricted {
                self.report.error(restriction, message);
            }
        }
        if has_labels {
            let typed = Rc::make_mut(&mut typed);
            let (kind, labels) =
                self.labels(statement, typed.ty.kind.name(), typed.labels.as_deref());
            (Arc::make_mut(&mut typed.ty).kind, typed.labels) = (kind, Some(labels));
        }
        Some(typed)
    }

    fn built_in(&mut self, statement: Statement<'a>) -> Option<Rc<Typed<'a>>> {
        let name = statement.text();
        let Some(keyword) = definer(name) else {
            if !self.types.plain.contains_key(name) {
                self.types.plain.insert(name, Rc::new(Typed::new(Kind::built_in(name)?)));
            }
            return self.types.plain.get(name).cloned();
        };
        let Some(definer) = statement.find(keyword) else {
            self.report.error(statement, format!("the type `{name}` needs `{keyword}`"));
            return None;
        };
        let typed = match keyword {
            Keyword::FractionDigits => {
                let digits = definer.text().parse().ok().filter(|it| (1..=18).contains(it))?;
                Typed::new(Kind::decimal64(digits))
            }
            Keyword::Base => {
                let bases = self.bases(statement);
                bases.first()?;
                let bases = bases.into_iter().map(|base| self.identity_id(base)).collect();
                Typed::new(Kind::Identityref { bases })
            }
            Keyword::Path => self.leafref(definer)?,
            Keyword::Type => self.union(statement)?,
            _ => {
                let (kind, labels) = self.labels(statement, name, None);
                Typed { labels: Some(labels), ..Typed::new(kind) }
            }
        };
        Some(Rc::new(typed))
    }

    fn leafref(&mut self, path: Statement<'a>) -> Option<Typed<'a>> {
        let path = self.xpath(path)?;
        let steps = path.as_path()?.steps.iter();
        let leafref_modules = Some(steps.filter_map(|step| step.child_name()?.0).collect());
        let kind = Kind::Leafref(Leafref { path, require_instance: true, target: None });
        Some(Typed { leafref_modules, ..Typed::new(kind) })
    }

    fn union(&mut self, statement: Statement<'a>) -> Option<Typed<'a>> {
        let members: Vec<_> =
            statement.all(Keyword::Type).map(|it| self.compile_type(it)).collect();
        let members: Vec<_> = members.into_iter().collect::<Option<_>>()?;
        let mut union = Typed::new(Kind::Union(members.iter().map(|it| it.ty.clone()).collect()));
        union.members = members.iter().map(|member| member.members).sum();
        if union.members > limits::UNION_MEMBERS {
            let message = format!("this union has more than {} members", limits::UNION_MEMBERS);
            self.report.error(statement, message);
            return None;
        }
        let mut marks = FxHashSet::default();
        for (member, written) in members.iter().zip(statement.all(Keyword::Type)) {
            union.depth =
                chain_length(&mut self.report, statement, member.depth + 1)?.max(union.depth);
            if let Some(modules) = &member.leafref_modules {
                union.leafref_modules.get_or_insert_default().extend_from_slice(modules);
            }
            // A secret stays one when it is a member of a union.
            let new = member.extensions.iter().filter(|it| marks.insert(it.name()));
            union.extensions.extend(new.copied());
            if matches!(written.text(), "empty" | "leafref")
                && let Err(message) = needs_1_1(written, "a union with `empty` or `leafref`")
            {
                self.report.error(written, message);
            }
        }
        Some(union)
    }
}

/// The substatement without which this built-in type is not complete.
fn definer(built_in: &str) -> Option<Keyword> {
    Some(match built_in {
        "bits" => Keyword::Bit,
        "decimal64" => Keyword::FractionDigits,
        "enumeration" => Keyword::Enum,
        "identityref" => Keyword::Base,
        "leafref" => Keyword::Path,
        "union" => Keyword::Type,
        _ => return None,
    })
}

fn restrict(ty: &mut Type, restriction: Statement<'_>) -> Result<(), String> {
    let text = restriction.text();
    let error = ErrorInfo {
        message: restriction.value_of(Keyword::ErrorMessage).map(Into::into),
        app_tag: restriction.value_of(Keyword::ErrorAppTag).map(Into::into),
    };
    match (restriction.keyword(), &mut ty.kind) {
        (Keyword::Range, Kind::Integer { range, .. } | Kind::Decimal64 { range, .. })
        | (Keyword::Length, Kind::String { length: range, .. } | Kind::Binary { length: range }) => {
            *range = range.restrict(text, error).map_err(|error| error.to_string())?;
        }
        (Keyword::Pattern, Kind::String { patterns, .. }) => {
            let pattern =
                Pattern::new(text).map_err(|error| format!("invalid pattern: {error}"))?;
            let invert_match = restriction.find(Keyword::Modifier).is_some();
            patterns.push(Arc::new(PatternRestriction { pattern, invert_match, error }));
        }
        (Keyword::RequireInstance, Kind::InstanceIdentifier { require_instance }) => {
            *require_instance = text == "true";
        }
        (Keyword::RequireInstance, Kind::Leafref(leafref)) => {
            leafref.require_instance = text == "true";
            needs_1_1(restriction, "`require-instance` on a leafref")?;
        }
        (keyword, kind) if definer(kind.name()) == Some(keyword) => {
            return Err(format!(
                "a type that is derived from {} cannot change `{keyword}`",
                kind.name()
            ));
        }
        (keyword, kind) => return Err(format!("`{keyword}` does not apply to {}", kind.name())),
    }
    Ok(())
}

fn needs_1_1(statement: Statement<'_>, what: &str) -> Result<(), String> {
    if statement.source().is_yang_1_1() {
        return Ok(());
    }
    Err(format!("{what} needs `yang-version 1.1`"))
}
