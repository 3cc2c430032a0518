//! `recall` while the daemon does something long for another client, against `recall` alone.

use std::fs;
use std::thread;
use std::time::Duration;

use crate::sample::QUESTIONS;
use crate::subject::{Subject, median, percentile, timed};

/// It compiles a pattern for each note, which no index can spare it.
const SLOW_QUERY: &str = r#"LIST WHERE regextest("\\w{3}" + string(file.size), file.name)"#;
const BY_INLINKS: &str = "LIST SORT length(file.inlinks) DESC";
const REFERRERS: usize = 2000;
const SAMPLES: usize = 21;
/// Any closer, and the samples would slow each other.
const MIN_GAP: Duration = Duration::from_millis(50);
const TARGET_TIMES_ALONE: f64 = 4.0;
const TARGET_SCANS: f64 = 10.0;

pub fn measure(subject: &Subject) {
    let scan = subject.scan();
    println!("Beside other work: {} notes, a scan takes {scan:.1} ms", subject.json(&["start"])["notes"]);
    let sorting = median(3, |_| subject.time(&["query", BY_INLINKS]));
    let scans = sorting / scan;
    println!(
        "  {:<42}{sorting:>9.1} ms{scans:>8.2} scans    {}",
        "sort all notes by inlinks",
        verdict(scans, TARGET_SCANS)
    );

    let alone = recall_alone(subject);
    let slow_query = |_| {
        subject.time(&["query", SLOW_QUERY]);
    };
    let save_and_recall = |nth: usize| {
        fs::write(subject.vault.join("saved.md"), format!("Saved {nth} times.\n")).expect("a writable vault");
        recall(subject, nth)
    };
    report("recall beside a slow query and a save", alone, during(slow_query, save_and_recall));

    let doctor = |_| {
        subject.time(&["doctor"]);
    };
    report("recall beside doctor", alone, during(doctor, |nth| recall(subject, nth)));

    add_referrers(subject);
    let alone = recall_alone(subject);
    let move_target = |round: usize| {
        let moved = subject.json(&["move", &target(round), &target(round + 1)]);
        assert!(moved["paths"].as_array().is_some_and(|paths| paths.len() > REFERRERS), "{moved}");
    };
    report("recall beside a move of 2,000 links", alone, during(move_target, |nth| recall(subject, nth)));
}

fn recall(subject: &Subject, nth: usize) -> f64 {
    subject.time(&["recall", QUESTIONS[nth % QUESTIONS.len()]])
}

fn recall_alone(subject: &Subject) -> f64 {
    let alone = median(101, |nth| recall(subject, nth));
    println!("  {:<42}{alone:>9.1} ms", "recall alone");
    alone
}

/// The name of the note that is moved, before the move of this round.
fn target(round: usize) -> String {
    format!("much linked {round}")
}

fn add_referrers(subject: &Subject) {
    let folder = subject.vault.join("referrers");
    fs::create_dir(&folder).expect("a writable vault");
    fs::write(subject.vault.join(format!("{}.md", target(0))), "# Much linked\n").expect("a writable vault");
    for nth in 0..REFERRERS {
        fs::write(folder.join(format!("referrer {nth}.md")), format!("See [[{}]].\n", target(0)))
            .expect("a writable vault");
    }
    rustix::fs::sync();
    subject.time(&["start"]);
}

struct Overlap {
    /// How long the other work takes by itself, in milliseconds.
    work: f64,
    samples: Vec<f64>,
}

/// Takes samples that each start while `work` runs, which is given the number of its round.
///
/// They start at even intervals, without waiting for each other. Taken one after another, many quick
/// ones would hide a single one that waited for most of the work.
fn during(work: impl Fn(usize) + Sync, sample: impl Fn(usize) -> f64 + Sync) -> Overlap {
    let ((), first) = timed(|| work(0));
    let ((), second) = timed(|| work(1));
    let work_alone = first.min(second);
    let length = Duration::from_secs_f64(work_alone / 1000.0);
    let per_round = (length.div_duration_f64(MIN_GAP) as usize).saturating_sub(1).clamp(1, SAMPLES);
    let gap = length / (per_round as u32 + 1);

    let mut samples = Vec::new();
    let mut round = 2;
    while samples.len() < SAMPLES {
        assert!(round < 10 * SAMPLES, "the work ends before a sample can start");
        thread::scope(|scope| {
            let work = &work;
            let sample = &sample;
            let worker = scope.spawn(move || work(round));
            let mut samplers = Vec::new();
            for nth in samples.len()..samples.len() + per_round {
                thread::sleep(gap);
                if worker.is_finished() {
                    break;
                }
                samplers.push(scope.spawn(move || sample(nth)));
            }
            samples.extend(samplers.into_iter().map(|sampler| sampler.join().expect("a sample")));
        });
        round += 1;
    }
    Overlap { work: work_alone, samples }
}

fn report(name: &str, alone: f64, Overlap { work, samples }: Overlap) {
    let count = samples.len();
    let worst = percentile(samples.clone(), 1.0);
    let middle = percentile(samples, 0.5);
    let times = middle / alone;
    println!(
        "  {name:<42}{middle:>9.1} ms{times:>8.2} x alone  {}; worst of {count} {worst:.0} ms; the work takes {work:.0} ms",
        verdict(times, TARGET_TIMES_ALONE)
    );
}

fn verdict(figure: f64, target: f64) -> String {
    format!("{} the target of {target}", if figure < target { "meets" } else { "MISSES" })
}
