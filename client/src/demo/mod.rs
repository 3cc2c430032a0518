//! `spren demo`: the real commands and a real daemon, on a small vault with a home of its own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use jiff::{ToSpan, ZonedDateTime};
use serde_json::Value;
use spren_protocol::{Error, IoContext, Result, program};

const ENTITY: &str = "claude/projects/kiln/entities/Thermocouple.md";
const NOTES: [(&str, &str); 4] = [
    (ENTITY, include_str!("entity.md")),
    ("claude/projects/kiln/sessions/{{4 days ago}}-calibration.md", include_str!("session.md")),
    ("Studio.md", include_str!("studio.md")),
    (".spren.yaml", "layout: working-memory\nnotifications: {quiet_hours: \"off\"}\n"),
];

struct Demo {
    vault: PathBuf,
    home: PathBuf,
    daemon: Option<Child>,
}

pub fn run(dir: Option<&Path>) -> Result<()> {
    let scratch =
        tempfile::Builder::new().prefix("spren-demo-").tempdir().doing("create", &std::env::temp_dir())?;
    let vault = dir.map_or_else(
        || Ok(scratch.path().join("vault")),
        |dir| std::path::absolute(dir).doing("find", dir),
    )?;
    if fs::read_dir(&vault).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::refused(
            format!("{} is not empty", vault.display()),
            "give an empty or new folder, or none",
        ));
    }
    let mut demo = Demo { vault, home: scratch.path().join("home"), daemon: None };
    demo.write_notes()?;
    demo.start()?;
    demo.tour()?;
    demo.quietly(&["stop"])?;
    let kept = dir.map(|dir| format!("The sample vault is in {}.", dir.display()));
    print(&format!(
        "\nThe daemon has stopped. {}\nFor your own notes: spren start --vault DIR\n",
        kept.as_deref().unwrap_or("The sample vault is gone.")
    ));
    Ok(())
}

impl Demo {
    fn tour(&self) -> Result<()> {
        let status = self.quietly(&["start"])?;
        let (notes, tasks) = (&status["notes"], &status["open_tasks"]);
        print(&format!("A daemon is watching a sample vault: {notes} notes, {tasks} open tasks.\n"));

        self.say("It hands an agent the lines that answer a question, within a budget.");
        self.show(&["recall", "why does the probe read low?", "--budget", "80"], 0)?;

        self.say("An agent reads a note. You then add a line in your editor, and it is found at once.");
        self.quietly(&["--agent", "demo", "read", "Thermocouple"])?;
        let file = self.vault.join(ENTITY);
        let edited = fs::read_to_string(&file)
            .doing("read", &file)?
            .replace("\n## Key Decisions", "A spare is in the blue drawer.\n\n## Key Decisions");
        fs::write(&file, edited).doing("write", &file)?;
        self.show(&["search", "spare"], 0)?;

        self.say("The agent writes from what it had read. That is a conflict, and nothing is lost.");
        self.show(
            &[
                "--agent",
                "demo",
                "patch",
                "Thermocouple",
                "--section",
                "Overview",
                "--append",
                "It is rated to 1260 C.",
            ],
            3,
        )?;
        let conflict = self.quietly(&["review"])?;
        self.show(&["resolve", conflict["items"][0]["id"].as_str().unwrap_or_default(), "--merge"], 0)?;

        self.say("Each hour, old session notes are filed with what they are about, and archived.");
        self.show(&["jobs", "run", "compact"], 0)?;
        self.show(&["read", "Thermocouple", "--section", "Gotchas & Troubleshooting"], 0)?;
        self.show(&["review"], 0)?;

        self.say("Each morning, what has gone idle comes to your desktop as one notification.");
        self.show(&["idle"], 0)?;
        self.show(&["jobs", "run", "idle"], 0)?;

        self.say("Every write is an operation that `spren undo` takes back.");
        self.show(&["log"], 0)
    }

    fn write_notes(&self) -> Result<()> {
        let today = ZonedDateTime::now().date();
        let dated = |text: &str| {
            (0..=30).fold(text.to_owned(), |text, days| {
                text.replace(
                    &format!("{{{{{days} days ago}}}}"),
                    &today.saturating_sub(days.days()).to_string(),
                )
            })
        };
        for (path, text) in NOTES {
            let file = self.vault.join(dated(path));
            fs::create_dir_all(file.parent().unwrap_or(&self.vault))
                .and_then(|()| fs::write(&file, dated(text)))
                .doing("write", &file)?;
            // A session note is compacted only once it has been quiet for a while.
            File::open(&file)
                .and_then(|opened| opened.set_modified(SystemTime::now() - Duration::from_secs(3600)))
                .doing("date", &file)?;
        }
        Ok(())
    }

    /// In the foreground, so that Ctrl-C ends it together with the demo.
    fn start(&mut self) -> Result<()> {
        self.daemon =
            Some(self.command(&["daemon"])?.stderr(Stdio::null()).spawn().map_err(Error::internal)?);
        let start = Instant::now();
        let is_starting = |daemon: &mut Child| {
            daemon.try_wait().is_ok_and(|ended| ended.is_none()) && start.elapsed() < Duration::from_secs(30)
        };
        while self.quietly(&["status"])?["running"] != true && self.daemon.as_mut().is_some_and(is_starting) {
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    fn say(&self, text: &str) {
        print(&format!("\n# {text}\n"));
    }

    fn show(&self, words: &[&str], expected_status: i32) -> Result<()> {
        let quoted = words
            .iter()
            .map(|word| if word.contains(' ') { format!("\"{word}\"") } else { (*word).to_owned() });
        print(&format!("$ spren {}\n", quoted.collect::<Vec<_>>().join(" ")));
        let output = self.command(words)?.output().map_err(Error::internal)?;
        print(&String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
        if output.status.code() == Some(expected_status) {
            Ok(())
        } else {
            Err(Error::internal("that step of the demo did not go as it should"))
        }
    }

    fn quietly(&self, words: &[&str]) -> Result<Value> {
        let output = self.command(words)?.arg("--json").output().map_err(Error::internal)?;
        let reply: Value = serde_json::from_slice(&output.stdout).map_err(Error::internal)?;
        serde_json::from_value(reply["error"].clone()).map_or(Ok(reply), Err)
    }

    fn command(&self, words: &[&str]) -> Result<Command> {
        let mut command = Command::new(program::path()?);
        command.args(["--project", "kiln"]).args(words).current_dir(&self.vault).stdin(Stdio::null());
        command
            .env("SPREN_HOME", &self.home)
            .env("SPREN_VAULT", &self.vault)
            .env_remove("SPREN_AGENT")
            .env_remove("SPREN_NOW");
        Ok(command)
    }
}

/// The demo goes on when nobody reads it any more, as it must still stop its daemon.
fn print(text: &str) {
    io::stdout().write_all(text.as_bytes()).ok();
}

impl Drop for Demo {
    fn drop(&mut self) {
        self.quietly(&["stop"]).ok();
        if let Some(daemon) = &mut self.daemon {
            daemon.kill().and_then(|()| daemon.wait()).ok();
        }
    }
}
