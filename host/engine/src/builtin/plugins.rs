//! `/plugins`.

use super::{Draft, Scene};

pub(super) fn state(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    for plugin in engine.plugins() {
        let (profile, usage) = (&plugin.profile, plugin.usage);
        draft.entry("plugin", |it| {
            it.leaf("name", &plugin.name)
                .leaf("kind", plugin.kind.as_str())
                .leaf("state", plugin.state.as_str())
                .optional("version", profile.version.as_ref())
                .optional("sha256", plugin.sha256.as_ref())
                .optional("signer", profile.signer.as_ref())
                .leaves("module", &plugin.modules)
                .leaves("grant", &profile.grant_lines)
                .leaf("calls", usage.calls)
                .leaf("fuel", usage.fuel)
                .leaf("memory", usage.memory)
                .leaf("restarts", plugin.restarts)
                .optional("last-error", plugin.last_error.as_ref());
            for (name, value) in &profile.limits {
                it.entry("limit", |limit| _ = limit.leaf("name", name).leaf("value", value));
            }
        });
    }
}
