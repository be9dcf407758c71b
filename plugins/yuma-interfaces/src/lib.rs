//! Yuma's interface table: the counters of `/proc/net/dev`.

use wasil_sdk::{Plugin, Registrar, Result};

use yang::interfaces::interface::Counters;
use yang::interfaces::{INTERFACE_STATE, InterfaceKeys, InterfaceState};

wasil_sdk::plugin!(Table);

struct Table;

impl Plugin for Table {
    fn init(on: &mut Registrar<Self>) -> Result<Self> {
        on.state_list(INTERFACE_STATE, |_, request| {
            let wanted = request.entry::<InterfaceKeys>();
            let table = std::fs::read_to_string("/proc/net/dev")?;
            let mut interfaces: Vec<_> = table.lines().filter_map(interface).collect();
            interfaces.retain(|it| wanted.as_ref().is_none_or(|wanted| wanted.name == it.name));
            Ok(interfaces)
        })?;
        Ok(Self)
    }
}

/// Reads `NAME: COUNTER...`. The headings have no colon.
fn interface(line: &str) -> Option<InterfaceState> {
    let (name, columns) = line.rsplit_once(':')?;
    let mut columns = columns.split_whitespace();
    let mut next = || columns.next()?.parse().ok();
    let counters = Counters {
        in_bytes: next(),
        in_packets: next(),
        in_errors: next(),
        in_drops: next(),
        in_fifo: next(),
        in_frames: next(),
        in_compressed: next(),
        in_multicast: next(),
        out_bytes: next(),
        out_packets: next(),
        out_errors: next(),
        out_drops: next(),
        out_fifo: next(),
        out_collisions: next(),
        out_carrier: next(),
        out_compressed: next(),
    };
    Some(InterfaceState { name: name.trim().to_owned(), counters: Some(counters) })
}
