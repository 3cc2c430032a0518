//! One connection to a daemon: over its socket, or over the pipes of a child that ends with it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Child;

use spren_protocol::home::{VaultFiles, is_ours};
use spren_protocol::wire::{Body, Response};

pub struct Connection {
    reader: BufReader<Box<dyn Read>>,
    writer: Box<dyn Write>,
    child: Option<Child>,
}

impl Connection {
    pub fn to_socket(files: &VaultFiles) -> io::Result<Self> {
        if !is_ours(&files.runtime) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let stream = UnixStream::connect(files.socket())?;
        Ok(Self {
            writer: Box::new(stream.try_clone()?),
            reader: BufReader::new(Box::new(stream)),
            child: None,
        })
    }

    pub fn to_child(mut child: Child) -> io::Result<Self> {
        let (stdin, stdout) = child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Self { writer: Box::new(stdin), reader: BufReader::new(Box::new(stdout)), child: Some(child) })
    }

    /// Lets the child run on. It is still reaped, should it end before this process does.
    pub fn release_child(mut self) {
        if let Some(mut child) = self.child.take() {
            std::thread::spawn(move || child.wait());
        }
    }

    /// A daemon that refuses a connection says why before it closes, so a failure here is left for `receive` to show.
    pub fn send(&mut self, line: &[u8]) {
        self.writer.write_all(line).ok();
    }

    /// `None` if the daemon has gone.
    pub fn receive(&mut self) -> Option<Body> {
        let mut line = Vec::new();
        self.reader.read_until(b'\n', &mut line).ok()?;
        serde_json::from_slice::<Response>(&line).ok().map(|response| response.body)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            // The end of its input is what tells it to stop.
            self.writer = Box::new(io::sink());
            child.wait().ok();
        }
    }
}
