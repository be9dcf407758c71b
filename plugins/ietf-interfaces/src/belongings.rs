//! What others have given a link, which the kernel may drop when the link is changed.

use wasil_sdk::log;

use crate::ip::{Address, Link};
use crate::routes::{self, Route};

#[derive(Clone, Debug, Default)]
pub struct Belongings {
    addresses: Vec<Address>,
    routes: Vec<Route>,
}

impl Belongings {
    /// All but the addresses in `ours`. The kernel keeps IPv4 addresses on a link that is down.
    pub fn of(link: &Link, ours: &[Address]) -> Self {
        let addresses = link.static_addresses().filter(|it| it.ip.is_ipv6() && !ours.contains(it));
        let routes = if link.is_up() { routes::of(&link.name) } else { Vec::new() };
        Self { addresses: addresses.collect(), routes }
    }

    /// Does what it can, and logs the rest.
    pub fn give_back(&self, link: &Link) {
        for &address in self.addresses.iter().filter(|&&it| !link.has(it)) {
            if let Err(error) = link.add(address) {
                log::warn!("{} has lost an address: {error}", link.name);
            }
        }
        self.give_back_routes(link);
    }

    pub fn give_back_routes(&self, link: &Link) {
        routes::put_back(&link.name, &self.routes);
    }
}
