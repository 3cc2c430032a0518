use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;

use crate::notifications::script;
use crate::world::*;

const AWKWARD: &str = "my 100% $HOME & \"it's\" <a> {{vault}}\\";

/// Stand-ins for both service managers, which log their calls. `start` runs the daemon as the unit would.
/// As with launchd, a job that was booted out is still there when it is next asked about.
fn add_managers(w: World) -> World {
    let (spren, root) = (w.program.display(), w.root.display());
    let body = format!(
        r#"echo "$*" >> '{root}/calls'
        cd '{root}'
        case "$*" in
        print*) if [ -e leaving ]; then rm leaving loaded; else [ -e loaded ]; fi;;
        bootout*) touch leaving;;
        *start*|bootstrap*)
          [ "$1" = bootstrap ] && {{ [ -e loaded ] && exit 5; touch loaded; }}
          '{spren}' daemon --take-over >/dev/null 2>&1 &
          until '{spren}' --json status | grep -q '"on_demand":false,"parsed":[0-9]*,"notifications":"'; do :; done;;
        esac"#
    );
    for name in ["systemctl", "launchctl"] {
        script(&w, name, &body);
    }
    w.set("PATH", &format!("{}/bin:/usr/bin:/bin", w.root.display()));
    w
}

fn with_managers() -> World {
    add_managers(World::new())
}

fn calls(w: &World, name: &str) -> String {
    let calls = fs::read_to_string(w.root.join("calls")).unwrap().replace(name, "NAME");
    fs::remove_file(w.root.join("calls")).map(|()| calls).unwrap()
}

#[test]
fn the_service_takes_over_and_a_client_starts_it_rather_than_a_rival() {
    let w = with_managers();
    let on_demand = w.pid();
    let installed = w.json("service install --manager systemd");
    let (name, file) = (text(&installed["name"]), text(&installed["path"]));
    assert_eq!(fs::read_to_string(&file).unwrap(), w.ok("service print"));
    assert!(file.starts_with(w.root.join("home/.config/systemd/user").to_str().unwrap()));
    assert_eq!(calls(&w, &name), "--user daemon-reload\n--user enable NAME\n--user restart NAME\n");
    assert!(w.pid() != on_demand && w.json("status")["on_demand"] == false);
    w.ok("stop");
    assert_eq!(w.json("start")["on_demand"], false);
    has(&w.ok("service status"), "installed and running");
    w.ok("service uninstall");
    assert_eq!(
        calls(&w, &name),
        "--user start NAME\n--user is-active NAME\n--user disable --now NAME\n--user reset-failed NAME\n--user daemon-reload\n"
    );
    assert!(!fs::exists(file).unwrap() && w.json("service status")["installed"] == false);
}

#[test]
fn a_launch_agent_is_installed_twice_and_removed() {
    let w = with_managers();
    let file = text(&w.json("service install --manager launchd")["path"]);
    has(&calls(&w, &file), &format!("bootstrap gui/{} NAME\n", rustix::process::getuid().as_raw()));
    w.ok("service install");
    w.ok("service uninstall");
    assert!(calls(&w, &file).contains("bootout") && !fs::exists(file).unwrap());
}

#[test]
fn a_failed_install_leaves_no_unit_behind() {
    let w = with_managers();
    put(&w.root.join("bin/systemctl"), "#!/bin/sh\necho no bus >&2\nexit 1\n");
    has(&w.error("service install --manager systemd"), "no bus");
    assert_eq!(w.json("service status --manager systemd")["installed"], false);
}

#[test]
fn a_service_whose_daemon_does_not_come_up_is_removed_again() {
    let w = with_managers();
    script(&w, "systemctl", "true");
    w.ok("start");
    has(&w.error("service install --manager systemd"), "did not come up");
    assert_eq!(w.json("service status --manager systemd")["installed"], false);
}

#[test]
fn a_launch_agent_that_cannot_read_the_vault_is_told_the_cure() {
    let w = add_managers(World::new().unprivileged());
    fs::set_permissions(&w.vault, fs::Permissions::from_mode(0o300)).unwrap();
    let error = w.error("service install --manager launchd");
    fs::set_permissions(&w.vault, fs::Permissions::from_mode(0o700)).unwrap();
    has(&error, "cannot read");
    has(&error, "Full Disk Access");
    assert_eq!(w.json("service status --manager launchd")["installed"], false);
}

