//! A temporary home, vault and project folder, and ways to run spren in them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub const SPREN: &str = env!("CARGO_BIN_EXE_spren");
/// Where the daemon's clock starts, unless a test moves it. It is a Wednesday.
pub const NOW: &str = "2026-05-20T12:00:00Z";
pub const NOBODY: u32 = 65534;

pub struct World {
    pub root: PathBuf,
    pub vault: PathBuf,
    /// The working folder, which makes the project `kiln`.
    pub project: PathBuf,
    pub program: PathBuf,
    user: Option<u32>,
    env: Mutex<BTreeMap<String, String>>,
    _folder: tempfile::TempDir,
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl World {
    pub fn new() -> Self {
        let folder = tempfile::Builder::new().prefix("spren-").tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let [home, vault, project] = ["home", "vault", "kiln"].map(|name| root.join(name));
        [&home, &vault, &project].iter().for_each(|folder| fs::create_dir(folder).unwrap());
        let env = [
            ("PATH", std::env::var("PATH").unwrap()),
            ("HOME", home.display().to_string()),
            ("SPREN_HOME", root.join("spren").display().to_string()),
            ("SPREN_VAULT", vault.display().to_string()),
            ("SPREN_NOW", NOW.to_owned()),
            ("TZ", "UTC".to_owned()),
            // Without this, D-Bus would look for the real session.
            ("DBUS_SESSION_BUS_ADDRESS", format!("unix:path={}/no-bus", root.display())),
            ("GIT_CONFIG_NOSYSTEM", "1".to_owned()),
        ];
        let env = Mutex::new(env.into_iter().map(|(name, value)| (name.to_owned(), value)).collect());
        Self { root, vault, project, program: SPREN.into(), user: None, env, _folder: folder }
    }

    pub fn with(notes: &[(&str, &str)]) -> Self {
        let world = Self::new();
        notes.iter().for_each(|(path, text)| world.put(path, text));
        world
    }

    pub fn laid_out(layout: &str) -> Self {
        let world = Self::new();
        world.ok(&format!("init --layout {layout}"));
        world
    }

    /// Permissions do not bind root, so under root this runs spren as another user.
    pub fn unprivileged(mut self) -> Self {
        if rustix::process::geteuid().is_root() {
            self.program = self.root.join("spren-copy");
            assert!(Command::new("cp").arg(SPREN).arg(&self.program).status().unwrap().success());
            assert!(
                Command::new("chown")
                    .args(["-R", &NOBODY.to_string()])
                    .arg(&self.root)
                    .status()
                    .unwrap()
                    .success()
            );
            self.user = Some(NOBODY);
        }
        self
    }

    /// An empty value removes the variable.
    pub fn set(&self, name: &str, value: &str) {
        let mut env = self.env.lock().unwrap();
        if value.is_empty() {
            env.remove(name)
        } else {
            env.insert(name.to_owned(), value.to_owned())
        };
    }

    /// Stops the daemon, so that the next one starts at `time`.
    pub fn travel(&self, time: &str) {
        self.ok("stop");
        self.set("SPREN_NOW", time);
    }

    pub fn tool(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(self.env.lock().unwrap().iter())
            .current_dir(&self.project)
            .stdin(Stdio::null());
        command
    }

    /// `line` is split as a shell would split it.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.tool(&self.program);
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command.args(shlex::split(line).expect(line));
        command
    }

    pub fn feed(&self, line: &str, input: impl AsRef<[u8]>) -> Output {
        let mut child = self
            .command(line)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_ref()).ok();
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Output { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }

