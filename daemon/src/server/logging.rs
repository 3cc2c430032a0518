//! The daemon's log: a few rotated files in its state folder, and in the foreground stderr too.

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Mutex;

use file_rotate::compression::Compression;
use file_rotate::suffix::AppendCount;
use file_rotate::{ContentLimit, FileRotate};
use spren_protocol::Mode;
use spren_protocol::home::VaultFiles;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::writer::MakeWriterExt;
use tracing_subscriber::prelude::*;

const FILE_BYTES: usize = 1 << 20;
const OLD_FILES: usize = 3;

pub fn start(files: &VaultFiles, mode: Mode) {
    let mut private = OpenOptions::new();
    private.create(true).append(true).read(true).mode(0o600);
    let file = FileRotate::new(
        files.log(),
        AppendCount::new(OLD_FILES),
        ContentLimit::BytesSurpassed(FILE_BYTES),
        Compression::None,
        Some(private),
    );
    let writer = Mutex::new(file).and(std::io::stderr.with_filter(move |_| mode == Mode::Foreground));
    let level = std::env::var("SPREN_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(Level::INFO);
    let ours_only = Targets::new().with_default(Level::ERROR).with_target(env!("CARGO_CRATE_NAME"), level);
    tracing_subscriber::registry()
        .with(tracing_subscriber::fmt::layer().with_target(false).with_writer(writer).with_filter(ours_only))
        .init();
    std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
}
