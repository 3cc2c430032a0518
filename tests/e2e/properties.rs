//! What must hold of the index and of answers for any vault, tried on vaults from fixed seeds.

use std::fs;

use fastrand::Rng;

use crate::world::*;

const FOLDERS: [&str; 5] = ["", "a/", "b/", "a/c d/", "longer/é/"];
const NAMES: [&str; 5] = ["One", "Two", "Th ree", "Fünf", "x.y"];
const WORDS: [&str; 8] = ["ash", "glaze", "kiln", "東京", "probe", "cone-6", "décor", "\u{1b}[31m"];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn path(rng: &mut Rng) -> String {
    format!("{}{}", pick(rng, &FOLDERS), pick(rng, &NAMES))
}

fn sentence(rng: &mut Rng) -> String {
    let length = if rng.u8(..10) == 0 { 150 } else { 6 };
    (0..rng.usize(1..length)).map(|_| pick(rng, &WORDS)).collect::<Vec<_>>().join(" ")
}

fn link(rng: &mut Rng) -> String {
    let target = match rng.u8(..5) {
        0 => path(rng),
        1 => format!("../{}", path(rng)),
        2 => format!("./{}", pick(rng, &NAMES)),
        3 => format!("/{}", path(rng)),
        _ => pick(rng, &NAMES).to_lowercase(),
    };
    match rng.u8(..4) {
        0 => format!("[m]({}.md)", target.replace(' ', "%20")),
        1 => format!("![[{target}#H|l]]"),
        _ => format!("[[{target}]]"),
    }
}

fn body(rng: &mut Rng) -> String {
    let block = |nth: usize, rng: &mut Rng| match rng.u8(..9) {
        0 => format!(
            "## {}\n",
            pick(rng, &["Decisions Made", "Open Questions", "Next Steps", "Work Log", "Other"])
        ),
        1 => format!("- [ ] {} {nth}\n  - {}\n", sentence(rng), link(rng)),
        2 => format!("```\n# {} {}\n```\n", sentence(rng), link(rng)),
        3 => format!("\n| a | b |\n|---|---|\n| {} | {nth} |\n\n", sentence(rng)),
        4 => format!("Symptom: {}\nFix: {}\n\n", sentence(rng), link(rng)),
        5 => format!("- I prefer {} #t{}\n", sentence(rng), nth % 3),
        _ => format!("{} {}\n\n", sentence(rng), link(rng)),
    };
    (0..rng.usize(1..12)).map(|nth| block(nth, rng)).collect()
}

fn note(rng: &mut Rng) -> String {
    let text = format!(
        "---\n# kept\nk:  'old'\nup: \"{}\"\n---\n## Target\nline\n\n## Rest\n{}",
        link(rng).trim_start_matches('!'),
        body(rng)
    );
    if rng.bool() { text.replace('\n', "\r\n") } else { text }
}

fn each_vault(check: impl Fn(&World, &mut Rng)) {
    for seed in 0..4 {
        println!("seed {seed}");
        let (w, mut rng) = (World::new(), Rng::with_seed(seed));
        (0..14).for_each(|_| w.put(&format!("{}.md", path(&mut rng)), note(&mut rng)));
        w.ok("start");
        check(&w, &mut rng);
    }
}

#[test]
fn after_any_changes_the_index_equals_a_fresh_scan() {
    each_vault(|w, rng| {
        for _ in 0..80 {
            let (old, new) = (w.vault.join(path(rng) + ".md"), w.vault.join(path(rng) + ".md"));
            let [from, to] = [0, 1].map(|_| w.vault.join(pick(rng, &FOLDERS[1..])));
            match rng.u8(..8) {
                0 => drop(fs::remove_file(old)),
                1 => drop(fs::rename(old, new)),
                2 => drop(fs::rename(from, to)),
                3 if rng.u8(..4) == 0 => drop(fs::remove_dir_all(from)),
                4 => drop(w.hits("ash")),
                _ => put(&new, note(rng)),
            }
        }
        w.assert_matches_fresh_scan(&["ash", "'glaze 東京'"]);
    });
}

#[test]
fn no_output_exceeds_its_budget_and_every_passage_is_the_files_own() {
    each_vault(|w, rng| {
        for budget in [0, 1, 7, 20, 45, 130, 800] {
            let recall = format!("recall {} --budget {budget}", quoted(&sentence(rng)));
            for line in [recall.clone(), format!("context --budget {budget}")] {
                assert!(tokens(&w.ok(&line)) <= f64::from(budget), "{line}");
            }
            for passage in items(&w.json(&recall)["passages"]) {
                let [first, last] =
                    ["start_line", "end_line"].map(|key| passage[key].as_u64().unwrap() as usize);
                has(
                    &w.get(&text(&passage["path"])).lines().collect::<Vec<_>>()[first - 1..last].join("\n"),
                    &text(&passage["text"]),
                );
            }
        }
    });
}
