//! A person, two agents and the jobs act in random order on a few notes. Every line that anyone
//! wrote is in the vault, or waits in `review`, or was removed by someone who had seen it.
//!
//! `SPREN_MODEL_STEPS` and `SPREN_MODEL_SEED` make for a longer or another run.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::mcp::Mcp;
use crate::world::*;

const SECTIONS: [&str; 3] = ["Key Decisions", "C", "C#"];
const ENTITIES: &str = "claude/projects/kiln/entities";

/// Each line that is written holds a number of its own, between these marks.
type Lines = BTreeSet<u32>;

fn lines_in(text: &str) -> Lines {
    text.split("qq").filter_map(|rest| rest.split_once("zz")?.0.parse().ok()).collect()
}

#[derive(Clone, Copy, Debug)]
enum Actor {
    Person,
    CommandLine,
    Mcp,
    Job,
}

struct Model {
    w: World,
    wire: Wire,
    mcp: Mcp,
    rng: Rng,
    paths: [String; 3],
    next_line: u32,
    /// What must not vanish behind anyone's back.
    standing: Lines,
    /// By actor.
    seen: [Lines; 4],
    /// The note that the person has open, and what their editor holds of it.
    buffer: Option<(usize, String)>,
    /// By actor: the note that it last worked on.
    focus: [usize; 4],
    /// How many writes of agents went through, were held, and were refused.
    outcomes: [usize; 3],
}

impl Model {
    fn new(seed: u64) -> Self {
        let w = World::new();
        w.put(
            ".spren.yaml",
            "layout: working-memory\nschedules: {compact: off}\nnotifications: {enabled: false}\n",
        );
        let paths = ["Kiln", "Glaze", "Wheel"].map(|name| format!("{ENTITIES}/{name}.md"));
        let sections: String = SECTIONS.iter().map(|heading| format!("\n## {heading}\n")).collect();
        paths.iter().for_each(|path| {
            w.put(path, format!("---\ntype: entity\nupdated: 2026-05-01\n---\n# Top\n{sections}"))
        });
        let (wire, mcp, rng) = (w.connect(), Mcp::initialized(&w), Rng::with_seed(seed));
        let (standing, seen) = Default::default();
        Self {
            w,
            wire,
            mcp,
            rng,
            paths,
            next_line: 0,
            standing,
            seen,
            buffer: None,
            focus: [0; 4],
            outcomes: [0; 3],
        }
    }

    fn new_line(&mut self, actor: Actor) -> String {
        self.next_line += 1;
        self.seen[actor as usize].insert(self.next_line);
        format!("- qq{}zz", self.next_line)
    }

    fn show(&mut self, actor: Actor, text: &str) {
        self.seen[actor as usize].extend(lines_in(text));
    }

    fn review(&self) -> Value {
        self.wire.ask(json!({"command": "review"}))["ok"]["items"].take()
    }

    /// Returns what was done.
    fn person_acts(&mut self) -> String {
        let Some((nth, text)) = self.buffer.take() else {
            let nth = self.rng.usize(..3);
            let text = self.w.get(&self.paths[nth]);
            self.show(Actor::Person, &text);
            self.buffer = Some((nth, text));
            return if self.rng.bool() { self.person_acts() } else { format!("opens {nth}") };
        };
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        let body = lines.iter().position(|line| line == "# Top").unwrap() + 1;
        let at = self.rng.usize(body..=lines.len());
        if self.rng.u8(..3) == 0 && lines.get(at).is_some_and(|line| line.contains("qq")) {
            lines.remove(at);
        } else {
            lines.insert(at, self.new_line(Actor::Person));
        }
        self.w.put(&self.paths[nth], lines.join("\n") + "\n");
        format!("saves {nth}")
    }

    fn agent_acts(&mut self, actor: Actor) -> String {
        if self.rng.u8(..8) == 0 {
            self.focus[actor as usize] = self.rng.usize(..3);
        }
        let path = self.paths[self.focus[actor as usize]].clone();
        let section = self.rng.choice(SECTIONS).filter(|_| self.rng.u8(..5) > 0);
        let (tool, mut arguments, line) = match self.rng.u8(..12) {
            0 => ("read_note", json!({"meta": true}), None),
            1..=5 => ("read_note", json!({"section": section}), None),
            6..=7 => {
                let line = self.new_line(actor);
                ("update_note", json!({"section": section, "append": line}), Some(line))
            }
            8..=10 => {
                let line = self.new_line(actor);
                let whole = format!(
                    "# Top\n\n## {}\n{line}\n\n## {}\n\n## {}\n",
                    SECTIONS[0], SECTIONS[1], SECTIONS[2]
                );
                let content = if section.is_some() { line.clone() } else { whole };
                ("update_note", json!({"section": section, "content": content}), Some(line))
            }
            _ => return format!("undoes: {}", self.w.run("--agent cli undo").stdout),
        };
        arguments["path"] = path.into();
        let reply = match actor {
            Actor::Mcp => self.mcp.call(tool, arguments.clone()),
            _ => self.call_on_command_line(tool, &arguments),
        };
        self.show(actor, &reply);
        if let Some(line) = line {
            let outcome =
                ["done: ", "our text is kept"].iter().position(|sign| reply.contains(sign)).unwrap_or(2);
            self.outcomes[outcome] += 1;
            self.standing.extend(lines_in(&line).into_iter().filter(|_| outcome < 2));
        }
        format!("{tool} {arguments}: {reply}")
    }

