use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::world::*;

#[test]
fn no_path_or_name_leads_out_of_the_vault_or_into_hidden_folders() {
    let w = World::with(&[("n.md", "x\n"), (".obsidian/app.json", "{}"), (".git/config", "")]);
    put(&w.root.join("outside/secret.md"), "secret\n");
    [
        ("../outside", "out"),
        ("../outside/secret.md", "leak.md"),
        (".git", "g"),
        ("../outside/new.md", "dangling.md"),
    ]
    .iter()
    .for_each(|(to, link)| symlink(to, w.vault.join(link)).unwrap());
    w.ok("gcc init");
    let before = [&w.root.join("outside"), &w.vault, &w.project].map(|folder| snapshot(folder));
    let absolute = w.root.join("outside/secret.md");
    for path in [
        "../outside/secret",
        "a/../../outside/x",
        absolute.to_str().unwrap(),
        "out/secret",
        "out/new",
        "leak",
        "dangling",
        ".git/x",
        ".obsidian/x",
        "g/x",
        ".spren.yaml",
    ] {
        for line in [
            format!("read {path}"),
            format!("patch {path} --append x"),
            format!("write {path}"),
            format!("move n {path}"),
            format!("move {path} mine"),
        ] {
            lacks(&w.feed(&format!("--json {line}"), "x").error(), "internal");
        }
    }
    [
        "--project ../.. remember x",
        "gcc branch ../../../outside/x",
        "gcc switch ../..",
        "gcc context --branch ../../../outside",
    ]
    .iter()
    .for_each(|line| drop(w.error(line)));
    assert!(w.hits("secret").is_empty() && w.problems().contains(&"symlink out".to_owned()));
    assert_eq!([&w.root.join("outside"), &w.vault, &w.project].map(|folder| snapshot(folder)), before);
    assert_eq!(w.json("new entity ../../../x")["path"], "-..-..-x.md");
}

#[test]
fn a_repositorys_symlinks_and_a_templates_setting_lead_nowhere_either() {
    let w = World::with(&[(".spren.yaml", "templates: ../outside")]);
    put(&w.root.join("outside/graph.json"), r#"{"nodes": {"a:b": {"name": "secret"}}}"#);
    put(&w.root.join("outside/idea.md"), "secret");
    symlink("../outside", w.project.join("memory")).unwrap();
    assert!(w.hits("secret").is_empty());
    has(&w.error("memory-graph log x"), "leads outside");
    has(&w.error("new idea x"), "not a path inside the vault");
}

#[test]
fn only_the_users_own_settings_let_a_symlink_be_followed() {
    let w = World::new();
    put(&w.root.join("outside/n.md"), "ash\n");
    symlink("../outside", w.vault.join("out")).unwrap();
    let allowing = format!("follow_symlinks: [{}/outside]", w.root.display());
    w.put(".spren.yaml", &allowing);
    assert!(w.hits("ash").is_empty());
    put(&w.root.join("spren/config.yaml"), allowing);
    w.ok("patch out/n --append more");
    put(&w.root.join("outside/m.md"), "ash\n");
    assert_eq!(w.hits("ash").len(), 2);
}

#[test]
fn state_and_socket_are_private() {
    let w = World::with(&[("n.md", "")]);
    w.ok("patch n --append x");
    let (state, cache) = (w.own_folder("state"), w.own_folder("cache"));
    let files =
        ["", "run", "run/socket", "state.db", "state.db-wal", "daemon.log"].map(|name| state.join(name));
    for path in files.iter().chain([&cache, &cache.join("documents.db")]) {
        assert_eq!(fs::metadata(path).unwrap().permissions().mode() & 0o077, 0, "{}", path.display());
    }
}

#[test]
#[ignore = "needs root, to be two users"]
fn with_root_another_user_is_refused() {
    assert!(rustix::process::geteuid().is_root());
    // The daemon runs as nobody, and root gets past the socket's permissions.
    let w = World::new().unprivileged();
    has(&w.connect().ask(serde_json::json!({"command": "status"})).to_string(), "belongs to another user");
}

#[test]
fn note_text_stays_text_in_yaml_drawings_and_the_terminal() {
    let w = World::with(&[
        ("a\"]-->b<i>\\.md", "ash is grey \u{1b}[2J\u{7} \u{9b} [[n]]\n- [ ] \u{1b}]0;x"),
        ("n.md", ""),
    ]);
    for line in ["search ash", "recall ash", "tasks", "context", &format!("read {}", quoted("a\"]-->b<i>\\"))]
    {
        let shown = w.ok(line);
        assert!(
            shown.contains('?') && !shown.contains(|c: char| c.is_control() && c != '\n'),
            "{line}: {shown}"
        );
    }
    has(&w.ok("links n --format mermaid"), "n1[\"a#34;#93;--#62;b#60;i#62;#92;\"]");
    has(&w.ok("links n --format dot"), r#"n1 [label="a\"]-->b<i>\\"];"#);
    let value = "x\n---\nevil: true\n\"'#&*!";
    w.ok(&format!("patch n --set {}", quoted(&format!("k={value}"))));
    assert_eq!(w.json("read n")["properties"], serde_json::json!({"k": value}));
}

#[test]
fn nothing_of_the_daemons_is_kept_in_the_vault() {
    let w = World::with(&[("n.md", "---\nclaude_last_accessed: 2020-01-01\n---\n- [ ] ash\n")]);
    let before = w.snapshot();
    for line in [
        "search ash",
        "recall ash",
        "read n",
        "context",
        "idle",
        "doctor",
        "jobs run accessed",
        "jobs run compact",
        "stop",
    ] {
        w.ok(line);
    }
    assert_eq!(w.snapshot(), before);
}
