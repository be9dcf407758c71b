//! `yuma-mysession`: what a session may choose for itself.

use wasil_data::{Style, WithDefaults};
use wasil_yang::Node;
use wasil_yang::value::Value;

use super::{Done, Fields};
use crate::Session;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub with_defaults: Option<WithDefaults>,
    indent: Option<i64>,
    message_indent: Option<i64>,
    /// Only a suggestion, says the module. No value is ever broken across lines.
    linesize: Option<i64>,
}

impl Settings {
    /// Data is written on one line until the session asks for indentation.
    pub fn style(self) -> Style {
        let spaces = self.message_indent.or(self.indent).and_then(|it| usize::try_from(it).ok());
        Style { indent: spaces.map(|_| 1), level_width: spaces, ..Style::default() }
    }
}

pub(super) fn get(session: &Session, rpc: Node<'_>) -> Done {
    let engine = session.engine();
    let settings = engine.builtin.settings(session.info().id);
    Done::with_output(rpc, |it| {
        it.leaf("indent", settings.indent.unwrap_or(2));
        it.leaf("linesize", settings.linesize.unwrap_or(72));
        it.leaf(
            "with-defaults",
            settings.with_defaults.unwrap_or(engine.config.read.default_style),
        );
        it.leaf("message-indent", settings.message_indent.unwrap_or(-1));
    })
}

pub(super) fn set(session: &Session, input: Fields<'_>) -> Done {
    let mut all = session.engine().builtin.settings.lock();
    let old = all.entry(session.info().id).or_default();
    let number = |name| input.given(name).and_then(Value::as_i64);
    *old = Settings {
        with_defaults: input
            .text("with-defaults")
            .and_then(WithDefaults::from_name)
            .or(old.with_defaults),
        indent: number("indent").or(old.indent),
        message_indent: number("message-indent").or(old.message_indent),
        linesize: number("linesize").or(old.linesize),
    };
    Done::default()
}
