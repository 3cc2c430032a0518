//! Checks on public vaults, which are not in this repository. `SPREN_TEST_DATA` names their folder.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::world::*;

fn data() -> PathBuf {
    std::env::var_os("SPREN_TEST_DATA").expect("SPREN_TEST_DATA").into()
}

fn unpacked(name: &str) -> World {
    let w = World::new();
    assert!(
        w.tool("tar")
            .arg("xf")
            .arg(data().join(format!("{name}.tar.xz")))
            .arg("-C")
            .arg(&w.vault)
            .status()
            .unwrap()
            .success()
    );
    w
}

#[test]
#[ignore = "needs SPREN_TEST_DATA"]
fn with_data_every_dump_of_obsidians_own_parser_agrees() {
    let w = unpacked("tasks-demo");
    let dumps: Vec<Value> = std::fs::read_dir(data().join("obsidian-oracle"))
        .unwrap()
        .map(|file| serde_json::from_slice(&std::fs::read(file.unwrap().path()).unwrap()).unwrap())
        .collect();
    assert!(dumps.len() > 50);
    dumps.iter().for_each(|dump| w.put(&text(&dump["filePath"]), text(&dump["fileContents"])));
    // The archive leaves out attachments.
    let destinations = dumps.iter().filter_map(|dump| dump["resolveLinkToPath"].as_object()).flatten();
    for path in destinations.filter_map(|(_, path)| path.as_str()).filter(|path| !path.ends_with(".md")) {
        w.put(path, "");
    }
    for dump in dumps {
        let (path, theirs) = (text(&dump["filePath"]), &dump["cachedMetadata"]);
        let list = |key: &str| theirs[key].as_array().cloned().unwrap_or_default();
        let line = |item: &Value| item["position"]["start"]["line"].as_u64().unwrap() + 1;
        let ours = w.json(&format!("read {}", quoted(&path)));
        assert_eq!(ours["properties"], theirs.get("frontmatter").cloned().unwrap_or(json!({})), "{path}");
        let headings: Value = list("headings").iter().map(|heading| json!({"level": heading["level"], "text": heading["heading"], "line": line(heading)})).collect();
        assert_eq!(ours["headings"], headings, "{path}");

        let sorted = |mut words: Vec<String>| {
            words.sort();
            words
        };
        let mut tags =
            sorted(items(&dump["getAllTags"]).iter().map(|tag| text(tag)[1..].to_owned()).collect());
        tags.dedup();
        assert_eq!(sorted(items(&ours["tags"]).iter().map(text).collect()), tags, "{path}");
        let links: Value = [list("frontmatterLinks"), list("links"), list("embeds")].concat().into();
        assert_eq!(sorted(column(&ours["links"], "target")), sorted(column(&links, "link")), "{path}");
        for link in items(&ours["links"]) {
            if let Some(destination) = dump["resolveLinkToPath"].get(text(&link["target"])) {
                assert_eq!(link["path"], *destination, "{path}: {link}");
            }
        }
        let rows = w.json(&format!(
            "query {}",
            quoted(&format!(
                "TABLE WITHOUT ID item.line, item.status FROM \"{path}\" FLATTEN file.lists AS item"
            ))
        ))["rows"]
            .take();
        assert_eq!(
            rows,
            list("listItems").iter().map(|item| json!([line(item), item["task"]])).collect::<Value>(),
            "{path}"
        );
    }
}

#[test]
#[ignore = "needs SPREN_TEST_DATA"]
fn with_data_the_hub_vault_is_indexed_untouched_and_its_most_linked_note_moves_and_comes_back() {
    let w = unpacked("hub");
    let before = w.snapshot();
    assert_eq!(w.json("start")["notes"], 6571);
    has(&w.hits("'how do I use dataview?'").join("\n").to_lowercase(), "dataview");
    assert!(w.snapshot() == before);
    let from = text(&w.json("query 'LIST SORT length(file.inlinks) DESC LIMIT 1'")["rows"][0][0]);
    let resolved = || {
        let rows = w.json("query 'TABLE filter(file.outlinks, (link) => link.file.path)'")["rows"].take();
        let unmoved = |path: &Value| text(path).replace("Moved/Elsewhere.md", &from);
        let edges = items(&rows)
            .iter()
            .flat_map(|row| items(&row[1]).iter().map(|to| (unmoved(&row[0]), unmoved(to))));
        edges.collect::<std::collections::BTreeSet<_>>()
    };
    let links = resolved();
    assert!(items(&w.json(&format!("move {} Moved/Elsewhere", quoted(&from)))["paths"]).len() > 100);
    assert!(resolved() == links);
    w.ok("undo");
    assert!(w.snapshot() == before);
}