    pub fn run(&self, line: &str) -> Output {
        self.feed(line, "")
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).exits(0)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.run(&format!("--json {line}")).json(0)
    }

    /// The error of a command that must fail, as `kind: message; hint`.
    #[track_caller]
    pub fn error(&self, line: &str) -> String {
        self.run(&format!("--json {line}")).error()
    }

    #[track_caller]
    pub fn write(&self, arguments: &str, content: &str) -> Value {
        self.feed(&format!("--json write {arguments}"), content).json(0)
    }

    #[track_caller]
    pub fn apply(&self, steps: Value) -> Output {
        self.feed("--json apply -", serde_json::json!({"steps": steps}).to_string())
    }

    #[track_caller]
    pub fn hits(&self, query: &str) -> Vec<String> {
        column(&self.json(&format!("search {query}"))["hits"], "path")
    }

    /// Each of `doctor`'s problems as `kind path`.
    pub fn problems(&self) -> Vec<String> {
        items(&self.json("doctor")["problems"])
            .iter()
            .map(|problem| format!("{} {}", text(&problem["kind"]), text(&problem["path"])))
            .collect()
    }

    pub fn warnings(&self) -> String {
        self.json("start")["warnings"].to_string()
    }

    pub fn version(&self, note: &str) -> String {
        text(&self.json(&format!("read '{note}'"))["version"])
    }

    /// Where each of a note's links leads; `-` if nowhere.
    pub fn destinations(&self, note: &str) -> Vec<String> {
        items(&self.json(&format!("read {}", quoted(note)))["links"])
            .iter()
            .map(|link| link["path"].as_str().unwrap_or("-").to_owned())
            .collect()
    }

    /// The id of the one review item of this kind.
    #[track_caller]
    pub fn review_id(&self, kind: &str) -> String {
        let all = self.json("review");
        let ids: Vec<String> = items(&all["items"])
            .iter()
            .filter(|item| item["kind"] == kind)
            .map(|item| text(&item["id"]))
            .collect();
        assert_eq!(ids.len(), 1, "{all}");
        ids[0].clone()
    }

    pub fn review_kinds(&self) -> Vec<String> {
        column(&self.json("review")["items"], "kind")
    }

    pub fn put(&self, path: &str, content: impl AsRef<[u8]>) {
        put(&self.vault.join(path), content);
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> String {
        fs::read_to_string(self.vault.join(path)).expect(path)
    }

    #[track_caller]
    pub fn edit(&self, path: &str, old: &str, new: &str) {
        let text = self.get(path);
        has(&text, old);
        self.put(path, text.replacen(old, new, 1));
    }

    pub fn exists(&self, path: &str) -> bool {
        self.vault.join(path).exists()
    }

    pub fn date(&self, path: &str, time: &str) {
        let seconds = time.parse::<jiff::Timestamp>().unwrap().as_second() as u64;
        File::open(self.vault.join(path))
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH + Duration::from_secs(seconds))
            .unwrap();
    }

    pub fn snapshot(&self) -> BTreeMap<String, String> {
        snapshot(&self.vault)
    }

    /// A folder that holds this vault's `state` or `cache`.
    pub fn own_folder(&self, kind: &str) -> PathBuf {
        let state = PathBuf::from(text(&self.json("status")["log"])).parent().unwrap().to_owned();
        self.root.join("spren").join(kind).join(state.file_name().unwrap())
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.json("start")["pid"].as_i64().unwrap() as i32).unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn is_running(&self) -> bool {
        self.json("status")["running"] == true
    }

    /// A raw connection to the running daemon.
    pub fn connect(&self) -> Wire {
        Wire::to(&text(&self.json("start")["socket"]))
    }

    /// Runs git in the project folder.
    #[track_caller]
    pub fn git(&self, line: &str) -> String {
        let identity = [
            "-c",
            "user.name=Test",
            "-c",
            "user.email=test@example.org",
            "-c",
            "init.defaultBranch=main",
            "-c",
            "gc.auto=0",
        ];
        let output = self.tool("git").args(identity).args(shlex::split(line).unwrap()).output().unwrap();
        assert!(output.status.success(), "git {line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    pub fn with_repository() -> Self {
        let world = Self::new();
        world.git("init");
        world.git("commit --allow-empty -m first");
        world
    }

    #[track_caller]
    pub fn project_file(&self, path: &str) -> String {
        fs::read_to_string(self.project.join(path)).expect(path)
    }

    /// All that the index says, in a form that two daemons can be compared by.
    pub fn index_dump(&self, queries: &[&str]) -> Vec<Value> {
        let status = self.json("start");
        let table = self.json("query 'TABLE file.outlinks, file.inlinks, file.tags, file.size'");
        let fixed = [
            status["notes"].clone(),
            status["links"].clone(),
            table,
            self.json("tasks --all"),
            self.json("doctor"),
        ];
        fixed
            .into_iter()
            .chain(queries.iter().map(|query| self.json(&format!("search {query} --limit 1000"))))
            .collect()
    }

    #[track_caller]
    pub fn assert_matches_fresh_scan(&self, queries: &[&str]) {
        let fresh = World::new();
        fresh.set("SPREN_VAULT", self.vault.to_str().unwrap());
        assert_eq!(self.index_dump(queries), fresh.index_dump(queries));
    }
}

