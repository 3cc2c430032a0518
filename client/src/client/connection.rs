//! One connection to a daemon: over its socket, or over the pipes of a child that ends with it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::OwnedFd;
use std::process::Child;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::Value;
use socket2::{Domain, SockAddr, Socket, Type};
use spren_protocol::Result;
use spren_protocol::home::{VaultFiles, is_ours};
use spren_protocol::wire::{Body, Response};

use super::progress::Progress;
use super::timeout::Timeout;

/// Why no answer came.
pub enum Lost {
    /// The daemon has closed the connection.
    Gone,
    /// It said nothing for the length of the timeout.
    Silent,
}

pub struct Connection {
    reader: BufReader<Stream>,
    /// `None` once it is closed.
    writer: Option<Stream>,
    child: Option<Child>,
    timeout: Timeout,
    has_timed_out: bool,
}

impl Connection {
    /// Fails with `WouldBlock` if the daemon takes no connection within the timeout.
    pub fn to_socket(files: &VaultFiles, timeout: Timeout) -> io::Result<Self> {
        if !is_ours(&files.runtime) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        // This also limits connecting, which waits once a suspended daemon's queue is full.
        socket.set_write_timeout(timeout.limit())?;
        socket.connect(&SockAddr::unix(files.socket())?)?;
        Self::over(socket.try_clone()?.into(), socket.into(), timeout)
    }

    pub fn to_child(mut child: Child, timeout: Timeout) -> io::Result<Self> {
        let stdin = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let stdout = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut connection = Self::over(stdout.into(), stdin.into(), timeout)?;
        connection.child = Some(child);
        Ok(connection)
    }

    fn over(from_daemon: OwnedFd, to_daemon: OwnedFd, timeout: Timeout) -> io::Result<Self> {
        Ok(Self {
            reader: BufReader::new(Stream::new(from_daemon, timeout)?),
            writer: Some(Stream::new(to_daemon, timeout)?),
            child: None,
            timeout,
            has_timed_out: false,
        })
    }

    /// Lets the child run on. It is still reaped, should it end before this process does.
    pub fn release_child(mut self) {
        if let Some(mut child) = self.child.take() {
            std::thread::spawn(move || child.wait());
        }
    }

    pub fn ask(&mut self, line: &[u8]) -> Result<Result<Value>, Lost> {
        let writer = self.writer.as_mut().ok_or(Lost::Gone)?;
        match writer.write_all(line) {
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => Err(self.give_up()),
            // A daemon that refuses a connection says why before it closes, so there may still be an answer.
            Ok(()) | Err(_) => self.answer(),
        }
    }

    /// The next reply, error or event. Each `progress` message before it starts the timeout anew.
    pub fn answer(&mut self) -> Result<Result<Value>, Lost> {
        let mut progress = Progress::start();
        loop {
            match self.receive()? {
                Body::Ok(reply) | Body::Event(reply) => return Ok(Ok(reply)),
                Body::Error(error) => return Ok(Err(error)),
                Body::Progress { done, total } => progress.show(done, total),
            }
        }
    }

    fn receive(&mut self) -> Result<Body, Lost> {
        let mut line = Vec::new();
        match self.reader.read_until(b'\n', &mut line) {
            Ok(_) => {}
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => return Err(self.give_up()),
            Err(_) => return Err(Lost::Gone),
        }
        let response: Response = serde_json::from_slice(&line).map_err(|_| Lost::Gone)?;
        Ok(response.body)
    }

    fn give_up(&mut self) -> Lost {
        self.has_timed_out = true;
        Lost::Silent
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let Some(mut child) = self.child.take() else { return };
        // The end of its input is what tells it to stop.
        self.writer = None;
        let start = Instant::now();
        while let Ok(None) = child.try_wait() {
            if self.has_timed_out || self.timeout.has_passed_since(start) {
                // It would keep the vault's lock. As after any crash, its write is whole or absent.
                child.kill().ok();
                // Not waited for here, as a process that hangs on its disk ends only when that answers.
                std::thread::spawn(move || child.wait());
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// A socket or pipe on which a read or write that gets nowhere fails with `TimedOut`.
struct Stream {
    file: File,
    timeout: Timeout,
}

impl Stream {
    fn new(descriptor: OwnedFd, timeout: Timeout) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&descriptor, true)?;
        Ok(Self { file: descriptor.into(), timeout })
    }

    fn when_ready(
        &self,
        readiness: PollFlags,
        mut attempt: impl FnMut(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let limit = self.timeout.limit().and_then(|limit| Timespec::try_from(limit).ok());
        loop {
            match attempt(&self.file) {
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            if poll(&mut [PollFd::new(&self.file, readiness)], limit.as_ref())? == 0 {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::IN, |mut file| file.read(buffer))
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(PollFlags::OUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
