use super::Registrar;
use crate::{Error, Plugin, Result};

type Hook<P, T> = Box<dyn FnMut(&mut P) -> Result<T>>;
type TextHook<P, T> = Box<dyn FnMut(&mut P, &str) -> Result<T>>;

pub(crate) struct System<P> {
    pub before_load: Hook<P, ()>,
    pub after_load: Hook<P, ()>,
    pub groups: TextHook<P, Vec<String>>,
    pub load_config: Hook<P, Option<String>>,
    pub save_config: TextHook<P, ()>,
}

impl<P> System<P> {
    pub fn new() -> Self {
        Self {
            before_load: Box::new(|_| Ok(())),
            after_load: Box::new(|_| Ok(())),
            groups: Box::new(|_, _| Ok(Vec::new())),
            load_config: Box::new(|_| Ok(None)),
            save_config: Box::new(|_, _| Ok(())),
        }
    }
}

/// The system role, YumaPro's yp-system. It needs the grant `system = true`.
impl<P: Plugin> Registrar<'_, P> {
    /// Runs before and after the startup configuration loads.
    pub fn system_boot(
        &mut self,
        before_load: impl FnMut(&mut P) -> Result + 'static,
        after_load: impl FnMut(&mut P) -> Result + 'static,
    ) -> Result {
        self.handlers.system.before_load = Box::new(before_load);
        self.handlers.system.after_load = Box::new(after_load);
        self.raw.system_boot().map_err(Error::from_wit)
    }

    /// Supplies the NACM groups of a user who has just logged in, beside those configured.
    pub fn system_groups(
        &mut self,
        groups: impl FnMut(&mut P, &str) -> Result<Vec<String>> + 'static,
    ) -> Result {
        self.handlers.system.groups = Box::new(groups);
        self.raw.system_groups().map_err(Error::from_wit)
    }

    /// `load` supplies a `<config>` document to boot from, or none for the server's own. `save`
    /// receives each one that the server has saved.
    pub fn system_storage(
        &mut self,
        load: impl FnMut(&mut P) -> Result<Option<String>> + 'static,
        save: impl FnMut(&mut P, &str) -> Result + 'static,
    ) -> Result {
        self.handlers.system.load_config = Box::new(load);
        self.handlers.system.save_config = Box::new(save);
        self.raw.system_storage().map_err(Error::from_wit)
    }
}
