//! `setup`, the skill and the plugin.

use std::fs;

use serde_json::{Value, json};

use crate::world::*;

fn settings(w: &World, file: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(w.root.join("home").join(file)).unwrap()).unwrap()
}

#[test]
fn every_command_that_the_skill_shows_runs() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("plugin/skills/spren");
    for name in snapshot(&folder).into_keys() {
        let text = fs::read_to_string(folder.join(&name)).unwrap();
        let w = World::with_repository();
        w.ok(if name == "second-brain.md" {
            "init --layout second-brain"
        } else {
            "init --layout working-memory"
        });
        if name == "SKILL.md" {
            w.ok("new entity 'Upload Queue'");
        }
        let commands: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("spren ")).collect();
        assert!(commands.len() >= 5, "{name}");
        commands.iter().for_each(|line| drop(w.ok(&format!("{line} --default-vault"))));
    }
}

#[test]
fn setup_merges_pins_the_vault_and_removes_exactly_what_it_added() {
    let w = World::with(&[("n.md", "from the pinned vault\n")]);
    let home = w.root.join("home");
    let theirs = "{\n    \"model\": \"x\",\n    \"hooks\": {\n        \"SessionStart\": [{\"hooks\": [{\"type\": \"command\", \"command\": \"mine\"}]}]\n    }\n}\n";
    put(&home.join(".claude/settings.json"), theirs);
    let before = snapshot(&home);
    w.ok("setup claude --dry-run");
    assert_eq!(snapshot(&home), before);
    w.ok("setup claude");
    let installed = snapshot(&home);
    has(&w.ok("setup claude"), "nothing to change");
    let read =
        |file: &str| serde_json::from_str::<Value>(&fs::read_to_string(home.join(file)).unwrap()).unwrap();
    assert_eq!(read(".claude.json")["mcpServers"]["spren"]["args"], json!(["--vault", w.vault, "mcp"]));
    has(&installed[".claude/skills/spren/SKILL.md"], w.vault.to_str().unwrap());

    put(&w.project.join(".spren.yaml"), "");
    w.ok("start");
    let entry = &read(".claude/settings.json")["hooks"]["SessionStart"][1]["hooks"][0];
    w.set("SPREN_VAULT", "");
    let shown = w
        .feed(text(&entry["command"]).strip_prefix(SPREN).unwrap(), r#"{"hook_event_name": "SessionStart"}"#)
        .exits(0);
    w.set("SPREN_VAULT", w.vault.to_str().unwrap());
    has(&shown, "from the pinned vault");
    w.ok("setup claude --remove");
    assert_eq!(snapshot(&home), before);

    put(&home.join(".claude.json"), "{broken");
    has(&w.error("setup claude"), "nothing has been changed");
    assert_eq!(fs::read_to_string(home.join(".claude/settings.json")).unwrap(), theirs);
}

#[test]
fn the_marketplace_leads_to_a_plugin_whose_commands_run() {
    let (w, root) = (World::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")));
    let read =
        |file: &std::path::Path| serde_json::from_str::<Value>(&fs::read_to_string(file).unwrap()).unwrap();
    let entry = read(&root.join(".claude-plugin/marketplace.json"))["plugins"][0].take();
    let plugin = root.join(text(&entry["source"]));
    assert_eq!(read(&plugin.join(".claude-plugin/plugin.json"))["name"], entry["name"]);
    let hooks = read(&plugin.join("hooks/hooks.json"))["hooks"].take();
    let commands = hooks
        .as_object()
        .unwrap()
        .values()
        .map(|event| event[0]["hooks"][0].clone())
        .chain([read(&plugin.join(".mcp.json"))["mcpServers"]["spren"].take()]);
    for command in commands {
        let arguments = command["args"].as_array().into_iter().flatten().map(text);
        let line = [text(&command["command"])].into_iter().chain(arguments).collect::<Vec<_>>().join(" ");
        assert_eq!(w.run(line.strip_prefix("spren ").unwrap()).stderr, "");
    }
}

#[test]
fn setup_leaves_a_hook_as_the_user_adjusted_it_and_still_removes_it() {
    let w = World::new();
    w.ok("setup claude");
    let file = w.root.join("home/.claude/settings.json");
    let installed = fs::read_to_string(&file).unwrap();
    let adjusted = installed.replace("\"timeout\": 5", "\"timeout\": 50");
    assert_ne!(adjusted, installed);
    put(&file, &adjusted);
    w.ok("setup claude");
    assert_eq!(fs::read_to_string(&file).unwrap(), adjusted);
    w.ok("setup claude --remove");
    lacks(&fs::read_to_string(&file).unwrap_or_default(), " hook");
}

#[test]
fn setup_upgrades_what_the_first_release_installed() {
    let w = World::new();
    let home = w.root.join("home");
    let arguments = |command: &str| json!(["--vault", w.vault, command]);
    let hook =
        json!({"hooks": [{"type": "command", "command": SPREN, "args": arguments("hook"), "timeout": 5}]});
    let server = json!({"type": "stdio", "command": SPREN, "args": arguments("mcp")});
    let [hooks, servers, skill] = [".claude/settings.json", ".claude.json", ".claude/skills/spren/SKILL.md"]
        .map(|file| home.join(file));
    put(&hooks, json!({"hooks": {"SessionStart": [hook]}}).to_string());
    put(&servers, json!({"mcpServers": {"spren": server}}).to_string());
    put(&skill, "the old skill");
    let additions = json!([
        {"file": hooks, "keys": ["hooks", "SessionStart"], "value": hook, "is_item": true, "existing": 0},
        {"file": servers, "keys": ["mcpServers", "spren"], "value": server, "is_item": false, "existing": 0},
    ]);
    let folders = [".claude/skills/spren", ".claude/skills", ".claude"].map(|folder| home.join(folder));
    let record = json!({"additions": additions, "skill": [skill, "the old skill"], "folders": folders});
    put(&w.root.join("spren/state/setup-claude.json"), record.to_string());

    w.set("SPREN_VAULT", "");
    has(&w.ok("setup claude"), "Prompts, tool output and secrets");
    assert_eq!(settings(&w, ".claude.json")["mcpServers"]["spren"]["args"], arguments("mcp"));
    assert_eq!(w.json("status")["vault"], json!(w.vault));
    let starts = settings(&w, ".claude/settings.json")["hooks"]["SessionStart"].take();
    assert!(items(&starts).len() == 1 && starts[0]["hooks"][0]["args"].is_null(), "{starts}");
    assert_eq!(settings(&w, ".claude.json")["mcpServers"]["spren"]["alwaysLoad"], true);
    has(&fs::read_to_string(&skill).unwrap(), "## Tools");
    has(&w.ok("setup claude --vault ."), &format!("It used {} before", w.vault.display()));
    w.ok("setup claude --remove");
    fs::remove_dir(home.join(".claude-memory")).unwrap();
    assert_eq!(fs::read_dir(&home).unwrap().count(), 0);
}

#[test]
fn allow_approves_only_the_memory_and_the_choices_outlast_an_upgrade() {
    let w = World::new();
    let home = w.root.join("home");
    put(&home.join(".claude/settings.json"), r#"{"permissions": {"allow": ["Bash(ls)", "mcp__spren"]}}"#);
    let before = settings(&w, ".claude/settings.json");
    w.ok("setup claude");
    assert_eq!(settings(&w, ".claude/settings.json")["permissions"], before["permissions"]);
    has(&w.ok("setup claude --allow --no-capture"), "not captured");
    has(&w.ok("setup claude"), "nothing to change");
    let all = settings(&w, ".claude/settings.json");
    let approved = format!("{}{}", all["permissions"], all["sandbox"]);
    assert_eq!(approved.matches("spren recall:*").count(), 2);
    ["setup", "service", "spren *", "spren:*"].iter().for_each(|part| lacks(&approved, part));
    has(&all["hooks"]["Stop"].to_string(), "hook --no-capture");
    w.ok("setup claude --remove");
    assert_eq!(settings(&w, ".claude/settings.json"), before);
}

#[test]
fn a_hook_is_replaced_and_removed_beside_the_users_own_in_one_entry() {
    let w = World::new();
    w.ok("setup claude");
    let mine = json!({"type": "command", "command": "mine"});
    let mut all = settings(&w, ".claude/settings.json");
    all["hooks"]["Stop"][0]["hooks"].as_array_mut().unwrap().push(mine.clone());
    put(&w.root.join("home/.claude/settings.json"), all.to_string());
    has(&w.ok("setup claude"), "nothing to change");
    w.ok("setup claude --no-capture");
    lacks(&settings(&w, ".claude/settings.json").to_string(), " hook\"");
    w.ok("setup claude --remove");
    assert_eq!(settings(&w, ".claude/settings.json"), json!({"hooks": {"Stop": [{"hooks": [mine]}]}}));
}

#[test]
fn setup_records_the_link_on_the_path() {
    let w = World::new();
    let link = w.root.join("my bin/spren");
    fs::create_dir(w.root.join("my bin")).unwrap();
    std::os::unix::fs::symlink(SPREN, &link).unwrap();
    w.set("PATH", &format!("{}/my bin:/usr/bin:/bin", w.root.display()));
    w.ok("setup claude");
    assert_eq!(settings(&w, ".claude.json")["mcpServers"]["spren"]["command"], json!(link));
    has(
        &text(&settings(&w, ".claude/settings.json")["hooks"]["Stop"][0]["hooks"][0]["command"]),
        &quoted(link.to_str().unwrap()),
    );
}

#[test]
fn other_agents_get_the_server_and_lose_nothing() {
    for (agent, file, theirs, taken) in [
        (
            "codex",
            ".codex/config.toml",
            "# mine\nmodel = 'x'\n\n[mcp_servers.other]\ncommand = \"y\" # kept\n",
            "[mcp_servers.spren]\ncommand = \"z\"\n",
        ),
        ("codex", ".codex/config.toml", "\u{feff}model = 'x'\r\n", "mcp_servers = 1"),
        (
            "gemini",
            ".gemini/settings.json",
            "{\n    \"theme\": \"x\"\n}\n",
            r#"{"mcpServers": {"spren": {"command": "z"}}}"#,
        ),
        ("cursor", ".cursor/mcp.json", "{\n  \"mcpServers\": {\n    \"other\": {}\n  }\n}\n", "[]"),
    ] {
        let w = World::new();
        let home = w.root.join("home");
        let text = || fs::read_to_string(home.join(file)).unwrap();
        w.ok(&format!("setup {agent} --allow"));
        w.ok(&format!("setup {agent} --remove"));
        assert_eq!(fs::read_dir(&home).unwrap().count(), 0, "{agent}");

        put(&home.join(file), theirs);
        w.ok(&format!("setup {agent}"));
        has(&text(), w.vault.to_str().unwrap());
        has(&w.ok(&format!("setup {agent}")), "nothing to change");
        w.ok(&format!("setup {agent} --remove"));
        assert_eq!(text(), theirs);

        for unusable in [taken, "{ broken"] {
            put(&home.join(file), unusable);
            has(&w.error(&format!("setup {agent}")), file);
            assert_eq!(text(), unusable);
        }
    }
}
