//! Runs a program that hands out a secret, such as `sops` or `az`, for a bounded time.

use std::{
    io::{self, Read},
    process::{Command, ExitStatus, Stdio},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

/// These programs start slowly and may wait for a touch on a key, so they get this many times a request's time.
pub const PATIENCE: u32 = 6;

/// How it ended, and its stdout. Its stderr is dropped, since it may quote a secret.
pub fn run(command: &mut Command, limit: Duration) -> io::Result<(ExitStatus, Vec<u8>)> {
    let deadline = Instant::now() + limit;
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let (stdout, (sender, receiver)) = (child.stdout.take(), mpsc::channel());
    let reader = thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        let read = stdout.map(|stdout| stdout.take(crate::model::limits::FILE_BYTES as u64).read_to_end(&mut bytes));
        sender.send(read.transpose().map(|_| bytes))
    });
    if let Ok(Ok(bytes)) = reader.map_or(Err(mpsc::RecvTimeoutError::Disconnected), |_| receiver.recv_timeout(limit)) {
        while Instant::now() < deadline {
            match child.try_wait()? {
                Some(status) => return Ok((status, bytes)),
                None => thread::sleep(Duration::from_millis(2)),
            }
        }
    }
    child.kill().and_then(|()| child.wait())?;
    Err(io::Error::new(io::ErrorKind::TimedOut, "it did not finish in time"))
}
