//! The command line. Help, the man page, completions and the command reference all come from here.

pub mod help;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Command, FromArgMatches, Parser, Subcommand, ValueEnum};
use spren_protocol::RELEASE;
use spren_protocol::command::{self as wire, Gcc, GitNotes, MemoryGraph, Projects};

/// Looks after an AI agent's memory, kept as plain files
#[derive(Debug, Parser)]
#[command(name = "spren", version, arg_required_else_help = true)]
pub struct Cli {
    #[command(flatten)]
    pub global: Global,
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Global {
    /// The vault [default: SPREN_VAULT, else the nearest at or above here, else your default vault]
    #[arg(long, global = true, value_name = "DIR")]
    pub vault: Option<PathBuf>,
    /// Do not look for a vault at or above here
    #[arg(long, global = true)]
    pub default_vault: bool,
    /// Act as if started in DIR
    #[arg(short = 'C', global = true, value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// The project [default: the name of the repository, else of this folder]
    #[arg(long, global = true, value_name = "NAME")]
    pub project: Option<String>,
    /// Who is asking; what they last read is the base of their writes [default: SPREN_AGENT]
    #[arg(long, global = true, value_name = "ID")]
    pub agent: Option<String>,
    /// Print one JSON object
    #[arg(long, global = true)]
    pub json: bool,
    /// Answer this one command and leave nothing running
    #[arg(long, global = true)]
    pub no_daemon: bool,
    /// Show what would change, and write nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
}

// Deferred, so that a run builds the arguments of only its own command.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub enum Action {
    /// Show the main job on a sample vault, for real
    Demo {
        /// An empty folder in which to keep the sample vault [default: a temporary one]
        dir: Option<PathBuf>,
    },
    /// Set up a vault, adding only what it lacks
    Init {
        /// The vault's folder, which is created if need be
        dir: Option<PathBuf>,
        #[command(flatten)]
        init: wire::Init,
    },
    /// Run the daemon in the foreground
    Daemon {
        /// Stop a daemon that is running, and take its place
        #[arg(long)]
        take_over: bool,
        #[arg(long, hide = true)]
        on_demand: bool,
        #[arg(long, hide = true)]
        piped: bool,
    },
    /// Start the daemon, and return once its index is current
    Start,
    /// Say whether the daemon is running, and how it is doing
    Status,
    /// Stop the daemon, once the write in hand is done
    Stop {
        /// Stop the daemon of every vault
        #[arg(long)]
        all: bool,
    },
    /// List the vaults that spren knows, and their daemons
    Vaults,
    /// List what is wrong in the vault
    Doctor(wire::Doctor),
    /// List the scheduled jobs, or run one
    Jobs {
        #[command(subcommand)]
        run: Option<JobAction>,
    },
    /// Follow changes, conflicts and job results, one JSON object a line
    Events,
    /// Run the daemon under systemd or launchd
    Service {
        /// What to do
        action: ServiceAction,
        /// The service manager [default: this system's]
        #[arg(long)]
        manager: Option<Manager>,
    },

    /// Find the notes that best match
    Search {
        #[command(flatten)]
        search: wire::Search,
        #[command(flatten)]
        more: MoreWords,
    },
    /// Print the lines that answer a question, within a token budget
    Recall {
        #[command(flatten)]
        recall: wire::Recall,
        #[command(flatten)]
        more: MoreWords,
    },
    /// Print what an agent should know when it starts work
    Context(wire::Context),
    /// Print a note with its version
    Read(wire::Read),
    /// List a folder of the vault
    Ls(wire::Ls),
    /// List the tags, each with its number of notes
    Tags,
    /// List the notes that changed lately
    Recent(wire::Recent),
    /// List or draw the notes around a note
    Links(wire::Links),
    /// Run a Dataview query
    Query(wire::Query),
    /// List the open tasks, the most pressing first
    Tasks(wire::Tasks),
    /// List the tasks and projects that have gone untouched
    Idle,
    /// Print the protocol or workflow for an intent
    Route(wire::Route),

    /// Create or replace a note with the text on stdin
    Write(wire::Write),
    /// Change a sentence, a section or a property of a note
    Patch(wire::Patch),
    /// Create a note of a type, from its template
    New(wire::New),
    /// File a statement in the current session note, or today's log
    Remember(wire::Remember),
    /// Remove a remembered line, with the copies that were filed from it
    Forget {
        #[command(flatten)]
        forget: wire::Forget,
        #[command(flatten)]
        more: MoreWords,
    },
    /// Add a decision, gotcha or change to an entity note
    Record(wire::Record),
    /// Add or complete a task
    #[command(subcommand)]
    Task(TaskAction),
    /// Keep a task or project off the idle list for a while
    Snooze(wire::Snooze),
    /// Move a note or a folder; every link keeps its destination
    Move(wire::Move),
    /// Rename a note, a folder or a heading; every link keeps its destination
    Rename(wire::Rename),
    /// Move a note to the archive; every link keeps its destination
    Archive(wire::Archive),
    /// Make many writes as one operation
    Apply {
        #[arg(help = format!(r#"A JSON plan, or - for stdin: {{"steps": [{{"command": NAME, KEY: VALUE}}]}}. The steps are {}"#, wire::STEPS))]
        file: PathBuf,
    },
    /// File a session note's content with its entities, and archive it
    Compact(wire::Compact),
    /// Settle a conflict
    Resolve {
        /// The conflict's id
        id: String,
        #[command(flatten)]
        how: How,
    },
    /// List what waits for your decision, or decide
    Review {
        /// Your answer
        #[arg(requires = "id")]
        verdict: Option<wire::Verdict>,
        /// The item's id
        id: Option<String>,
    },
    /// Open a local page to see what was remembered, and to correct it
    Ui(Ui),
    /// List the latest operations, or show one
    Log(wire::Log),
    /// Take back an operation
    Undo(wire::Undo),

