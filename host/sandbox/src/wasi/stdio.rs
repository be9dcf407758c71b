//! Standard output and standard error, which go to the log line by line.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::io::AsyncWrite;
use tracing::Level;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamError, StreamResult};

use crate::log::{MAX_LINE, PluginLog};

const MAX_WRITE: usize = 64 << 10;
const MAX_TAIL: usize = 2048;

#[derive(Clone)]
pub(crate) struct Output {
    log: Arc<PluginLog>,
    level: Level,
    buffers: Arc<Mutex<Buffers>>,
}

#[derive(Default)]
struct Buffers {
    line: Vec<u8>,
    /// The last that was written, whatever the log dropped: a dying guest says why here.
    tail: Vec<u8>,
}

impl Output {
    pub fn new(log: Arc<PluginLog>, level: Level) -> Self {
        Self { log, level, buffers: Arc::default() }
    }

    /// Logs an unfinished line, and returns the last that was written since the time before.
    pub fn finish(&self) -> String {
        let mut buffers = self.buffers.lock();
        self.end_line(&mut buffers.line);
        String::from_utf8_lossy(&std::mem::take(&mut buffers.tail)).into_owned()
    }

    fn accept(&self, bytes: &[u8]) {
        let Buffers { line, tail } = &mut *self.buffers.lock();
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            line.extend_from_slice(piece);
            if line.ends_with(b"\n") || line.len() > MAX_LINE {
                self.end_line(line);
            }
        }
        tail.extend_from_slice(bytes);
        tail.drain(..tail.len().saturating_sub(MAX_TAIL));
    }

    fn end_line(&self, line: &mut Vec<u8>) {
        let text = line.trim_ascii_end();
        if !text.is_empty() {
            self.log.write(self.level, &String::from_utf8_lossy(text));
        }
        line.clear();
    }
}

impl IsTerminal for Output {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdoutStream for Output {
    fn async_stream(&self) -> Box<dyn AsyncWrite + Send + Sync> {
        Box::new(self.clone())
    }

    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }
}

impl OutputStream for Output {
    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(MAX_WRITE)
    }

    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        if bytes.len() > MAX_WRITE {
            return Err(StreamError::trap("it wrote more than check-write permits"));
        }
        self.accept(&bytes);
        Ok(())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }
}

#[async_trait::async_trait]
impl Pollable for Output {
    async fn ready(&mut self) {}
}

impl AsyncWrite for Output {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.accept(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
