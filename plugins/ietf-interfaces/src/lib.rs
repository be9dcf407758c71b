//! `ietf-interfaces` and `ietf-ip` on Linux: real links and counters, and setting a link's state,
//! MTU and addresses through a granted `ip`.
//!
//! It touches only what is configured. An address that somebody else added stays, and a setting
//! that is deleted goes back to what the link had before.

mod belongings;
mod ip;
mod json;
mod routes;
mod setup;
mod state;
mod survey;

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use wasil_sdk::node::Target;
use wasil_sdk::{Edit, Error, Get, Plugin, Registrar, Result, Timer, Tree, log};

use belongings::Belongings;
use ip::Link;
use setup::Setup;
use survey::Survey;
use yang::interfaces::{INTERFACE, Interface, InterfaceKeys};
use yang::interfaces_state;
use yang::types::InterfaceType;

wasil_sdk::plugin!(Links);

/// How often to look for links that are configured and not there yet.
const LOOKOUT_PERIOD: Duration = Duration::from_secs(2);

type InterfaceEdit<'a> = Edit<'a, Interface, InterfaceKeys>;

#[derive(Default)]
struct Links {
    started: String,
    /// The configured interfaces, by name.
    managed: BTreeMap<String, Managed>,
    /// What the transaction in progress has changed.
    undo: BTreeMap<String, Undo>,
    /// What links had before their latest commit endangered it, in case that is reverted.
    endangered: BTreeMap<String, Belongings>,
    survey: Survey,
    /// The latest transaction that this instance has validated or committed.
    transaction: Option<u64>,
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
    /// The link's earlier entry in [`Links::endangered`].
    endangered: Option<Belongings>,
    /// What the link had, if this transaction endangers it.
    belongings: Option<Belongings>,
}

impl Plugin for Links {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.validate(INTERFACE, Self::validate)?;
        on.commit(INTERFACE, Self::commit)?;
        on.rollback(INTERFACE, Self::roll_back)?;
        on.transaction_complete(|this, _, _| {
            (this.undo, this.survey) = Default::default();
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
        Ok(Self { started, ..Self::default() })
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

    fn enter(&mut self, edit: &InterfaceEdit) {
        let transaction = edit.transaction().id();
        self.survey.enter(transaction, edit.phase());
        self.transaction = Some(transaction);
    }

    fn validate(&mut self, edit: &InterfaceEdit) -> Result {
        self.enter(edit);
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
        match self.survey.take(name)? {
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
        self.enter(edit);
        let name = edit.keys()?.name;
        let setup = edit.proposed()?.as_ref().map(Setup::of).transpose()?;
        let Err(error) = self.set_up(&name, setup, edit.transaction().is_forced()) else {
            return Ok(());
        };
        if edit.transaction().is_load() {
            log::warn!("{name} is not as configured: {error}");
            return Ok(());
        }
        self.undo(&name)?;
        Err(error)
    }

    /// Gives a link its setup, or with none, gives it up.
    fn set_up(&mut self, name: &str, setup: Option<Setup>, is_revert: bool) -> Result {
        let link = self.survey.take(name)?;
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
        let ours = before.as_ref().map(|it| it.setup.addresses.as_slice()).unwrap_or_default();
        let belongings =
            link.as_ref().filter(|it| change.endangers(it)).map(|it| Belongings::of(it, ours));
        let earlier = self.endangered.remove(name);
        let undo = Undo {
            managed: before,
            link: undoing,
            endangered: earlier.clone(),
            belongings: belongings.clone(),
        };
        self.undo.insert(name.to_owned(), undo);
        self.managed.extend(setup.map(|setup| (name.to_owned(), Managed { setup, original })));
        let Some(link) = link else { return Ok(()) };

        change.apply_to(&link)?;
        let is_up = change.up.unwrap_or(link.is_up());
        // Routes that need no address go with a link's last one too.
        belongings.iter().filter(|_| is_up).for_each(|it| it.give_back_routes(&link));
        if is_revert
            && is_up
            && let Some(earlier) = &earlier
        {
            earlier.give_back(&link.again()?);
        }
        // A link that stays down has lost no more than when it went down.
        let latest = if is_up || link.is_up() { belongings } else { earlier.or(belongings) };
        self.endangered.extend(latest.map(|it| (name.to_owned(), it)));
        Ok(())
    }

    fn roll_back(&mut self, edit: &InterfaceEdit) -> Result {
        let (name, transaction) = (edit.keys()?.name, edit.transaction().id());
        self.survey.enter(transaction, edit.phase());
        if self.transaction == Some(transaction) {
            return self.undo(&name);
        }
        // An instance before this one got the edit, so only the configuration tells what to undo.
        let setup = |it: Option<Interface>| it.as_ref().map(Setup::of).transpose();
        let mut change = setup(edit.current()?)?.unwrap_or_default();
        let proposed = setup(edit.proposed()?)?.unwrap_or_default().addresses;
        change.unwanted =
            proposed.into_iter().filter(|it| !change.addresses.contains(it)).collect();
        self.survey.take(&name)?.map_or(Ok(()), |link| change.apply_to(&link))
    }

    /// Takes back what this transaction has done to a link.
    fn undo(&mut self, name: &str) -> Result {
        let Some(undo) = self.undo.remove(name) else { return Ok(()) };
        self.managed.remove(name);
        self.managed.extend(undo.managed.map(|managed| (name.to_owned(), managed)));
        self.endangered.remove(name);
        self.endangered.extend(undo.endangered.map(|it| (name.to_owned(), it)));
        let Some((setup, link)) = undo.link.zip(self.survey.take(name)?) else { return Ok(()) };
        // Deleting the addresses that the transaction has added can cost routes too.
        let is_endangered = setup.up == Some(true) && setup.endangers(&link);
        let belongings =
            undo.belongings.or_else(|| is_endangered.then(|| Belongings::of(&link, &[])));
        setup.apply_to(&link)?;
        belongings.inspect(|it| it.give_back_routes(&link));
        Ok(())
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
