//! `wasil:sil/notifications`.

use wasil_data::{Path, RpcError};

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::notifications;
use crate::bindings::wit;
use crate::budget::Exceeded;
use crate::convert::{Weight, children_from_guest};

impl notifications::Host for Host {
    fn send(&mut self, path: String, content: wit::Tree) -> Trapping<Answer<()>> {
        let (path, content) = (self.pass(path)?, self.pass(content)?);
        answer(self.notify(&path, content))
    }
}

impl Host {
    fn notify(&mut self, path: &str, content: wit::Tree) -> Result<(), RpcError> {
        let limit = self.terms.limits.notification_size;
        if content.weight() > limit.bytes() {
            return Err(Exceeded::NotificationSize(limit).into());
        }
        if !self.allowance.take_notification() && !self.terms.notifications.lock().admit() {
            return Err(Exceeded::Notifications(self.terms.limits.notifications_per_second).into());
        }
        let schema = self.schema();
        let path = Path::parse(&schema, path)?;
        let content = children_from_guest(&schema, &path, content)?;
        self.engine.notify(path, content, self.transaction.as_ref())
    }
}
