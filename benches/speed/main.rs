//! Times the release binary as a whole process, beside one ripgrep scan of the same files.

mod beside;
mod sample;
mod subject;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::Parser;
use sample::QUESTIONS;
use serde_json::json;
use subject::{Subject, median, percentile, timed};

/// Measures spren on a copy of a vault
#[derive(Parser)]
struct Options {
    /// The vault [default: a generated one of 6,000 notes]
    vault: Option<PathBuf>,
    /// A Model2Vec folder, to measure recall with it too
    #[arg(long)]
    model: Option<PathBuf>,
    /// Leave out what takes minutes: idling, ten copies and endurance
    #[arg(long)]
    quick: bool,
    /// Measure only `recall` beside other work, and sorting by inlinks
    #[arg(long)]
    only_beside: bool,
    /// The binary to measure [default: the one that cargo builds]
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// The figures that are compared between one copy and ten, in milliseconds.
struct Core {
    scan: f64,
    first_index: f64,
    search: f64,
    context: f64,
    edit: f64,
}

fn main() {
    let options = Options::parse();
    let scratch = tempfile::tempdir().expect("a temporary folder");
    let program = match &options.binary {
        Some(binary) => binary.canonicalize().expect("the binary"),
        None => PathBuf::from(env!("CARGO_BIN_EXE_spren")),
    };
    let empty = |name: &str| Subject::new(&program, &scratch.path().join(name));
    let filled = |name: &str| {
        let subject = empty(name);
        match &options.vault {
            Some(vault) => sample::copy(vault, &subject.vault),
            None => sample::generate(&subject.vault),
        }
        subject
    };
    if options.only_beside {
        return beside::measure(&filled("beside"));
    }
    let one = filled("one");
    let small = core(&one, "One copy");
    if let Some(model) = &options.model {
        with_model(&one, model, small.scan);
    }
    if !options.quick {
        let ten = empty("ten");
        (0..10).for_each(|nth| sample::copy(&one.vault, &ten.vault.join(format!("copy {nth}"))));
        let large = core(&ten, "Ten copies");
        let ratios = [
            large.first_index / small.first_index,
            large.search / small.search,
            large.context / small.context,
            large.edit / small.edit,
        ];
        println!(
            "  against one copy: first index {:.1}x, search {:.1}x, context {:.1}x, save and find {:.1}x",
            ratios[0], ratios[1], ratios[2], ratios[3]
        );
        drop(ten);
        idle(&one);
        endurance(&one);
    }
    under_load(&one, small.scan);
    long_note(&empty("long"));
    one.time(&["stop"]);
    beside::measure(&filled("beside"));
}

fn row(name: &str, milliseconds: f64, scan: f64) -> f64 {
    println!("  {name:<42}{milliseconds:>9.1} ms{:>8.2} scans", milliseconds / scan);
    milliseconds
}

fn core(subject: &Subject, title: &str) -> Core {
    let scan = subject.scan();
    let first_index = median(3, |_| {
        subject.forget_everything();
        subject.time(&["start"])
    });
    println!("{title}: {} notes", subject.json(&["status"])["notes"]);
    row("rg -il", scan, scan);
    row("first index", first_index, scan);
    // What is short is timed in turns with its yardstick, as the machine's speed drifts.
    let (floor, version): (Vec<f64>, Vec<f64>) = (0..201)
        .map(|_| (subject::time(Command::new("/usr/bin/true").env_clear()), subject.time(&["--version"])))
        .unzip();
    let (floor, version) = (percentile(floor, 0.5), percentile(version, 0.5));
    println!("  {:<42}{version:>9.1} ms{:>8.2} x true", "--version", version / floor);
    let beside_scans = |name: &str, sample: &dyn Fn(usize) -> f64| {
        let rounds = (0..21).map(|round| (subject.scan_once(), median(5, |nth| sample(round * 5 + nth))));
        let (scans, own): (Vec<f64>, Vec<f64>) = rounds.unzip();
        row(name, percentile(own, 0.5), percentile(scans, 0.5))
    };
    let ask = |command: &str, nth: usize| subject.time(&[command, QUESTIONS[nth % QUESTIONS.len()]]);
    let search = beside_scans("search", &|nth| ask("search", nth));
    beside_scans("recall", &|nth| ask("recall", nth));
    let context = beside_scans("context", &|_| subject.time(&["context"]));
    let opened = json!({"hook_event_name": "PostToolUse", "session_id": "s", "tool_name": "Read", "tool_input": {"file_path": "src/main.rs"}});
    beside_scans("a tool hook with nothing to say", &|_| subject.time_fed(&["hook"], &opened.to_string()));
    let edit = row("save a note, then find it", median(51, |nth| save_and_find(subject, nth)), scan);
    row(
        "patch",
        median(51, |nth| subject.time(&["patch", "saved", "--append", &format!("- line {nth}")])),
        scan,
    );
    println!("  {:<42}{:>9.1} MiB", "resident, serving after the first index", subject.mebibytes());
    row("restart to a current index", restart(subject), scan);
    fs::remove_file(subject.vault.join("saved.md")).expect("the saved note");
    Core { scan, first_index, search, context, edit }
}

fn restart(subject: &Subject) -> f64 {
    median(7, |_| {
        subject.time(&["stop"]);
        subject.time(&["start"])
    })
}

fn save_and_find(subject: &Subject, nth: usize) -> f64 {
    let word = format!("needle{nth}x");
    let (reply, elapsed) = timed(|| {
        fs::write(subject.vault.join("saved.md"), format!("# Saved\nA note with {word} in it.\n"))
            .expect("a writable vault");
        subject.json(&["search", &word])
    });
    assert_eq!(reply["hits"][0]["path"], "saved.md");
    elapsed
}

fn with_model(subject: &Subject, model: &Path, scan: f64) {
    println!("With a model");
    let settings = subject.vault.join(".spren.yaml");
    subject.time(&["stop"]);
    fs::write(&settings, json!({"embedding_model": model.canonicalize().expect("the model")}).to_string())
        .expect("a writable vault");
    row("first start, embedding every note", subject.time(&["start"]), scan);
    row("restart to a current index", restart(subject), scan);
    row("recall", median(101, |nth| subject.time(&["recall", QUESTIONS[nth % QUESTIONS.len()]])), scan);
    println!("  {:<42}{:>9.1} MiB", "resident", subject.mebibytes());
    fs::remove_file(settings).expect("the settings");
    subject.time(&["stop"]);
}

fn idle(subject: &Subject) {
    let tasks = format!("/proc/{}/task", subject.json(&["start"])["pid"]);
    let nanoseconds = || -> f64 {
        let of_thread = |thread: fs::DirEntry| {
            fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
        };
        fs::read_dir(&tasks).into_iter().flatten().flatten().filter_map(of_thread).sum()
    };
    // Threads left from earlier work end first, as their time would vanish with them.
    std::thread::sleep(Duration::from_secs(15));
    let before = nanoseconds();
    std::thread::sleep(Duration::from_secs(60));
    if before > 0.0 {
        println!("Idle for a minute: {:.3}% of a core", (nanoseconds() - before) / 60e9 * 100.0);
    }
}

fn endurance(subject: &Subject) {
    let mut ask = subject.wire();
    print!("Resident MiB after each fifth of 100,000 requests and 10,000 edits:");
    for nth in 0..100_000 {
        if nth % 10 == 0 {
            fs::write(
                subject.vault.join(format!("edited {}.md", nth % 500)),
                format!("Edit {nth} of [[note]] w{nth}\n"),
            )
            .expect("a writable vault");
        }
        ask(match nth % 10 {
            0 => json!({"command": "search", "text": format!("w{nth}")}),
            1 => json!({"command": "recall", "text": QUESTIONS[nth / 10 % QUESTIONS.len()]}),
            2..6 => json!({"command": "read", "note": "edited 0"}),
            _ => json!({"command": "links", "note": "edited 0"}),
        });
        if nth % 20_000 == 19_999 {
            print!(" {:.1}", subject.mebibytes());
        }
    }
    println!();
}

fn under_load(subject: &Subject, scan: f64) {
    println!("Under load");
    subject.time(&["start"]);
    let search = |nth: usize| subject.time(&["search", QUESTIONS[nth % QUESTIONS.len()]]);
    let crowd: Vec<f64> = std::thread::scope(|scope| {
        let clients: Vec<_> =
            (0..32).map(|_| scope.spawn(|| (0..20).map(search).collect::<Vec<_>>())).collect();
        clients.into_iter().flat_map(|client| client.join().expect("a client")).collect()
    });
    row("search, 32 clients at once, p50", percentile(crowd.clone(), 0.5), scan);
    row("search, 32 clients at once, p99", percentile(crowd, 0.99), scan);

    let mut rng = fastrand::Rng::with_seed(2);
    let notes: Vec<String> = (0..5000).map(|_| sample::note(&mut rng, 24)).collect();
    let during: Vec<f64> = std::thread::scope(|scope| {
        let burst = scope.spawn(|| {
            notes
                .iter()
                .enumerate()
                .try_for_each(|(nth, note)| fs::write(subject.vault.join(format!("burst {nth}.md")), note))
        });
        let mut during: Vec<f64> = (0..).take_while(|_| !burst.is_finished()).map(search).collect();
        during.push(search(0));
        during
    });
    row("search during a 5,000-file burst, p50", percentile(during.clone(), 0.5), scan);
    row("search during a 5,000-file burst, worst", percentile(during, 1.0), scan);
}

/// Time and memory should grow no faster than the note.
fn long_note(subject: &Subject) {
    println!("One long note");
    fs::create_dir(&subject.vault).expect("a writable folder");
    for lines in [1_000, 10_000, 100_000] {
        fs::write(subject.vault.join("long.md"), sample::note(&mut fastrand::Rng::with_seed(3), lines))
            .expect("a writable vault");
        subject.forget_everything();
        let index = subject.time(&["start"]);
        let recall = median(3, |_| subject.time(&["recall", QUESTIONS[0]]));
        let patch =
            median(3, |nth| subject.time(&["patch", "long", "--append", &format!("- [ ] task {nth}")]));
        println!(
            "  {lines:>7} lines: index {index:.0} ms, recall {recall:.0} ms, patch {patch:.0} ms, {:.0} MiB",
            subject.mebibytes()
        );
    }
}
