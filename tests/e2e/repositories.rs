use serde_json::json;

use crate::world::*;

fn four_sources() -> World {
    let w = World::with_repository();
    w.put("a.md", "The damper is cast iron.\n");
    for line in [
        "git-notes remember 'Never close the damper hot' -i c",
        "gcc init",
        "gcc commit 'Freed the damper'",
        "memory-graph init",
        "memory-graph set tool:d note='damper rod'",
    ] {
        w.ok(line);
    }
    w
}

#[test]
fn one_recall_and_one_context_cover_all_four_sources() {
    let w = four_sources();
    let sources: std::collections::BTreeSet<String> =
        column(&w.json("recall damper")["passages"], "source").into_iter().collect();
    assert_eq!(Vec::from_iter(sources), ["gcc", "git-notes", "memory-graph", "vault"]);
    w.hits("damper").iter().for_each(|path| has(&w.ok(&format!("read {path}")), "damper"));
    ["Never close the damper", "Freed the damper", "damper rod", "cast iron"]
        .iter()
        .for_each(|part| has(&w.ok("context"), part));
    assert_eq!(w.json("status")["notes"], 1);
}

#[test]
fn a_repositorys_memory_is_its_projects_unless_asked_for() {
    let w = four_sources();
    assert_eq!(w.hits("damper -C ../home"), ["a.md"]);
    put(&w.project.join(".GCC/main.md"), "Another program wrote about flues.\n");
    assert_eq!(
        [w.hits("flues -C ../home --all-projects"), w.hits("flues -C ../home --project kiln")],
        [["gcc:kiln/main.md"]; 2]
    );
    w.ok("stop");
    std::fs::remove_dir_all(w.own_folder("cache")).unwrap();
    assert_eq!(w.hits("flues"), ["gcc:kiln/main.md"]);
}

#[test]
fn projects_lists_and_detaches_and_a_vanished_repository_goes_quietly() {
    let mut w = four_sources();
    assert_eq!(w.json("projects")["projects"][0]["sources"], json!(["git-notes", "gcc", "memory-graph"]));
    assert_eq!(w.json("-C ../home projects detach kiln")["projects"], json!([]));
    assert_eq!(w.hits("damper -C ../home --all-projects"), ["a.md"]);
    assert!(w.hits("damper").len() > 3);
    std::fs::remove_dir_all(std::mem::replace(&mut w.project, w.root.join("home"))).unwrap();
    assert_eq!(w.hits("damper --all-projects"), ["a.md"]);
    assert_eq!((&w.json("projects")["projects"], w.problems()), (&json!([]), vec![]));
}