    fn call_on_command_line(&self, tool: &str, arguments: &Value) -> String {
        let mut line = format!(
            "--agent cli {} {}",
            if tool == "read_note" { "read" } else { "patch" },
            arguments["path"]
        );
        for (key, flag) in [("section", "--section"), ("append", "--append"), ("content", "--replace")] {
            line.extend(arguments[key].as_str().map(|value| format!(" {flag} {}", quoted(value))));
        }
        line += if arguments["meta"] == true { " --meta" } else { "" };
        let output = self.w.run(&line);
        output.stdout + &output.stderr
    }

    /// The person answers the oldest item, in a way that may drop what it shows them.
    fn person_reviews(&mut self) -> String {
        let review = self.review();
        let Some(item) = items(&review)
            .iter()
            .find(|item| ["conflict", "overwritten"].map(Value::from).contains(&item["kind"]))
        else {
            return "finds nothing to review".to_owned();
        };
        let id = text(&item["id"]);
        let line = match (item["kind"] == "conflict", self.rng.u8(..4)) {
            (_, 0) => {
                self.show(Actor::Person, &item.to_string());
                format!("review reject {id}")
            }
            (true, 1) => format!("resolve {id} --as-section"),
            _ => format!("review accept {id}"),
        };
        if line.starts_with("review accept") {
            // What the accepted write removes is among what the item shows.
            let removals =
                text(&item["detail"]).lines().filter(|line| line.starts_with('-')).collect::<String>();
            self.show(Actor::Person, if item["kind"] == "conflict" { &removals } else { "" });
        }
        format!("{line}: {}{item}", self.w.run(&line).stdout)
    }

    fn job_runs(&mut self) -> String {
        let nth = self.rng.usize(..3);
        if self.rng.u8(..3) == 0 && self.buffer.is_none() {
            let (from, name) = (self.paths[nth].clone(), self.paths[nth].rsplit('/').next().unwrap());
            let to = format!("{ENTITIES}/{}{name}", if from.contains("/old/") { "" } else { "old/" });
            self.paths[nth] = to.clone();
            return self.w.ok(&format!("move {from} {to}"));
        }
        let (line, subject) =
            (self.new_line(Actor::Person), self.paths[nth].trim_end_matches(".md").to_owned());
        let session = format!("claude/projects/kiln/sessions/2026-05-01-{}.md", self.next_line);
        self.w.put(&session, format!("## Decisions\n{line} suits the [[{subject}]] best\n"));
        self.w.ok("jobs run compact")
    }

    fn step(&mut self) -> (Actor, String) {
        match self.rng.u8(..40) {
            0..=5 => (Actor::Person, self.person_acts()),
            6..=10 => (Actor::Person, self.person_reviews()),
            11 => (Actor::Job, self.job_runs()),
            12..=25 => (Actor::CommandLine, self.agent_acts(Actor::CommandLine)),
            _ => {
                let deed = self.agent_acts(Actor::Mcp);
                (if deed.starts_with("undoes") { Actor::CommandLine } else { Actor::Mcp }, deed)
            }
        }
    }

    /// The lines that have vanished although `actor` never saw them.
    fn lost_by(&mut self, actor: Actor) -> Lines {
        let mut now = Lines::new();
        for item in items(&self.review()) {
            let detail = item["detail"].as_str().unwrap_or_default();
            // Of a conflict, only what its writer added is kept there.
            let is_kept = |line: &&str| item["kind"] != "conflict" || line.starts_with('+');
            let kept = detail.rsplit("+++ ours").next().unwrap().lines().filter(is_kept);
            now.extend(kept.flat_map(lines_in));
        }
        // An archived session is no excuse for losing the copy that was filed.
        let live = self.w.snapshot().into_iter().filter(|(path, _)| !path.contains("/archive/"));
        now.extend(live.flat_map(|(_, text)| lines_in(&text)));
        let gone = &self.standing - &now;
        self.standing = now;
        &gone - &self.seen[actor as usize]
    }
}

#[test]
fn no_line_vanishes_behind_anyones_back() {
    let number = |name: &str, usual: u64| std::env::var(name).map_or(usual, |value| value.parse().unwrap());
    let mut model = Model::new(number("SPREN_MODEL_SEED", 1));
    let mut story = Vec::new();
    for step in 0..number("SPREN_MODEL_STEPS", 300) {
        let (actor, deed) = model.step();
        story.push(format!("{step}. {actor:?} {deed}"));
        let lost = model.lost_by(actor);
        assert!(
            lost.is_empty(),
            "lost {lost:?} after:\n{}",
            story[story.len().saturating_sub(25)..].join("\n")
        );
    }
    println!("written, held, refused: {:?}", model.outcomes);
    assert!(model.outcomes[..2].iter().all(|count| *count > 0), "{:?}", model.outcomes);
}
