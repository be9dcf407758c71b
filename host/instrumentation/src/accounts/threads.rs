//! Keeping long work off the threads that serve sessions.
//!
//! A runtime with a single thread, such as the harness's, does everything in place.

use std::future::poll_fn;
use std::pin::pin;

use tokio::runtime::{Handle, RuntimeFlavor};
use wasil_data::RpcError;

pub(super) fn has_workers() -> bool {
    Handle::try_current().is_ok_and(|it| it.runtime_flavor() == RuntimeFlavor::MultiThread)
}

/// Runs a sync to disk or a long computation, while another thread takes over this one's tasks.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    if has_workers() { tokio::task::block_in_place(work) } else { work() }
}

/// Awaits a future that may compute for long between its waits.
pub async fn off_workers<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    poll_fn(|context| blocking(|| work.as_mut().poll(context))).await
}

/// Starts `work` as a task of its own, which goes on if the returned future is dropped.
pub fn spawn_request<T, E, W>(work: W) -> impl Future<Output = Result<T, E>> + use<T, E, W>
where
    T: Send + 'static,
    E: From<RpcError> + Send + 'static,
    W: Future<Output = Result<T, E>> + Send + 'static,
{
    result_of(tokio::spawn(work))
}

/// Runs a future that computes and syncs for most of its time on a thread of its own.
pub async fn on_own_thread<T, E>(
    work: impl Future<Output = Result<T, E>> + Send + 'static,
) -> Result<T, E>
where
    T: Send + 'static,
    E: From<RpcError> + Send + 'static,
{
    if !has_workers() {
        return work.await;
    }
    result_of(tokio::task::spawn_blocking(|| Handle::current().block_on(work))).await
}

async fn result_of<T, E: From<RpcError>>(
    task: tokio::task::JoinHandle<Result<T, E>>,
) -> Result<T, E> {
    let broken_off = |cause| RpcError::operation_failed(format!("the request broke off: {cause}"));
    task.await.unwrap_or_else(|cause| Err(broken_off(cause).into()))
}

/// Drops a value that may be the last holder of a large tree, which takes a while to free.
pub fn dispose(value: impl Send + 'static) {
    if has_workers() {
        tokio::task::spawn_blocking(|| drop(value));
    }
}
