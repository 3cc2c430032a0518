use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use crate::page::Address;
use crate::world::*;

const TASKS: &str = "- [ ] newer ➕ 2026-05-05\n- [ ] <b>oldest</b> & [[x|more]] ➕ 2026-05-01\n";

#[test]
fn with_no_desktop_the_daemon_carries_on_and_says_so() {
    let w = World::with(&[("a.md", TASKS)]);
    has(&w.ok("jobs run idle"), "2 idle, no digest shown");
    assert_eq!(w.json("status")["notifications"], "unavailable");
    has(&w.warnings(), "notifications cannot be shown");
    w.put(".spren.yaml", "notifications: {enabled: false}");
    assert_eq!((w.json("status")["notifications"].as_str(), w.warnings().as_str()), (Some("off"), "[]"));
}

/// dunst on a private bus and a virtual screen.
struct Desktop<'a> {
    world: &'a World,
    _processes: [Running; 3],
}

impl<'a> Desktop<'a> {
    fn start(world: &'a World) -> Self {
        let address = format!("unix:path={}/bus", world.root.display());
        world.set("DBUS_SESSION_BUS_ADDRESS", &address);
        let spawn = |program: &str, arguments: &[&str]| {
            let mut child = world
                .tool(program)
                .args(arguments)
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .expect(program);
            let first_line = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
            (Running(child), first_line)
        };
        let (screen, display) =
            spawn("Xvfb", &["-displayfd", "1", "-screen", "0", "640x480x24", "-nolisten", "tcp"]);
        world.set("DISPLAY", &format!(":{display}"));
        let config = world.root.join("bus.conf");
        let policy = r#"<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy>"#;
        put(
            &config,
            format!("<busconfig><type>session</type><listen>{address}</listen>{policy}</busconfig>"),
        );
        let (bus, _) =
            spawn("dbus-daemon", &["--config-file", config.to_str().unwrap(), "--nofork", "--print-address"]);
        // The menu picks whichever action the file `choice` names.
        script(world, "menu", "grep \"$(cat ../choice)\"");
        put(
            &world.root.join("dunstrc"),
            format!(
                "[global]\nmarkup = full\ndmenu = {}/bin/menu\n[urgency_normal]\ntimeout = 0\n",
                world.root.display()
            ),
        );
        let log = fs::File::create(world.root.join("dunst.log")).unwrap();
        let dunst = Running(
            world
                .tool("dunst")
                .args(["-print", "-config", "../dunstrc"])
                .stdout(log)
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_until("dunst answers", || {
            world.tool("dunstctl").arg("count").output().unwrap().status.success()
        });
        Self { world, _processes: [dunst, bus, screen] }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.world.root.join("dunst.log")).unwrap()
    }

    fn wait_for(&self, count: usize) {
        wait_until("the notification is shown", || self.log().matches("appname: 'spren'").count() == count);
    }

    /// Again and again, as the daemon may not be listening for the answer yet.
    fn choose(&self, action: &str, mut has_worked: impl FnMut() -> bool) {
        put(&self.world.root.join("choice"), action);
        wait_until(action, || {
            self.world.tool("dunstctl").arg("context").status().unwrap().success() && has_worked()
        });
    }
}

pub fn script(world: &World, name: &str, body: &str) {
    let file = world.root.join("bin").join(name);
    put(&file, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
#[ignore = "needs dunst, dbus-daemon and Xvfb"]
fn with_tools_a_digest_leads_with_what_went_idle_lately_and_counts_the_rest() {
    let old: String = (0..40).map(|nth| format!("- [ ] ancient {nth} ➕ 2021-05-06\n")).collect();
    let w = World::with(&[("a.md", &format!("{old}- [ ] recent ➕ 2026-05-08\n"))]);
    let desktop = Desktop::start(&w);
    w.ok("jobs run idle");
    desktop.wait_for(1);
    has(&desktop.log(), "12 days: recent\nand 40 more");
    lacks(&desktop.log(), "ancient");
}

#[test]
#[ignore = "needs dunst, dbus-daemon and Xvfb"]
fn with_tools_one_escaped_digest_is_held_in_quiet_hours_and_not_repeated_within_a_week() {
    let many: String = (0..40).map(|nth| format!("- [ ] task {nth} ➕ 2026-05-06\n")).collect();
    let w = World::with(&[("a.md", &format!("{TASKS}{many}")), (".spren.yaml", "schedules: {idle: off}")]);
    let desktop = Desktop::start(&w);
    w.set("SPREN_NOW", "2026-05-20T23:00:00Z");
    has(&w.ok("jobs run idle"), "held");
    w.travel("2026-05-21T08:00:01Z");
    w.ok("start");
    desktop.wait_for(1);
    has(&desktop.log(), "42 items have gone idle");
    has(&desktop.log(), "20 days: &lt;b&gt;oldest&lt;/b&gt; &amp; more\n16 days: newer\n");
    w.travel("2026-05-27T12:00:00Z");
    has(&w.ok("jobs run idle"), "nothing new to tell");
    w.travel("2026-05-28T12:00:00Z");
    assert!(w.tool("dunstctl").arg("close-all").status().unwrap().success());
    w.ok("jobs run idle");
    desktop.wait_for(2);
    desktop.choose("Snooze", || items(&w.json("idle")["items"]).is_empty());
}

#[test]
#[ignore = "needs dunst, dbus-daemon and Xvfb"]
fn with_tools_a_conflict_and_a_missing_log_notify_and_open_leads_to_obsidian() {
    let w = World::with(&[("a b.md", "one\n"), (".second-brain/config.md", "check_in_time: \"12:30\"\n")]);
    let desktop = Desktop::start(&w);
    script(&w, "xdg-open", &format!("echo \"$1\" > {}/opened", w.root.display()));
    w.set("PATH", &format!("{}/bin:/usr/bin:/bin", w.root.display()));
    w.run("patch 'a b' --append x --base 0000000000000000").exits(3);
    desktop.wait_for(1);
    has(&desktop.log(), "a b.md changed while an agent was editing it");
    desktop.choose("Open", || {
        fs::read_to_string(w.root.join("opened"))
            .is_ok_and(|link| link.starts_with("obsidian://open?path=") && link.contains("a%20b%2Emd"))
    });
    w.travel("2026-05-20T12:29:59Z");
    w.ok("start");
    desktop.wait_for(2);
    has(&desktop.log(), "Time to check in");
}

#[test]
#[ignore = "needs dunst, dbus-daemon and Xvfb"]
fn with_tools_a_click_on_a_digest_opens_the_idle_view() {
    let w = World::with(&[("a.md", TASKS)]);
    let desktop = Desktop::start(&w);
    script(&w, "xdg-open", &format!("cp \"$1\" {0}/copy && mv {0}/copy {0}/opened", w.root.display()));
    w.set("PATH", &format!("{}/bin:/usr/bin:/bin", w.root.display()));
    w.set("SPREN_LINGER", "20");
    w.ok("jobs run idle");
    desktop.wait_for(1);
    desktop.choose("Show", || w.root.join("opened").exists());
    let opened = fs::read_to_string(w.root.join("opened")).unwrap();
    has(&opened, "/idle");
    has(&Address::within(&opened).get("idle"), "&#60;b&#62;oldest");
}
