//! Where spren keeps its own files, all outside the vault, which may be synced.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::{env, io};

use etcetera::BaseStrategy;
use serde::Deserialize;

use crate::lenient::{self, Fields};
use crate::{Error, IoContext, Result};

/// Socket paths hold 104 bytes on macOS and 108 on Linux.
const MAX_SOCKET_PATH: usize = 100;
const MAX_SETTINGS_BYTES: u64 = 1 << 20;

/// The folders of one user.
#[derive(Debug, Clone)]
pub struct Home {
    /// The user's home folder.
    pub user: PathBuf,
    config: PathBuf,
    state: PathBuf,
    cache: PathBuf,
}

/// The user's own settings, which no vault or repository can change.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct UserSettings {
    pub default_vault: Option<PathBuf>,
    /// Folders outside a vault into which its symlinks may lead.
    pub follow_symlinks: Vec<PathBuf>,
}

impl Home {
    pub fn from_env() -> Result<Self> {
        let platform = etcetera::choose_base_strategy()
            .map_err(|_| Error::not_found("cannot find the home folder", "set HOME"))?;
        let user = platform.home_dir().to_owned();
        Ok(match env::var_os("SPREN_HOME").filter(|value| !value.is_empty()) {
            Some(folder) => Self::within(&std::path::absolute(&folder).doing("find", folder.as_ref())?, user),
            None => Self {
                config: platform.config_dir().join("spren"),
                state: platform.state_dir().unwrap_or_else(|| platform.data_dir()).join("spren"),
                cache: platform.cache_dir().join("spren"),
                user,
            },
        })
    }

    /// Keeps everything in one folder, as `SPREN_HOME` does.
    pub fn within(folder: &Path, user: PathBuf) -> Self {
        Self { config: folder.to_owned(), state: folder.join("state"), cache: folder.join("cache"), user }
    }

    pub fn settings_file(&self) -> PathBuf {
        self.config.join("config.yaml")
    }

    /// Records what `setup claude` added, so that it can take out exactly that.
    pub fn setup_record(&self) -> PathBuf {
        self.setup_record_of("claude")
    }

    pub fn setup_record_of(&self, agent: &str) -> PathBuf {
        self.state.join(format!("setup-{agent}.json"))
    }

    /// Claude Code's own folder. A service lacks the variable that moves it, and goes by where `setup` found it.
    pub fn claude_folder(&self) -> PathBuf {
        let recorded = || {
            let record: serde_json::Value =
                serde_json::from_slice(&fs::read(self.setup_record()).ok()?).ok()?;
            Some(record["folder"].as_str()?.into())
        };
        let named = env::var_os("CLAUDE_CONFIG_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        named.or_else(recorded).unwrap_or_else(|| self.user.join(".claude"))
    }

    /// Fails only if the default vault is in doubt, as a write must not go to another.
    pub fn settings(&self) -> Result<UserSettings> {
        let (settings, faults) = self.readable_settings();
        let is_harmless = |key: &str| settings.default_vault.is_some() || key == "follow_symlinks";
        match faults.into_iter().find(|(key, _)| !is_harmless(key)) {
            Some((_, error)) => Err(error),
            None => Ok(settings),
        }
    }

    /// What can be read of the user's settings, and each key that cannot, with why.
    pub fn readable_settings(&self) -> (UserSettings, Vec<(String, Error)>) {
        let file = self.settings_file();
        let text = match read_small_text(&file) {
            Ok(text) => text,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => String::new(),
            Err(cause) => {
                return (UserSettings::default(), vec![(String::new(), Error::io("read", &file, &cause))]);
            }
        };
        let parsed = lenient::parse(&text, |yaml| match serde_yaml::from_str::<Option<Fields>>(yaml) {
            Ok(fields) => Ok(fields.unwrap_or_default()),
            Err(cause) => Err(Error::invalid(cause.to_string(), "correct or remove that file")),
        });
        let sifted = lenient::sift::<UserSettings>(parsed.fields, &Fields::new());
        let written: UserSettings = serde_json::from_value(sifted.fields.into()).unwrap_or_default();
        let settings = UserSettings {
            default_vault: written.default_vault.map(|path| self.expand(&path)),
            follow_symlinks: written.follow_symlinks.iter().map(|path| self.expand(path)).collect(),
        };
        let faults = parsed.broken.into_iter().chain(sifted.refused);
        (settings, faults.map(|(key, error)| (key, error.about(file.display()))).collect())
    }

    /// The vault of a user who names none.
    pub fn fallback_vault(&self) -> PathBuf {
        self.user.join(".claude-memory")
    }

    /// Whether `folder` is one that a person works in without working on any project.
    pub fn is_no_project(&self, folder: &Path) -> bool {
        let own = ["Desktop", "Documents", "Downloads"].map(|name| self.user.join(name));
        let shared = ["/tmp".into(), "/var/tmp".into(), env::temp_dir(), self.fallback_vault()];
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let is_it = |known: &PathBuf| known.file_name() == folder.file_name() && real(known) == folder;
        real(&self.user).starts_with(folder) || own.iter().chain(&shared).any(is_it)
    }

    /// Replaces a leading `~` with the home folder.
    pub fn expand(&self, path: &Path) -> PathBuf {
        path.strip_prefix("~").map_or_else(|_| path.to_owned(), |rest| self.user.join(rest))
    }

    /// The files that belong to the vault at the canonical path `vault`.
    pub fn of_vault(&self, vault: &Path) -> VaultFiles {
        self.with_id(short_hash(vault))
    }

    /// Every vault that has state, whether or not its folder is still there.
    pub fn all_vaults(&self) -> Vec<VaultFiles> {
        let entries = fs::read_dir(&self.state).into_iter().flatten().flatten();
        let folders = entries.filter(|entry| is_ours(&entry.path()));
        folders.filter_map(|entry| entry.file_name().into_string().ok()).map(|id| self.with_id(id)).collect()
    }

    /// The files of the state folder called `id`.
    pub fn with_id(&self, id: String) -> VaultFiles {
        let state = self.state.join(&id);
        let mut runtime = state.join("run");
        if runtime.join("socket").as_os_str().len() > MAX_SOCKET_PATH {
            runtime = shared_folder(&state);
        }
        VaultFiles { cache: self.cache.join(&id), id, state, runtime }
    }
}

/// A short path for the same user and state. It ignores TMPDIR, on which a service and its clients may differ.
fn shared_folder(state: &Path) -> PathBuf {
    format!("/tmp/spren-{}-{}", rustix::process::geteuid().as_raw(), short_hash(state)).into()
}

fn short_hash(path: &Path) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(path.as_os_str().as_bytes()))
}