#[test]
fn a_service_whose_vault_is_gone_is_not_restarted_and_can_be_removed() {
    let w = with_managers();
    let file = text(&w.json("service install --manager systemd")["path"]);
    fs::remove_dir_all(&w.vault).unwrap();
    has(&w.ok("stop"), "stopped");
    let status = w.run("daemon --take-over").code;
    has(&fs::read_to_string(&file).unwrap(), &format!("\nRestartPreventExitStatus={status}\n"));
    assert_eq!(w.json("service status")["installed"], true);
    has(&w.ok("service uninstall"), "stopped and removed");
    assert!(!fs::exists(file).unwrap() && !fs::exists(&w.vault).unwrap());
    has(&w.error("service uninstall --vault never"), "no vault folder");
}

#[test]
fn readiness_and_the_watchdog_reach_the_notify_socket() {
    let w = World::new();
    let socket = UnixDatagram::bind(w.root.join("notify")).unwrap();
    let _daemon = Running(
        w.command("daemon")
            .env("NOTIFY_SOCKET", w.root.join("notify"))
            .env("WATCHDOG_USEC", "150000")
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    socket.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    let mut buffer = [0; 64];
    let mut next = || {
        socket
            .recv(&mut buffer)
            .map(|length| String::from_utf8_lossy(&buffer[..length]).trim().to_owned())
            .unwrap()
    };
    assert_eq!(next(), "READY=1");
    assert!(w.is_running());
    assert_eq!([next(), next()], ["WATCHDOG=1"; 2]);
}

/// What `service print` gives for a vault, and a copy of spren, in a folder with an awkward name.
fn awkward(w: &World, manager: &str) -> String {
    let folder = w.root.join(AWKWARD);
    fs::create_dir_all(&folder).unwrap();
    assert!(w.tool("cp").arg(SPREN).arg(&folder).status().unwrap().success());
    let mut print = w.tool(folder.join("spren"));
    String::from_utf8(
        print
            .args(["service", "print", "--manager", manager, "--vault"])
            .arg(&folder)
            .env("SPREN_HOME", &folder)
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap()
}

#[test]
#[ignore = "needs systemd-analyze"]
fn with_tools_systemd_accepts_the_unit_and_reads_awkward_paths_back() {
    let w = World::new();
    for (unit, path) in [
        (w.ok("service print --manager systemd"), w.vault.clone()),
        (awkward(&w, "systemd"), w.root.join(AWKWARD)),
    ] {
        put(&w.project.join("own.service"), &unit);
        let mut verify = w.tool("systemd-analyze");
        verify
            .args(["--user", "--recursive-errors=no", "verify", "./own.service"])
            .env("XDG_RUNTIME_DIR", &w.root)
            .env("SYSTEMD_LOG_LEVEL", "debug");
        let output = verify.output().unwrap();
        assert!(output.status.success(), "{unit}\n{}", String::from_utf8_lossy(&output.stderr));
        let dump = String::from_utf8_lossy(&output.stdout).into_owned();
        let line = dump.lines().find_map(|line| line.trim().strip_prefix("Command Line: ")).unwrap();
        // `$$` becomes `$` only when the command is run.
        assert_eq!(shlex::split(line).unwrap().last().unwrap().replace("$$", "$"), path.to_str().unwrap());
    }
}

#[test]
#[ignore = "needs Python in SPREN_TEST_PYTHON"]
fn with_tools_a_plist_parser_reads_awkward_paths_back() {
    let w = World::new();
    put(&w.project.join("own.plist"), awkward(&w, "launchd"));
    let script = "import json, plistlib; print(json.dumps(plistlib.load(open('own.plist', 'rb'))))";
    let output = w.tool(std::env::var("SPREN_TEST_PYTHON").unwrap()).args(["-c", script]).output().unwrap();
    let (agent, folder): (serde_json::Value, _) =
        (serde_json::from_slice(&output.stdout).unwrap(), w.root.join(AWKWARD));
    assert_eq!(
        agent["ProgramArguments"],
        serde_json::json!([folder.join("spren"), "daemon", "--take-over", "--vault", folder])
    );
    assert_eq!(agent["EnvironmentVariables"]["SPREN_HOME"], folder.to_str().unwrap());
}
