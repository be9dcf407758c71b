//! Hashing the passwords that are given in clear, as `$0$text` (RFC 7317 section 5).

use sha_crypt::{PasswordHasher, ShaCrypt};
use wasil_data::diff::changed_children;
use wasil_data::{List, Node, Path, Position, RpcError, Step, Tree, meter};
use wasil_yang::value::{Kind, Type, Value};
use wasil_yang::{NodeId, Schema};

const MODULE: &str = "iana-crypt-hash";
const CLEAR_PREFIX: &str = "$0$";

/// The work grows with the square of the length, and crypt(3) checks no longer password.
const MAX_PASSWORD_BYTES: usize = 511;

/// Hashing is slow on purpose.
const MAX_PASSWORDS_IN_A_CHANGE: usize = 1000;
const STEPS_PER_HASH: usize = 20_000;

/// `after` with a hash in place of each clear password that it has gained since `before`.
pub fn hash_new_passwords(schema: &Schema, before: &Tree, after: &Tree) -> Result<Tree, RpcError> {
    Hasher { schema, path: Path::root(), hashed: 0, is_stored: false }.run(before, after)
}

/// The same for a whole configuration that must not be refused. What cannot be hashed is logged.
pub fn hash_stored_passwords(schema: &Schema, tree: &Tree) -> Tree {
    let hasher = Hasher { schema, path: Path::root(), hashed: 0, is_stored: true };
    hasher.run(&Tree::new(), tree).unwrap_or_else(|_| tree.clone())
}

/// Each method gives the new version of a node, or none if the node stays as it is.
struct Hasher<'a> {
    schema: &'a Schema,
    path: Path,
    hashed: usize,
    is_stored: bool,
}

impl Hasher<'_> {
    fn run(mut self, before: &Tree, after: &Tree) -> Result<Tree, RpcError> {
        if self.schema.modules().all(|module| module.name != MODULE) {
            return Ok(after.clone());
        }
        Ok(self.branch(Some(before), after)?.unwrap_or_else(|| after.clone()))
    }

    fn branch(&mut self, old: Option<&Node>, new: &Node) -> Result<Option<Node>, RpcError> {
        let mut rewritten = None;
        for (id, old, child) in changed_children(old, Some(new)) {
            let Some(child) = child else { continue };
            let hashed = match child.as_list() {
                Some(list) => self.list(id, old.and_then(Node::as_list), list)?,
                None => self.instance(Step::new(id), old, child)?,
            };
            if let Some(hashed) = hashed {
                rewritten.get_or_insert_with(|| new.clone()).set_child(id, hashed);
            }
        }
        Ok(rewritten)
    }

    fn list(
        &mut self,
        id: NodeId,
        old: Option<&List>,
        new: &List,
    ) -> Result<Option<Node>, RpcError> {
        let (empty, mut rewritten) = (new.emptied(), None);
        for change in new.changes_since(old.unwrap_or(&empty)) {
            let Some(entry) = change.new else { continue };
            let step = Step::entry(id, change.key.clone());
            let Some(hashed) = self.instance(step, change.old, entry)? else { continue };
            let key = hashed.key(self.schema, id).unwrap_or_else(|| change.key.clone());
            let list = rewritten.get_or_insert_with(|| new.clone());
            list.insert(key.clone(), hashed);
            if key != *change.key {
                list.place(&key, &Position::After(change.key.clone()));
                list.remove(change.key);
            }
        }
        Ok(rewritten.map(Node::list))
    }

    fn instance(
        &mut self,
        step: Step,
        old: Option<&Node>,
        new: &Node,
    ) -> Result<Option<Node>, RpcError> {
        let clear = match new.value() {
            Some(Value::String(text)) if text.starts_with(CLEAR_PREFIX) => text,
            _ if new.is_branch() => {
                self.path.push(step);
                let hashed = self.branch(old, new);
                self.path.pop();
                return hashed;
            }
            _ => return Ok(None),
        };
        let leaf = self.schema.node(step.id);
        let Some(ty) = leaf.ty().filter(|ty| is_crypt_hash(ty)) else { return Ok(None) };
        meter::spend(STEPS_PER_HASH)?;
        self.hashed += 1;
        let password = clear.strip_prefix(CLEAR_PREFIX).unwrap_or_default().as_bytes();
        let why = if password.len() > MAX_PASSWORD_BYTES {
            format!("a password in clear may have at most {MAX_PASSWORD_BYTES} bytes")
        } else if self.hashed > MAX_PASSWORDS_IN_A_CHANGE && !self.is_stored {
            format!("one change may give at most {MAX_PASSWORDS_IN_A_CHANGE} passwords in clear")
        } else {
            // A derived type may allow only the shorter of the two hashes.
            let hash = [ShaCrypt::SHA512, ShaCrypt::SHA256].iter().find_map(|scheme| {
                let salt: [u8; 12] = rand::random();
                let hash = scheme.hash_password_with_salt(password, &salt).ok()?;
                ty.adopt(&hash.as_str().into(), self.schema, leaf.module_id()).ok()
            });
            match hash {
                Some(hash) => return Ok(Some(Node::leaf(hash).with_meta(new.meta().cloned()))),
                None => "the type allows neither a $6$ nor a $5$ hash of the password".to_owned(),
            }
        };
        if self.is_stored {
            tracing::warn!("a password in {} stays in clear: {why}", leaf.path());
            return Ok(None);
        }
        // A key in the path could be the password itself.
        let path = match leaf.is_key() {
            true => self.path.parent().unwrap_or_default(),
            false => self.path.clone().join(Step::new(step.id)),
        };
        Err(RpcError::invalid_value(why).at(self.schema, &path))
    }
}

fn is_crypt_hash(ty: &Type) -> bool {
    let resolved = ty.resolved();
    resolved.derives_from(MODULE, "crypt-hash")
        || matches!(&resolved.kind, Kind::Union(members) if members.iter().any(|it| is_crypt_hash(it)))
}
