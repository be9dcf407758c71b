//! Leaving out the modules of `--loadpath` that do not compile.

use std::sync::Arc;

use wasil_data::RpcError;

use crate::module_set::{Modules, Unit};

/// Those `optional` units that keep `all` from compiling, each with its fault.
pub(super) fn find_unfit(all: &Modules, optional: &[Arc<Unit>]) -> Vec<(Arc<Unit>, RpcError)> {
    let required = optional.iter().fold(all.clone(), |set, unit| set.without(unit));
    let mut unfit = Vec::new();
    if optional.is_empty() || required.check_compiles().is_err() {
        return unfit;
    }
    // Most are unfit on their own, and small sets show that much sooner than growing ones.
    sift(&mut required.clone(), optional, Company::Apart, &mut unfit);
    let is_fit = |unit: &&Arc<Unit>| unfit.iter().all(|(other, _)| !Arc::ptr_eq(other, unit));
    let rest: Vec<_> = optional.iter().filter(is_fit).cloned().collect();
    sift(&mut required.clone(), &rest, Company::Together, &mut unfit);
    unfit
}

/// Whether units are tried beside those that have passed before them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Company {
    Apart,
    Together,
}

/// Halves `units` until each part compiles with `base`, or is one unit that does not.
fn sift(
    base: &mut Modules,
    units: &[Arc<Unit>],
    company: Company,
    unfit: &mut Vec<(Arc<Unit>, RpcError)>,
) {
    let tried = units.iter().fold(base.clone(), |set, unit| set.with(Arc::clone(unit)));
    match (tried.check_compiles(), units) {
        (Ok(()), _) if company == Company::Together => *base = tried,
        (Ok(()), _) | (Err(_), []) => {}
        (Err(cause), [unit]) => unfit.push((Arc::clone(unit), cause)),
        (Err(_), _) => {
            let (first, second) = units.split_at(units.len() / 2);
            sift(base, first, company, unfit);
            sift(base, second, company, unfit);
        }
    }
}

pub(super) fn say_skipped(name: &str, cause: &RpcError) {
    tracing::warn!("--loadpath skips {name}: {}", cause.message);
}