    /// Add to a second brain's protocol, or switch it
    #[command(subcommand)]
    Protocol(ProtocolAction),
    /// Set a behavioural flag in a second brain's system state
    Flag(wire::Flag),
    /// Set or drop a rule for sorting a second brain's inbox
    InboxRule(wire::SortRule),

    /// Memory in git notes, as memory.py keeps it
    GitNotes {
        /// A folder of the repository [default: this one]
        #[arg(short, long, value_name = "DIR")]
        path: Option<PathBuf>,
        #[command(subcommand)]
        action: Option<GitNotes>,
    },
    /// Memory in .GCC: commits, branches and a log
    #[command(subcommand)]
    Gcc(Gcc),
    /// Memory in memory/graph.json
    #[command(subcommand)]
    MemoryGraph(MemoryGraph),
    /// List or detach the repositories whose memory is indexed
    Projects {
        #[command(subcommand)]
        action: Option<Projects>,
    },

    /// Serve the memory over MCP on stdin and stdout
    Mcp,
    /// Answer a Claude Code hook event from stdin
    Hook {
        /// Write no session note for the conversation
        #[arg(long)]
        no_capture: bool,
    },
    /// Connect an agent: the MCP server, and for Claude Code the skill and hooks too
    Setup(Setup),
    /// Print shell completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man {
        /// Print the command reference in Markdown instead
        #[arg(long)]
        markdown: bool,
    },
}

// Lets a text of several words go without quotes.
#[derive(Debug, Args)]
pub struct MoreWords {
    #[arg(hide = true)]
    words: Vec<String>,
}

impl MoreWords {
    pub fn after(&self, first: &str) -> String {
        self.words.iter().fold(first.to_owned(), |text, word| format!("{text} {}", word.trim_start()))
    }
}

impl Cli {
    /// In `search`, `-word` is no flag.
    pub fn from_env() -> Result<Self, clap::Error> {
        let as_word = |argument: OsString| match argument.to_str() {
            Some(word)
                if word.starts_with('-') && !word.starts_with("--") && !matches!(word, "-" | "-C" | "-h") =>
            {
                format!(" {word}").into()
            }
            _ => argument,
        };
        Self::quickly().unwrap_or_else(|| {
            Self::try_parse().or_else(|error| {
                let again = Self::try_parse_from(std::env::args_os().map(as_word)).ok();
                again.filter(|cli| matches!(cli.action, Action::Search { .. })).ok_or(error)
            })
        })
    }

    /// Parses with only the command that the line names: handing the global options down to all the others
    /// takes a third of a short run. `None` leaves help and errors to the whole parser.
    fn quickly() -> Option<Result<Self, clap::Error>> {
        let named = std::env::args_os()
            .skip(1)
            .find_map(|word| word.into_string().ok().filter(|word| Action::has_subcommand(word)));
        let own = named.and_then(|name| {
            Action::augment_subcommands(Command::new("spren")).find_subcommand(name).cloned()
        });
        let command = Global::augment_args(Command::new("spren").version(RELEASE)).subcommands(own);
        match command.try_get_matches() {
            Ok(mut matches) => Self::from_arg_matches_mut(&mut matches).ok().map(Ok),
            Err(error) => (error.kind() == clap::error::ErrorKind::DisplayVersion).then_some(Err(error)),
        }
    }
}

#[derive(Debug, Subcommand)]
pub enum JobAction {
    /// Run a job now
    Run {
        /// The job, as `spren jobs` lists it
        name: String,
    },
}

#[derive(Debug, Subcommand)]
pub enum TaskAction {
    /// Add a task to the inbox
    Add(wire::TaskAdd),
    /// Tick a task off; a recurring one gets its successor
    Done {
        #[command(flatten)]
        done: wire::TaskDone,
        #[command(flatten)]
        more: MoreWords,
    },
}

#[derive(Debug, Subcommand)]
pub enum ProtocolAction {
    /// Store a standing instruction
    Add(wire::Instruct),
    /// Switch a protocol on or off
    Switch(wire::Switch),
}

#[derive(Debug, Args)]
#[group(required = true, multiple = false)]
pub struct How {
    /// Combine both edits
    #[arg(long)]
    pub merge: bool,
    /// Keep the note as it is, and drop the write
    #[arg(long)]
    pub keep_theirs: bool,
    /// Add the write's text to the note as a section of its own
    #[arg(long)]
    pub as_section: bool,
    /// Replace the note with this file, merged by hand
    #[arg(long, value_name = "FILE")]
    pub with: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, Args)]
#[group(skip)]
pub struct Ui {
    /// The view to open
    #[arg(default_value = "review")]
    pub view: View,
    /// Only print the address
    #[arg(long)]
    pub no_open: bool,
    /// Stop once the page has been unused for half an hour
    #[arg(long)]
    pub unattended: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum View {
    Review,
    Activity,
    Idle,
    Memory,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum ServiceAction {
    Install,
    Uninstall,
    Status,
    Print,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Manager {
    Systemd,
    Launchd,
}

#[derive(Debug, Clone, Copy, Args)]
#[group(skip)]
pub struct Setup {
    /// The agent
    #[arg(value_name = "AGENT")]
    pub target: Agent,
    /// Let it use the memory without asking each time [default: on a terminal, ask now]
    #[arg(long)]
    pub allow: bool,
    /// Write no session note for its conversations
    #[arg(long)]
    pub no_capture: bool,
    /// Take out what was installed
    #[arg(long)]
    pub remove: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Agent {
    Claude,
    Codex,
    Gemini,
    Cursor,
}
