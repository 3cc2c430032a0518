//! What must hold of any write, judged by how its input was made.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use serde_json::{Value, json};

use crate::markdown::{self, NEAR_TWINS, for_all};
use crate::world::*;

/// One daemon for all the cases of a property, and a name for each case.
struct Cases {
    w: World,
    wire: Wire,
    count: Cell<usize>,
}

impl Cases {
    fn new() -> Self {
        let w = World::new();
        w.put(".spren.yaml", "schedules: {compact: off}\n");
        Self { wire: w.connect(), w, count: Cell::new(0) }
    }

    fn next_name(&self) -> String {
        format!("case{}", self.count.replace(self.count.get() + 1))
    }

    fn empty_vault(&self) {
        for entry in fs::read_dir(&self.w.vault).unwrap().map(Result::unwrap) {
            if entry.file_name() != ".spren.yaml" {
                fs::remove_dir_all(entry.path()).or_else(|_| fs::remove_file(entry.path())).unwrap();
            }
        }
    }

    #[track_caller]
    fn ok(&self, request: Value) -> Value {
        let mut reply = self.wire.ask(request);
        assert!(reply["ok"].is_object(), "{reply}");
        reply["ok"].take()
    }
}

#[test]
fn an_edit_changes_no_byte_outside_its_target_and_undo_restores_every_byte() {
    let cases = Cases::new();
    let edits = (markdown::note(), select(NEAR_TWINS.to_vec()), markdown::block(), any::<[bool; 2]>());
    for_all(150, edits, |(note, name, block, [replaces, is_crlf])| {
        let path = cases.next_name() + ".md";
        let on_disk = |text: &str| if is_crlf { text.replace('\n', "\r\n") } else { text.to_owned() };
        let (before, new) = (on_disk(&note.text()), block.text("new"));
        cases.w.put(&path, &before);
        let how = if replaces { "replace" } else { "append" };
        let reply = cases
            .wire
            .ask(json!({"command": "patch", "note": path, "section": name, how: new, "set": ["k=new"]}));
        let after = cases.w.get(&path);

        let Some(nth) = note.sections.iter().position(|section| section.heading == name) else {
            assert_eq!((&reply["error"]["kind"], after), (&json!("not-found"), before));
            return;
        };
        let (parts, span) = (note.parts(), note.span(nth));
        let is_inside =
            |(section, _): &(Option<usize>, String)| section.is_some_and(|own| span.contains(&own));
        let (first, last) =
            (parts.iter().position(is_inside).unwrap(), parts.iter().rposition(is_inside).unwrap());
        let above =
            markdown::joined(&parts[..=if replaces { first } else { last }]).replace("'old'", "'new'");
        let below = markdown::joined(&parts[last..]).split_off(parts[last].1.len());
        let with_gap = |gap: &str| on_disk(&format!("{above}{gap}{new}{below}\n"));
        let block_above = *note.sections[span.end - 1].blocks.last().unwrap();
        if replaces || block_above.would_absorb(block) || after != with_gap("\n") {
            assert_eq!(after, with_gap("\n\n"), "{reply}");
        }
        cases.ok(json!({"command": "undo"}));
        assert_eq!(cases.w.get(&path), before);
    });
}

#[derive(Debug, Clone)]
enum Event {
    ReadWhole,
    ReadOutline,
    Read(Index),
    PersonAdds(Index),
}

