//! `ietf-interfaces` and `ietf-ip` on Linux: real links and counters, and setting a link's state,
//! MTU and addresses through a granted `ip`.
//!
//! It touches only what is configured. An address that somebody else added stays, and a setting
//! that is deleted goes back to what the link had before.

mod ip;
mod json;
mod setup;
mod state;

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use wasil_sdk::node::Target;
use wasil_sdk::{Edit, Error, Get, Plugin, Registrar, Result, Timer, Tree, log};

use ip::Link;
use setup::Setup;
use yang::interfaces::{INTERFACE, Interface, InterfaceKeys};
use yang::interfaces_state;
use yang::types::InterfaceType;

wasil_sdk::plugin!(Links);

/// How often to look for links that are configured and not there yet.
const LOOKOUT_PERIOD: Duration = Duration::from_secs(2);

type InterfaceEdit<'a> = Edit<'a, Interface, InterfaceKeys>;

struct Links {
    started: String,
    /// The configured interfaces, by name.
    managed: BTreeMap<String, Managed>,
    /// What the transaction in progress has changed.
    undo: BTreeMap<String, Undo>,
    /// Runs while a configured link is missing.
    lookout: Option<Timer>,
}

#[derive(Clone)]
struct Managed {
    setup: Setup,
    /// The link before it was first set up. None until it exists.
    original: Option<Link>,
}

struct Undo {
    managed: Option<Managed>,
    link: Option<Setup>,
}

impl Plugin for Links {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.validate(INTERFACE, Self::validate)?;
        on.commit(INTERFACE, Self::commit)?;
        on.rollback(INTERFACE, |this, edit| this.roll_back(&edit.keys()?.name))?;
        on.transaction_complete(|this, _, _| {
            this.undo.clear();
            this.keep_lookout()
        })?;

        on.state_list(interfaces_state::INTERFACE, |this, request| {
            Ok(this.report(request)?.into_iter().map(|(_, interface)| interface))
        })?;
        // Operational has the same nodes, and `enabled`: what is in use of the configuration too.
        on.state_list(INTERFACE.schema_path().as_str(), |this, request| {
            let in_use = |(is_up, interface): (_, interfaces_state::Interface)| {
                let managed = this.managed.get(&interface.name);
                let description = managed.and_then(|it| it.setup.description.clone());
                let mut entry = Tree::of(interface).with("enabled", is_up);
                entry.push_all("description", description);
                entry
            };
            Ok(this.report(request)?.into_iter().map(in_use).collect::<Vec<_>>())
        })?;
        on.reports_in_use(INTERFACE)?;

        let started = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        Ok(Self { started, managed: BTreeMap::new(), undo: BTreeMap::new(), lookout: None })
    }
}

impl Links {
    /// Each wanted link, with whether it is enabled.
    fn report(&self, request: &Get) -> Result<Vec<(bool, interfaces_state::Interface)>> {
        let wanted = request.entry::<InterfaceKeys>().map(|keys| keys.name);
        let links = match &wanted {
            // What lies above and below a link shows only among the others.
            Some(name) if !request.wants("higher-layer-if") && !request.wants("lower-layer-if") => {
                Link::named(name)?.into_iter().collect()
            }
            _ => Link::all()?,
        };
        let is_wanted = |link: &&Link| wanted.as_ref().is_none_or(|name| *name == link.name);
        let layers = state::Layers::of(&links);
        let describe = |link: &Link| (link.is_up(), state::interface(link, &layers, &self.started));
        Ok(links.iter().filter(is_wanted).map(describe).collect())
    }

    fn validate(&mut self, edit: &InterfaceEdit) -> Result {
        let Some(interface) = edit.proposed()? else { return Ok(()) };
        let name = &interface.name;
        if !ip::is_link_name(name) {
            return Err(Error::invalid_value(
                "a link's name has 1 to 15 bytes, none of them space, / or :",
            ));
        }
        Setup::of(&interface)?;
        // The hardware may have changed since the configuration was saved, and the server must boot.
        if edit.transaction().is_load() {
            return Ok(());
        }
        match Link::named(name)? {
            Some(link) if !has_type(&link, &interface.r#type) => {
                let actual = state::interface_type(&link);
                Err(Error::invalid_value(format!("the type of {name} is {actual}")))
            }
            None if !yang::features::PRE_PROVISIONING.is_enabled() => {
                Err(Error::invalid_value(format!("there is no link {name}")))
            }
            _ => Ok(()),
        }
    }

    fn commit(&mut self, edit: &InterfaceEdit) -> Result {
        let name = edit.keys()?.name;
        let setup = edit.proposed()?.as_ref().map(Setup::of).transpose()?;
        let Err(error) = self.set_up(&name, setup) else { return Ok(()) };
        if edit.transaction().is_load() {
            log::warn!("{name} is not as configured: {error}");
            return Ok(());
        }
        self.roll_back(&name)?;
        Err(error)
    }

    /// Gives a link its setup, or with none, gives it up.
    fn set_up(&mut self, name: &str, setup: Option<Setup>) -> Result {
        let link = Link::named(name)?;
        let before = self.managed.remove(name);
        let original = before.as_ref().and_then(|it| it.original.clone()).or(link.clone());
        let mut change = setup.clone().unwrap_or_default();
        if let Some((before, original)) = before.as_ref().zip(original.as_ref()) {
            let dropped = before.setup.addresses.iter().filter(|it| !change.addresses.contains(it));
            change.unwanted = dropped.copied().collect();
            change.up = change.up.or(Some(original.is_up()));
            change.mtu = change.mtu.or(before.setup.mtu.and(Some(original.mtu)));
        }
        let undoing = link.as_ref().map(|link| Setup::undoing(&change, link));
        self.undo.insert(name.to_owned(), Undo { managed: before, link: undoing });
        self.managed.extend(setup.map(|setup| (name.to_owned(), Managed { setup, original })));
        link.map_or(Ok(()), |link| change.apply_to(&link))
    }

    fn roll_back(&mut self, name: &str) -> Result {
        let Some(undo) = self.undo.remove(name) else { return Ok(()) };
        self.managed.remove(name);
        self.managed.extend(undo.managed.map(|managed| (name.to_owned(), managed)));
        match undo.link.zip(Link::named(name)?) {
            Some((setup, link)) => setup.apply_to(&link),
            None => Ok(()),
        }
    }

    fn keep_lookout(&mut self) -> Result {
        if self.managed.values().all(|it| it.original.is_some()) {
            self.lookout = None;
        } else if self.lookout.is_none() {
            self.lookout = Some(Timer::every(LOOKOUT_PERIOD, Self::set_up_new_links)?);
        }
        Ok(())
    }

    fn set_up_new_links(&mut self) -> Result {
        for link in Link::all()? {
            let missing = self.managed.get_mut(&link.name).filter(|it| it.original.is_none());
            let Some(managed) = missing else { continue };
            if let Err(error) = managed.setup.apply_to(&link) {
                log::warn!("{} is not as configured: {error}", link.name);
            }
            managed.original = Some(link);
        }
        self.keep_lookout()
    }
}

/// A bridge, VLAN or bond passes for Ethernet too.
fn has_type(link: &Link, wanted: &InterfaceType) -> bool {
    *wanted == state::interface_type(link)
        || (*wanted == InterfaceType::EthernetCsmacd && link.link_type == "ether")
}
