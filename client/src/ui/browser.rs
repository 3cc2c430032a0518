//! Opens the page in the user's browser.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use spren_protocol::home::{VaultFiles, private_folder};
use tempfile::NamedTempFile;

use crate::output;

/// Other users can read a command line, so the browser is given a private file that leads on to
/// `url`. The file lasts as long as what is returned.
pub fn open(files: &VaultFiles, url: &str) -> Option<NamedTempFile> {
    let start = || -> std::io::Result<NamedTempFile> {
        private_folder(&files.runtime).map_err(std::io::Error::other)?;
        let mut file =
            tempfile::Builder::new().prefix("page-").suffix(".html").tempfile_in(&files.runtime)?;
        write!(
            file,
            r#"<!doctype html><meta http-equiv="refresh" content="0;url={url}"><a href="{url}">Open spren</a>"#
        )?;
        let mut opener = Command::new(if cfg!(target_os = "macos") { "open" } else { "xdg-open" });
        // In a group of its own, the browser outlives a Ctrl-C here.
        opener
            .arg(file.path())
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut child = opener.spawn()?;
        std::thread::spawn(move || child.wait());
        Ok(file)
    };
    start()
        .inspect_err(|cause| {
            output::print_error(&format!(
                "warning: cannot start a browser ({cause}); open the address yourself\n"
            ))
        })
        .ok()
}