#[test]
fn an_agent_replaces_a_section_exactly_when_it_has_seen_all_of_it() {
    let cases = Cases::new();
    let event = prop_oneof![
        1 => Just(Event::ReadWhole),
        1 => Just(Event::ReadOutline),
        4 => any::<Index>().prop_map(Event::Read),
        2 => any::<Index>().prop_map(Event::PersonAdds),
    ];
    for_all(120, (markdown::note(), vec(event, 0..6), any::<Index>()), |(mut note, events, target)| {
        let (path, count) = (cases.next_name() + ".md", note.sections.len());
        cases.w.put(&path, note.text());
        let (mut is_known, mut has_looked_since) = (vec![false; count], false);
        for event in events {
            let mut read = json!({"command": "read", "note": path, "agent": "a"});
            match event {
                Event::ReadWhole => is_known.fill(true),
                Event::ReadOutline => read["meta"] = true.into(),
                Event::Read(nth) => {
                    read["section"] = note.sections[nth.index(count)].heading.into();
                    is_known[note.span(nth.index(count))].fill(true);
                }
                Event::PersonAdds(nth) => {
                    note.sections[nth.index(count)].blocks.push(markdown::Block::Quote);
                    cases.w.put(&path, note.text());
                    (is_known[nth.index(count)], has_looked_since) = (false, false);
                    continue;
                }
            }
            cases.ok(read);
            has_looked_since = true;
        }
        let nth = target.index(count);
        let section = note.sections[nth].heading;
        let reply = cases.wire.ask(
            json!({"command": "patch", "note": path, "agent": "a", "section": section, "replace": "new"}),
        );
        if is_known[note.span(nth)].iter().all(|known| *known) && has_looked_since {
            assert!(reply["ok"].is_object(), "{reply}");
        } else {
            assert!(["conflict", "refused"].map(Value::from).contains(&reply["error"]["kind"]), "{reply}");
            assert_eq!(cases.w.get(&path), note.text());
        }
    });
}

const FOLDERS: [&str; 5] = ["", "a/", "b/", "a/c d/", "longer/é/"];
const NAMES: [&str; 4] = ["One", "Two", "Th ree", "x.y"];
/// What Obsidian takes for no link.
const NO_LINKS: &str =
    "`[[One]]` $[[Two]]$ \\[[One]]\n\n$$\n[[Th ree]] f[x](One.md)\n$$\n\n[unused]: Two.md\n";

fn all_paths() -> Vec<String> {
    FOLDERS.iter().flat_map(|folder| NAMES.map(|name| format!("{folder}{name}.md"))).collect()
}

/// A link on a line of its own, which begins with the number of the note that it is meant to reach.
fn link_line(
    source: &str,
    (number, path): (usize, &str),
    (form, style): (u8, u8),
    paths: &[String],
) -> String {
    let name = path.rsplit('/').next().unwrap();
    let target = match form {
        0 if follow(name, source, paths).is_some_and(|found| found == path) => name.to_owned(),
        1 if source.contains('/') => format!("{}{path}", "../".repeat(source.matches('/').count())),
        _ => path.to_owned(),
    };
    let (wiki, encoded) = (target.trim_end_matches(".md"), target.replace(' ', "%20"));
    match style {
        0 => format!("{number}: [[{wiki}]]\n"),
        1 => format!("> [!note]\n> {number}: ![[{wiki}#H|label]]\n"),
        2 => format!("- item\n  - {number}: [label]({encoded})\n"),
        _ => format!("[label][r{number}]\n\n[r{number}]: {encoded}\n"),
    }
}

/// The number and the target of each line that [`link_line`] wrote.
fn links_in(text: &str) -> Vec<(usize, String)> {
    let link = |line: &str| {
        let (number, link) = line.split_once(": ")?;
        let number = number.trim_matches(['>', '-', ' ', '[', 'r', ']']).parse().ok()?;
        let link = link.trim_start_matches("[label](").trim_start_matches(['!', '[']);
        Some((number, link.split(['#', ']', ')']).next()?.replace("%20", " ")))
    };
    text.lines().filter_map(link).collect()
}

/// Where Obsidian takes a link, unless several files would do.
fn follow(target: &str, source: &str, paths: &[String]) -> Option<String> {
    let target = format!("{}.md", target.trim_end_matches(".md"));
    let mut from_here: Vec<&str> = source.split('/').collect();
    from_here.pop();
    for part in target.split('/').filter(|part| *part != ".") {
        if part == ".." {
            from_here.pop()?;
        } else {
            from_here.push(part);
        }
    }
    let exact = [target.trim_start_matches('/').to_owned(), from_here.join("/")];
    let mut endings = paths.iter().filter(|path| path.ends_with(&format!("/{target}")));
    exact
        .into_iter()
        .find(|path| paths.contains(path))
        .or_else(|| endings.next().filter(|_| endings.next().is_none()).cloned())
}

