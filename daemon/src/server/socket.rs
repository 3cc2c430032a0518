//! The listening socket. It is the only code that uses interprocess.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use interprocess::local_socket::tokio::{Listener, Stream, prelude::*};
use interprocess::local_socket::{GenericFilePath, ListenerOptions};
use spren_protocol::home::{VaultFiles, private_folder};
use spren_protocol::{Error, ErrorKind, Result};
use tokio::sync::Semaphore;

use super::{Server, connection};

const MAX_CONNECTIONS: usize = 256;
const CHECK_EVERY: Duration = Duration::from_secs(3);

pub struct Socket {
    listener: Listener,
    path: PathBuf,
}

impl Socket {
    /// Call it only with the vault's lock held: whatever is at the path is then stale.
    pub fn bind(files: &VaultFiles) -> Result<Self> {
        Ok(Self { listener: listen(&files.socket())?, path: files.socket() })
    }

    pub fn is_live(files: &VaultFiles) -> bool {
        std::os::unix::net::UnixStream::connect(files.socket()).is_ok()
    }

    pub async fn accept_all(mut self, server: &Arc<Server>) {
        let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            match tokio::time::timeout(CHECK_EVERY, self.listener.accept()).await {
                Ok(Ok(stream)) => drop(tokio::spawn(admit(stream, server.clone(), slots.clone()))),
                Ok(Err(cause)) => {
                    tracing::warn!("cannot accept a connection: {cause}");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                // Something has cleaned out the temporary folder.
                Err(_) if !self.path.exists() && server.files.daemon_lock().exists() => {
                    if let Ok(fresh) = private_folder(&server.files.runtime).and_then(|()| listen(&self.path))
                    {
                        self.listener = fresh;
                    }
                }
                Err(_) => {}
            }
        }
    }
}

/// The runtime folder may be in /tmp, where nothing should be left behind.
impl Drop for Socket {
    fn drop(&mut self) {
        let Some(folder) = self.path.parent() else { return };
        fs::remove_dir_all(folder).ok();
    }
}

fn listen(path: &Path) -> Result<Listener> {
    let bind = || {
        crate::store::fail::point("socket")?;
        fs::remove_file(path).ok();
        let listener = ListenerOptions::new()
            .name(path.to_fs_name::<GenericFilePath>()?)
            .reclaim_name(false)
            .create_tokio()?;
        // Setting the mode at creation is not possible on macOS. The folder is private meanwhile.
        fs::set_permissions(path, Permissions::from_mode(0o600)).map(|()| listener)
    };
    bind().map_err(|cause| Error { kind: ErrorKind::Unavailable, ..Error::io("listen on", path, &cause) })
}

async fn admit(stream: Stream, server: Arc<Server>, slots: Arc<Semaphore>) {
    let is_ours =
        stream.peer_creds().is_ok_and(|peer| peer.euid() == Some(rustix::process::geteuid().as_raw()));
    let slot = slots.try_acquire();
    let reader = &stream;
    let mut writer = &stream;
    let refusal = match slot {
        _ if !is_ours => Error::refused("this daemon belongs to another user", "run your own"),
        Err(_) => Error::limit(
            format!("the daemon already has {MAX_CONNECTIONS} connections"),
            "close some, then try again",
        ),
        Ok(_) => return connection::serve(&server, reader, writer).await,
    };
    connection::send(&mut writer, Err(refusal).into()).await.ok();
}
