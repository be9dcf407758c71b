//! `yuma-mysession`: what a session may choose for itself.

use futures::FutureExt;
use wasil_data::{RequestResult, WithDefaults};
use wasil_yang::value::Value;

use super::registry::{BuiltInCall, BuiltInReply, Registry};
use crate::principal::Preferences;

pub(super) fn register(registry: &mut Registry) {
    registry.on_operation("/yuma-mysession:get-my-session", |call| get(call).boxed());
    registry.on_operation("/yuma-mysession:set-my-session", |call| set(call).boxed());
}

async fn get(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let chosen = *call.principal.preferences.lock();
    let basic_mode = call.principal.service.config.read.default_style;
    Ok(call.reply(|it| {
        it.leaf("indent", chosen.indent.unwrap_or(2));
        it.leaf("linesize", chosen.linesize.unwrap_or(72));
        it.leaf("with-defaults", chosen.with_defaults.unwrap_or(basic_mode));
        it.leaf("message-indent", chosen.message_indent.unwrap_or(-1));
    }))
}

async fn set(BuiltInCall { principal, input, .. }: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let old = &mut *principal.preferences.lock();
    let number = |name| input.given(name).and_then(Value::as_i64);
    *old = Preferences {
        with_defaults: input
            .text("with-defaults")
            .and_then(WithDefaults::from_name)
            .or(old.with_defaults),
        indent: number("indent").or(old.indent),
        message_indent: number("message-indent").or(old.message_indent),
        linesize: number("linesize").or(old.linesize),
    };
    Ok(BuiltInReply::default())
}