#[test]
fn a_move_keeps_every_links_destination_or_changes_nothing_and_undo_restores_every_byte() {
    let cases = Cases::new();
    let links = vec(vec((any::<Index>(), (0..3u8, 0..4u8)), 0..5), 8);
    let moves = vec((any::<Index>(), select(all_paths())), 1..4);
    for_all(30, (subsequence(all_paths(), 4..8), links, moves), |(mut paths, links, moves)| {
        cases.empty_vault();
        for (source, links) in paths.iter().zip(links) {
            let lines = links.iter().map(|(to, spelling)| {
                let number = to.index(paths.len());
                link_line(source, (number, &paths[number]), *spelling, &paths) + "\n"
            });
            // A second definition of one name is no link.
            let distinct: BTreeMap<usize, String> = lines.map(|line| (links_in(&line)[0].0, line)).collect();
            cases.w.put(source, distinct.into_values().collect::<String>() + NO_LINKS);
        }
        let mut history = Vec::new();
        for (which, to) in moves {
            let (nth, before) = (which.index(paths.len()), cases.w.snapshot());
            let (text, file) =
                (cases.w.get(&paths[nth]), fs::metadata(cases.w.vault.join(&paths[nth])).unwrap());
            let reply = cases.wire.ask(json!({"command": "move", "note": paths[nth], "path": to}));
            if paths.contains(&to) {
                assert!(paths[nth] == to || reply["error"]["kind"] == "exists", "{reply}");
                assert_eq!(cases.w.snapshot(), before);
                continue;
            }
            assert!(reply["ok"].is_object(), "{reply}");
            assert!(
                cases.w.get(&to) != text
                    || fs::metadata(cases.w.vault.join(&to)).unwrap().ino() == file.ino()
            );
            paths[nth] = to;
            history.push(before);
            for source in &paths {
                let text = cases.w.get(source);
                assert!(text.ends_with(NO_LINKS), "{text}");
                for (number, target) in links_in(&text) {
                    assert_eq!(
                        follow(&target, source, &paths).as_ref(),
                        Some(&paths[number]),
                        "{source}:\n{text}"
                    );
                }
            }
        }
        for before in history.into_iter().rev() {
            cases.ok(json!({"command": "undo"}));
            assert_eq!(cases.w.snapshot(), before);
        }
    });
}

#[test]
fn compaction_files_each_finding_once_outside_the_archive_and_nothing_else() {
    let cases = Cases::new();
    let sections =
        subsequence(vec!["Decisions", "Gotchas", "Next steps", "Work log", "Files changed"], 1..=5);
    let contents = vec((1..4usize, vec(markdown::block(), 0..3)), 5);
    for_all(30, (sections.prop_shuffle(), contents), |(headings, contents)| {
        cases.empty_vault();
        let name = cases.next_name();
        let (mut session, mut findings, mut others) = (String::new(), Vec::new(), Vec::new());
        for (nth, (heading, (count, blocks))) in headings.into_iter().zip(contents).enumerate() {
            let words: Vec<String> = (0..count).map(|at| format!("{name}s{nth}n{at}")).collect();
            let marker = if heading == "Next steps" { "- [ ]" } else { "-" };
            let items = words
                .iter()
                .map(|word| format!("{marker} Hold the {word} kiln at peak,\n  as the shelf lags\n"));
            session += &format!("## {heading}\n\n{}\n", items.collect::<String>());
            if ["Work log", "Files changed"].contains(&heading) {
                let noise = format!("{name}s{nth}noise");
                session.extend(blocks.iter().map(|block| block.text(&noise) + "\n\n"));
                others.extend(words.into_iter().chain([noise]));
            } else {
                findings.extend(words);
            }
        }
        let path = format!("claude/projects/kiln/sessions/{name}.md");
        cases.w.put(&path, &session);
        let tasks = cases.ok(json!({"command": "start"}))["open_tasks"].take();
        cases.ok(json!({"command": "compact", "note": path}));

        has(&cases.w.get(&path.replace("/sessions/", "/archive/sessions/")), &session);
        let live = cases.w.snapshot().into_iter().filter(|(path, _)| !path.contains("/archive/"));
        let live: String = live.map(|(_, text)| text).collect();
        for word in findings {
            assert_eq!(
                live.matches(&format!("Hold the {word} kiln at peak,")).count(),
                1,
                "{word} in {live}"
            );
        }
        others.iter().for_each(|word| lacks(&live, word));
        assert_eq!(cases.ok(json!({"command": "start"}))["open_tasks"], tasks);
    });
}