impl Drop for World {
    fn drop(&mut self) {
        self.env.clear_poison();
        self.command("stop").output().ok();
    }
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> String {
        assert_eq!(self.code, code, "stdout: {}\nstderr: {}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self, code: i32) -> Value {
        serde_json::from_str(&self.exits(code)).unwrap()
    }

    #[track_caller]
    pub fn error(self) -> String {
        let error = &self.json(1)["error"];
        assert!(!text(&error["hint"]).is_empty());
        format!("{}: {}; {}", text(&error["kind"]), text(&error["message"]), text(&error["hint"]))
    }
}

pub struct Wire(RefCell<BufReader<UnixStream>>);

impl Wire {
    pub fn to(socket: &str) -> Self {
        Self(RefCell::new(BufReader::new(UnixStream::connect(socket).unwrap())))
    }

    pub fn send(&self, line: impl std::fmt::Display) {
        self.0.borrow_mut().get_mut().write_all(format!("{line}\n").as_bytes()).ok();
    }

    /// Null once the daemon has closed the connection.
    pub fn receive(&self) -> Value {
        let mut line = String::new();
        self.0.borrow_mut().read_line(&mut line).ok();
        serde_json::from_str(&line).unwrap_or_default()
    }

    pub fn ask(&self, mut request: Value) -> Value {
        request["v"] = 1.into();
        self.send(request);
        self.receive()
    }
}

/// A process that ends with the test, however the test ends.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub fn put(file: &Path, content: impl AsRef<[u8]>) {
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(file, content).unwrap();
}

/// Every file under `folder` with its bytes, and every folder.
pub fn snapshot(folder: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, kind) = (entry.file_name().to_string_lossy().into_owned(), entry.file_type().unwrap());
        if kind.is_dir() {
            found.extend(
                snapshot(&entry.path()).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            );
        }
        found.insert(
            name,
            if kind.is_file() {
                fs::read(entry.path()).unwrap().escape_ascii().to_string()
            } else {
                format!("{kind:?}")
            },
        );
    }
    found
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "{part:?} is in:\n{text}");
}

#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text")).to_owned()
}

#[track_caller]
pub fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is not a list"))
}

#[track_caller]
pub fn column(list: &Value, key: &str) -> Vec<String> {
    items(list).iter().map(|item| text(&item[key])).collect()
}

pub fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap().into_owned()
}

/// The same estimate as the product's, written from its documentation.
pub fn tokens(text: &str) -> f64 {
    text.chars().map(|character| if character.is_ascii() { 0.25 } else { 1.0 }).sum()
}

/// Runs `work` on `count` threads at once.
pub fn in_parallel<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..count).map(|nth| (nth, &work)).map(|(nth, work)| scope.spawn(move || work(nth))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
