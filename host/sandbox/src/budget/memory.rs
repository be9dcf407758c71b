//! One cap over all of an instance's memories and tables; wasmtime's own is for each memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use wasmtime::ResourceLimiter;

use super::Exceeded;
use crate::Size;

const TABLE_ELEMENT: usize = size_of::<usize>();
/// Each memory reserves gigabytes of the server's address space, however little it uses.
const MAX_MEMORIES: usize = 16;
const MAX_INSTANCES: usize = 1000;
const MAX_TABLES: usize = 1000;

#[derive(Debug)]
pub(crate) struct MemoryMeter(Lease);

/// A part of a plugin's memory, given back when it is dropped.
#[derive(Debug)]
pub(crate) struct Lease {
    bytes: usize,
    total: Arc<AtomicUsize>,
    limit: Size,
}

impl MemoryMeter {
    pub fn new(limit: Size) -> Self {
        Self(Lease { bytes: 0, total: Arc::default(), limit })
    }

    pub fn used(&self) -> Size {
        Size(self.0.total.load(Relaxed) as u64)
    }

    /// An empty lease, for what the host holds on the plugin's behalf.
    pub fn lease(&self) -> Lease {
        Lease { bytes: 0, total: Arc::clone(&self.0.total), limit: self.0.limit }
    }

    /// Traps rather than refuses: a guest would turn a refusal into an abort with no cause.
    fn grow(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        self.0.grow(bytes)?;
        Ok(true)
    }
}

impl Lease {
    pub fn grow(&mut self, bytes: usize) -> Result<(), Exceeded> {
        let grown =
            |total: usize| total.checked_add(bytes).filter(|sum| *sum <= self.limit.bytes());
        self.total
            .fetch_update(Relaxed, Relaxed, grown)
            .map_err(|_| Exceeded::Memory(self.limit))?;
        self.bytes += bytes;
        Ok(())
    }

    pub fn shrink(&mut self, bytes: usize) {
        let bytes = bytes.min(self.bytes);
        self.bytes -= bytes;
        self.total.fetch_sub(bytes, Relaxed);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.shrink(self.bytes);
    }
}

impl ResourceLimiter for MemoryMeter {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        self.grow(desired.saturating_sub(current))
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        self.grow(desired.saturating_sub(current).saturating_mul(TABLE_ELEMENT))
    }

    fn instances(&self) -> usize {
        MAX_INSTANCES
    }

    fn tables(&self) -> usize {
        MAX_TABLES
    }

    fn memories(&self) -> usize {
        MAX_MEMORIES
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use wasmtime::{Engine, Instance, Module, Store};

    use super::*;

    #[rstest]
    #[case("(memory 16)", true)]
    #[case("(memory 17)", false)]
    #[case("(memory 8) (memory 8)", true)]
    #[case("(memory 9) (memory 8)", false)]
    #[case("(memory 16) (table 1 funcref)", false)]
    #[case("(table 200000 funcref)", false)]
    fn memories_and_tables_share_one_mebibyte(#[case] fields: &str, #[case] fits: bool) {
        let engine = Engine::default();
        let module = Module::new(&engine, wat::parse_str(format!("(module {fields})")).unwrap());
        let mut store = Store::new(&engine, MemoryMeter::new(Size::mib(1)));
        store.limiter(|meter| meter);
        let error = Instance::new(&mut store, &module.unwrap(), &[]).err();
        let exceeded = error.map(|error| error.downcast::<Exceeded>().unwrap());
        assert_eq!(exceeded, (!fits).then_some(Exceeded::Memory(Size::mib(1))));
    }
}
