use serde_json::Value;

use crate::world::*;

const SESSION: &str = "claude/projects/kiln/sessions/2026-05-01-a.md";

fn job(w: &World, name: &str) -> Value {
    items(&w.json("jobs")["jobs"]).iter().find(|job| job["name"] == name).unwrap().clone()
}

fn runs(w: &World, name: &str) -> usize {
    std::fs::read_to_string(text(&w.json("status")["log"])).unwrap().matches(&format!("job {name}:")).count()
}

#[test]
fn a_job_runs_at_its_time_and_can_be_rescheduled_without_a_restart() {
    let w = World::with(&[(SESSION, "- a thing\n"), (".spren.yaml", "schedules: {compact: off}")]);
    assert!(job(&w, "compact")["next_run"].is_null());
    w.put(".spren.yaml", "schedules: {compact: '* * * * * *'}");
    wait_until("it is compacted", || !w.exists(SESSION));
    wait_until("it has run again", || job(&w, "compact")["outcome"] == "ok: nothing to do");
}

#[test]
fn cron_is_local_time_across_daylight_saving() {
    let w = World::with(&[(".spren.yaml", "schedules: {compact: '30 2 * * *'}")]);
    w.set("TZ", "CET-1CEST,M3.5.0,M10.5.0/3");
    w.set("SPREN_NOW", "2026-03-28T10:00:00+01:00");
    assert_eq!(job(&w, "idle")["next_run"], "2026-03-29T09:00:00+02:00");
    assert_eq!(
        job(&w, "compact")["next_run"],
        "2026-03-29T03:00:00+02:00",
        "02:30 does not exist that night"
    );
    w.travel("2026-10-25T02:31:00+02:00");
    wait_until("it has run", || job(&w, "compact")["last_run"].is_string());
    assert_eq!(job(&w, "compact")["next_run"], "2026-10-26T02:30:00+01:00", "02:30 comes twice that night");
}

#[test]
fn missed_runs_happen_once_and_a_clock_set_back_stalls_nothing() {
    let w = World::new();
    assert_eq!(job(&w, "idle")["next_run"], "2026-05-21T09:00:00+00:00");
    w.travel("2026-05-30T12:00:00Z");
    wait_until("it has caught up", || job(&w, "idle")["next_run"] == "2026-05-31T09:00:00+00:00");
    w.travel("2020-01-01T08:00:00Z");
    assert_eq!(job(&w, "idle")["next_run"], "2020-01-01T09:00:00+00:00");
    assert_eq!(runs(&w, "idle"), 1);
}

#[test]
fn jobs_write_only_with_a_settings_file_and_on_the_maintenance_host() {
    let w = World::with(&[(SESSION, "- a thing\n")]);
    has(&w.ok("jobs run compact"), "no .spren.yaml");
    w.put(".spren.yaml", "maintenance_host: some-other-machine");
    has(&w.ok("jobs run compact"), "maintenance_host");
    w.put(
        ".spren.yaml",
        format!("maintenance_host: {}", rustix::system::uname().nodename().to_string_lossy()),
    );
    has(&w.ok("jobs run compact --dry-run"), "+status: archived");
    assert!(w.exists(SESSION));
    w.ok("jobs run compact");
    assert!(!w.exists(SESSION));
    has(&w.error("jobs run nothing"), "compact, idle");
}

#[test]
fn a_bad_setting_costs_only_its_key_and_unreadable_ones_hold_the_jobs() {
    let w = World::with(&[
        (SESSION, "- a thing\n"),
        ("Private/a.md", "ash"),
        ("b.md", "ash\n- [ ] glaze ➕ 2026-05-16\n"),
    ]);
    w.put(".spren.yaml", "ignore: Private\nlayout: PLAIN\nwatcher: often\nidle: {task_days: \"3\"}\n");
    assert_eq!(w.hits("ash"), ["b.md"]);
    assert_eq!(w.json("status")["layout"], "plain");
    assert_eq!(column(&w.json("idle")["items"], "path"), ["b.md"]);
    has(&w.warnings(), "watcher: unknown variant `often`");
    assert!(job(&w, "compact")["held"].is_null());

    w.put(".spren.yaml", "ignore: [Private, claude\n");
    has(&w.ok("jobs run compact"), ".spren.yaml cannot be read");
    has(&w.ok("jobs"), "held, as .spren.yaml cannot be read");
    assert!(w.exists(SESSION) && w.hits("ash") == ["b.md"]);
}

#[test]
fn a_bad_value_in_the_other_settings_files_costs_only_its_key_too() {
    let w = World::laid_out("second-brain");
    w.put(".second-brain/config.md", "Note: see: this\ntask_archive_after_days: soon\ncheck_in_time: 7pm\n");
    assert_eq!(job(&w, "check-in")["schedule"], "0 19 * * *");
    has(&w.warnings(), "task_archive_after_days");
    let user = w.root.join("spren/config.yaml");
    put(&user, format!("follow_symlinks: {{a: b}}\ndefault_vault: {}\n", w.vault.display()));
    w.set("SPREN_VAULT", "");
    assert_eq!(w.json("status")["vault"], w.vault.to_str().unwrap());
    has(&w.warnings(), "follow_symlinks");
    put(&user, "default_vault: [a, b]");
    has(&w.error("remember x"), "default_vault");
    w.set("SPREN_VAULT", w.vault.to_str().unwrap());
}

#[test]
fn one_bad_session_fails_the_job_but_not_the_others() {
    let bad = "claude/projects/kiln/sessions/2026-04-01-bad.md";
    let w = World::with(&[(bad, "---\na: [\n---\n"), (SESSION, "- a thing\n"), (".spren.yaml", "")]);
    w.error("jobs run compact");
    has(&text(&job(&w, "compact")["outcome"]), &format!("failed: compacting {bad}"));
    assert!(w.exists(bad) && !w.exists(SESSION));
}

#[test]
#[cfg(target_os = "linux")]
fn a_running_job_is_not_overlapped_and_blocks_no_query() {
    let w = World::with(&[("a.md", "- [ ] ash ➕ 2026-01-01\n")]);
    // A desktop that takes the call and never answers keeps the job waiting.
    let bus = std::os::unix::net::UnixListener::bind(w.root.join("no-bus")).unwrap();
    let first = w.connect();
    first.send(r#"{"v": 1, "command": "run-job", "name": "idle"}"#);
    let call = bus.accept().unwrap();
    has(&w.error("jobs run idle"), "already running");
    assert_eq!(w.hits("ash"), ["a.md"]);
    drop(call);
    has(&first.receive().to_string(), "no digest shown");
}