/// Where one vault's daemon keeps its state, cache and socket.
#[derive(Debug, Clone)]
pub struct VaultFiles {
    /// A short name for the vault, made from its path.
    pub id: String,
    pub state: PathBuf,
    pub cache: PathBuf,
    pub runtime: PathBuf,
}

impl VaultFiles {
    pub fn socket(&self) -> PathBuf {
        self.runtime.join("socket")
    }

    /// Locked by the daemon for as long as it runs.
    pub fn daemon_lock(&self) -> PathBuf {
        self.state.join("daemon.lock")
    }

    /// Locked by whoever is starting a daemon, so that many clients start one.
    pub fn start_lock(&self) -> PathBuf {
        self.state.join("start.lock")
    }

    pub fn log(&self) -> PathBuf {
        self.state.join("daemon.log")
    }

    /// Says which folder this state is about.
    pub fn owner(&self) -> PathBuf {
        self.state.join("owner.json")
    }

    /// Says which folder was at the vault's path when the user last named it.
    pub fn named_marker(&self) -> PathBuf {
        self.state.join("named.json")
    }

    /// Lists the workspaces that `init` tied to the vault.
    pub fn ties(&self) -> PathBuf {
        self.state.join("ties.json")
    }

    /// Release 0.1.0's symlink to the workspace that a command was last run in.
    pub fn workspace_link(&self) -> PathBuf {
        self.state.join("workspace")
    }

    /// Names the service manager that runs this vault's daemon, if one does.
    pub fn service_marker(&self) -> PathBuf {
        self.state.join("service")
    }

    /// Hold the writes that reached no daemon, a request a file. The second is for a sandbox that
    /// allows no write to the first.
    pub fn pending(&self) -> [PathBuf; 2] {
        [self.state.join("pending"), shared_folder(&self.state).with_extension("pending")]
    }
}

/// The text of a settings file. In a clone it could be a symlink to a device that never ends.
pub fn read_small_text(file: &Path) -> io::Result<String> {
    let found = fs::metadata(file)?;
    if !found.is_file() || found.len() > MAX_SETTINGS_BYTES {
        return Err(io::Error::other("it is not an ordinary text file"));
    }
    let bytes = fs::read(file)?;
    let fallback =
        if std::str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    Ok(fallback.decode(&bytes).0.into_owned())
}

/// Makes sure that `folder` exists, and that only this user can enter it.
pub fn private_folder(folder: &Path) -> Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder).doing("create", folder)?;
    if !is_ours(folder) {
        return Err(Error::refused(
            format!("{} is a symlink or belongs to another user", folder.display()),
            "remove it, or set SPREN_HOME to a folder of your own",
        ));
    }
    fs::set_permissions(folder, fs::Permissions::from_mode(0o700)).doing("protect", folder)
}

/// Whether `folder` is a real folder that this user owns. A socket elsewhere could be anyone's.
pub fn is_ours(folder: &Path) -> bool {
    let user = rustix::process::geteuid().as_raw();
    fs::symlink_metadata(folder).is_ok_and(|found| found.is_dir() && found.uid() == user)
}

/// Opens or creates a file that only this user can read, keeping what it holds.
pub fn private_file(path: &Path) -> Result<File> {
    OpenOptions::new().create(true).append(true).mode(0o600).open(path).doing("open", path)
}
