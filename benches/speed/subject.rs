//! A binary of spren on one vault, with a home of its own, and the means to time it.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

pub struct Subject {
    pub vault: PathBuf,
    home: PathBuf,
    program: PathBuf,
}

impl Subject {
    pub fn new(program: &Path, vault: &Path) -> Self {
        Self { vault: vault.to_owned(), home: vault.with_extension("home"), program: program.to_owned() }
    }

    fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(words)
            .current_dir(&self.vault)
            .env_clear()
            .env("HOME", &self.home)
            .env("SPREN_HOME", &self.home);
        command.env("SPREN_VAULT", &self.vault).env("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent");
        command
    }

    /// Milliseconds for the whole process.
    pub fn time(&self, words: &[&str]) -> f64 {
        time(&mut self.command(words))
    }

    /// Like [`Self::time`], with `input` on stdin.
    pub fn time_fed(&self, words: &[&str], input: &str) -> f64 {
        let file = self.home.join("input");
        fs::write(&file, input).expect("a writable folder");
        let stdin = fs::File::open(file).expect("the input");
        let (output, elapsed) = timed(|| self.command(words).stdin(stdin).output());
        assert!(output.is_ok_and(|output| output.status.success()));
        elapsed
    }

    pub fn json(&self, words: &[&str]) -> Value {
        serde_json::from_slice(&self.command(words).arg("--json").output().expect("spren runs").stdout)
            .expect("a reply")
    }

    /// One scan of the vault by ripgrep, in milliseconds.
    pub fn scan(&self) -> f64 {
        // Files that are still being written out would slow every sync that follows.
        rustix::fs::sync();
        median(21, |_| self.scan_once())
    }

    pub fn scan_once(&self) -> f64 {
        time(Command::new("rg").args(["-il", "the"]).arg(&self.vault))
    }

    pub fn forget_everything(&self) {
        self.time(&["stop"]);
        fs::remove_dir_all(&self.home).ok();
    }

    pub fn mebibytes(&self) -> f64 {
        self.json(&["status"])["memory_bytes"].as_f64().unwrap_or_default() / f64::from(1 << 20)
    }

    /// A connection on which requests can be sent without starting a process for each.
    pub fn wire(&self) -> impl FnMut(Value) -> Value + use<> {
        let socket = self.json(&["start"])["socket"].as_str().map(UnixStream::connect);
        let mut stream = BufReader::new(socket.expect("a socket").expect("a connection"));
        move |mut request| {
            request["v"] = 1.into();
            let mut reply = String::new();
            stream
                .get_mut()
                .write_all(format!("{request}\n").as_bytes())
                .and_then(|()| stream.read_line(&mut reply))
                .expect("an answer");
            let mut reply: Value = serde_json::from_str(&reply).expect("JSON");
            assert!(reply["ok"].is_object(), "{reply}");
            reply["ok"].take()
        }
    }
}

impl Drop for Subject {
    fn drop(&mut self) {
        self.command(&["stop"]).output().ok();
    }
}

pub fn time(command: &mut Command) -> f64 {
    let (status, elapsed) =
        timed(|| command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status());
    assert!(status.is_ok_and(|status| status.success()), "{command:?} failed");
    elapsed
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1000.0)
}

pub fn percentile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

pub fn median(runs: usize, sample: impl FnMut(usize) -> f64) -> f64 {
    percentile((0..runs).map(sample).collect(), 0.5)
}
