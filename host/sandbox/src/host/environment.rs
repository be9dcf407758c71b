//! `wasil:sil/environment`.

use super::{Host, Trapping};
use crate::bindings::imports::environment;

impl environment::Host for Host {
    fn settings(&mut self) -> Trapping<Vec<(String, String)>> {
        Ok(self.terms.settings.clone())
    }
}
