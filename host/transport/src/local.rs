//! The local socket: for the system's sshd, the device's own daemons and sub-agents.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net as blocking;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::unistd::{Uid, User};
use tokio::io::Interest;
use tokio::net::{UnixListener, UnixStream};

use crate::connection::drain;
use crate::inbox::{self, Signals};
use crate::{ACCEPT_PAUSE, Connection, Origin, Peer, Service};

/// The room in a `sockaddr_un`, less its terminator.
const LONGEST_ADDRESS: usize = 107;

/// How often a peer that has ended its input is checked for having left.
const HANG_UP_POLL: std::time::Duration = std::time::Duration::from_millis(250);

/// Why the local socket cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The socket cannot be made.
    #[error("cannot listen on {}: {cause}", path.display())]
    Listen { path: PathBuf, cause: io::Error },
    /// A live server owns the path.
    #[error("another server is already listening on {}", .0.display())]
    InUse(PathBuf),
    /// No server answers.
    #[error("cannot connect to {}: {cause}; is `wasil serve` running with this socket?", path.display())]
    Connect { path: PathBuf, cause: io::Error },
    /// The relay's own input or output failed.
    #[error("cannot relay the session: {0}")]
    Relay(io::Error),
}

/// The server's end. Its file is removed when it is dropped.
///
/// Anyone who can reach the path may connect, as the user that the kernel reports: the folder's permissions
/// decide who that is.
pub struct Listener {
    socket: UnixListener,
    path: PathBuf,
}

impl Listener {
    /// Listens on `path`, taking the place of a socket that a dead server left behind.
    pub fn bind(path: &Path) -> Result<Self, Error> {
        if fs::symlink_metadata(path).is_ok_and(|found| found.file_type().is_socket()) {
            match with_address(path, |address| blocking::UnixStream::connect(address)) {
                Ok(_) => return Err(Error::InUse(path.into())),
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                    drop(fs::remove_file(path))
                }
                Err(_) => {}
            }
        }
        let failed = |cause| Error::Listen { path: path.into(), cause };
        path.parent().map_or(Ok(()), fs::create_dir_all).map_err(failed)?;
        let socket = with_address(path, |address| UnixListener::bind(address)).map_err(failed)?;
        let listener = Self { socket, path: path.into() };
        fs::set_permissions(path, Permissions::from_mode(0o666)).map_err(failed)?;
        Ok(listener)
    }

    /// Hands every connection to `service`, until this future is dropped.
    pub async fn run(self, service: Arc<dyn Service>) {
        loop {
            match self.socket.accept().await {
                Ok((stream, _)) => drop(tokio::spawn(admit(stream, service.clone()))),
                Err(error) => {
                    tracing::warn!(
                        "cannot accept a connection on {}: {error}",
                        self.path.display()
                    );
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

async fn admit(stream: UnixStream, service: Arc<dyn Service>) {
    let Ok(uid) = stream.peer_cred().map(|credentials| credentials.uid()) else { return };
    // The name service may be a directory on another machine.
    let account = tokio::task::spawn_blocking(move || User::from_uid(Uid::from_raw(uid))).await;
    let user = match account {
        Ok(Ok(Some(account))) => account.name,
        Ok(Ok(None)) => uid.to_string(),
        Ok(Err(error)) => {
            return tracing::warn!(
                "refusing a local connection: cannot look up user {uid}: {error}"
            );
        }
        Err(_) => return,
    };
    service.serve(Peer { user, origin: Origin::Local { uid } }, connection(stream)).await;
}

/// Connects to a server's local socket.
pub async fn connect(path: &Path) -> Result<Connection, Error> {
    let owned = path.to_owned();
    let attempt = tokio::task::spawn_blocking(move || {
        let stream = with_address(&owned, |address| blocking::UnixStream::connect(address))?;
        stream.set_nonblocking(true)?;
        UnixStream::from_std(stream)
    });
    let stream = attempt.await.unwrap_or_else(|error| Err(error.into()));
    stream.map(connection).map_err(|cause| Error::Connect { path: path.into(), cause })
}

fn connection(stream: UnixStream) -> Connection {
    let (mut source, sink) = stream.into_split();
    let (intake, inbox) = inbox::queue();
    let signals = Signals::default();
    let Signals { dropped, released } = signals.clone();
    tokio::spawn(released.run_until_cancelled_owned(async move {
        if drain(&mut source, intake).await.is_ok() {
            // A peer that has only ended its input may leave later, and nothing wakes us for that.
            while source.ready(Interest::WRITABLE).await.is_ok_and(|ready| !ready.is_write_closed())
            {
                tokio::time::sleep(HANG_UP_POLL).await;
            }
        }
        dropped.cancel();
    }));
    Connection::new(inbox, sink, signals)
}

/// Joins standard input and output to the server's socket, until the server ends the session.
///
/// This is all of `wasil netconf-subsystem`. It blocks, and needs no runtime.
pub fn relay(path: &Path) -> Result<(), Error> {
    let server = with_address(path, |address| blocking::UnixStream::connect(address))
        .map_err(|cause| Error::Connect { path: path.into(), cause })?;
    // Standard output is line-buffered, and a message need not end in a line feed.
    let output = File::from(io::stdout().as_fd().try_clone_to_owned().map_err(Error::Relay)?);
    let requests = server.try_clone().map_err(Error::Relay)?;
    std::thread::spawn(move || {
        let _ = copy(io::stdin().lock(), &requests);
        let _ = requests.shutdown(Shutdown::Write);
    });
    match copy(&server, output) {
        Err(error)
            if !matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) =>
        {
            Err(Error::Relay(error))
        }
        _ => Ok(()),
    }
}

/// Unlike `io::copy`, never splices: a splice holds a pipe's lock while it waits, which stalls the other end.
fn copy(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 64 << 10];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => to.write_all(&buffer[..count])?,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// Calls `open` with a name for `path` that fits in a socket address, however deep its folder lies.
fn with_address<T>(path: &Path, open: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if path.as_os_str().len() > LONGEST_ADDRESS => {
            let folder = File::open(folder)?;
            open(&Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name))
        }
        _ => open(path),
    }
}
