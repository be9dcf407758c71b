use crate::bindings::notifications;
use crate::{Encode, Error, Result, Tree};

/// Sends the notification at `path`, which for a nested one has its ancestors' keys.
///
/// One sent from a transaction's handler goes out only if that commits. Generated notifications
/// have a `send` method that calls this.
pub fn notify(path: &str, content: impl Encode) -> Result {
    notifications::send(path, &Tree::of(content).into_wit()).map_err(Error::from_wit)
}
