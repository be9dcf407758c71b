//! Calls of rpcs and actions, with inputs drawn from the schema.

use wasil_data::{Cursor, Node, Path, Step, Tree};
use wasil_yang::NodeKind;

use super::{BUDGET, Definition, Generator};

/// How many operations are called on one configuration.
const CALLS: usize = 8;

impl<'s> Generator<'s> {
    /// Some of the operations under test that `config` has a place for, each with its input.
    pub fn calls(&mut self, config: &Tree) -> Vec<(Path, Node)> {
        let (schema, modules) = (self.schema, self.modules);
        let mut operations: Vec<_> = (schema.nodes())
            .filter(|node| node.kind().is_operation() && modules.contains(&node.module_id()))
            .collect();
        self.rng.shuffle(&mut operations);
        operations.into_iter().filter_map(|it| self.call(it, config)).take(CALLS).collect()
    }

    fn call(&mut self, operation: Definition<'s>, config: &Tree) -> Option<(Path, Node)> {
        let mut at = Cursor::new(config.clone());
        for Step { id, .. } in Path::of(operation.data_parent()?).iter() {
            let node = self.schema.node(*id);
            let always_exists = node.kind() == NodeKind::Container && !node.is_presence();
            let instance = self.rng.choice(at.instances(*id).collect::<Vec<_>>());
            at = instance
                .or_else(|| always_exists.then(|| at.adopt(Step::new(*id), Tree::new())))?;
        }
        (self.density, self.budget) = (self.rng.f32(), BUDGET);
        let input = self.branch(operation.input()?, None)?;
        Some((at.path().join(Step::new(operation.id())), input))
    }
}
