//! Whether a text tells of the very error that a command printed. No I/O.

use std::collections::HashSet;

use crate::index::words::{self, is_stop_word};
use crate::store::paths;

const MAX_LINES: usize = 8;
const MAX_LINE_BYTES: usize = 400;

/// A line that has one of these is about what went wrong.
const SIGNS: &str = "err fail exception panic fatal cannot can't couldn't could·not unable not·found no·such denied refused invalid \
    undefined unresolved unexpected expected missing unknown timed·out timeout abort unbound conflict already unsupported";
/// The stems that errors of all kinds have.
const COMMON: &str = "error err fail failur except fatal cannot unabl find warn exit code status command test file directori line \
    traceback recent call last npm bash sh assert assertionerror process run compil build due previous panick thread main ok pass";

pub struct Failure {
    lines: Vec<Line>,
}

struct Line {
    /// Without numbers, which differ from run to run.
    stems: Vec<String>,
    /// Those that tell it from other errors. A file's path is none.
    telling: HashSet<String>,
    /// Those that it puts in quotation marks: the same message about another name is another error.
    quoted: HashSet<String>,
    /// Such as `ENOBUFS`, `E0502` or `ERR_REQUIRE_ESM`.
    codes: Vec<String>,
}

impl Failure {
    pub fn of(output: &str) -> Self {
        let all: Vec<&str> = output
            .lines()
            .map(str::trim)
            .filter(|line| {
                !line.is_empty() && !["Exit code", "$ ", "> "].iter().any(|start| line.starts_with(start))
            })
            .collect();
        let mut chosen: Vec<&str> = all.iter().copied().filter(|line| has_sign(line)).collect();
        // A program that fails says why last, whatever the words.
        chosen.extend(&all[all.len().saturating_sub(if chosen.is_empty() { 2 } else { 1 })..]);
        let mut seen = HashSet::new();
        chosen.retain(|line| seen.insert(*line));
        if chosen.len() > MAX_LINES {
            chosen.drain(MAX_LINES / 2..chosen.len() - MAX_LINES / 2);
        }
        Self {
            lines: chosen
                .into_iter()
                .map(|line| Line::of(&line[..line.floor_char_boundary(MAX_LINE_BYTES)]))
                .collect(),
        }
    }

    /// The stems by which to find the notes that may tell of it.
    pub fn telling_stems(&self) -> impl Iterator<Item = &String> {
        self.lines.iter().flat_map(|line| &line.telling)
    }

    pub fn is_told_by(&self, text: &str) -> bool {
        let stems = stems(text);
        let has: HashSet<&String> = stems.iter().collect();
        let mut sharing = self.lines.iter().filter(|line| line.telling.iter().any(|stem| has.contains(stem)));
        sharing.any(|line| {
            line.is_retold(text, &stems, &has)
                || line.is_quoted_in(text)
                || line.shares_a_run(&stems, &has)
                || line.shares_a_code(text, &has)
        })
    }
}

impl Line {
    fn of(line: &str) -> Self {
        let is_path = |chunk: &&str| {
            chunk.contains('/') && !chunk.contains(['\'', '"', '`'])
                || chunk.matches(':').count() > 1 && chunk.contains('.')
        };
        let plain: Vec<&str> = line.split_whitespace().filter(|chunk| !is_path(chunk)).collect();
        let is_code = |word: &&str| {
            word.len() >= 5
                && word.starts_with(char::is_uppercase)
                && !word.contains(char::is_lowercase)
                && (word.starts_with('E') || word.contains(['_', '0', '1', '2']))
        };
        let codes = line
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .filter(is_code)
            .filter(|word| !word.starts_with("ERROR"));
        Self {
            stems: stems(line),
            telling: telling(&plain.join(" ")),
            quoted: quotations(line)
                .map(paths::name)
                .filter(|name| !name.contains(' '))
                .flat_map(stems)
                .collect(),
            codes: codes.map(str::to_owned).collect(),
        }
    }

    fn has_its_names_in(&self, has: &HashSet<&String>) -> bool {
        self.quoted.iter().all(|stem| has.contains(stem))
    }

    /// Nearly all of its words, close together in any order.
    fn is_retold(&self, text: &str, stems: &[String], has: &HashSet<&String>) -> bool {
        let needed = (self.telling.len() * 3).div_ceil(4).max(3);
        let has_enough =
            |stretch: &[String]| self.telling.iter().filter(|stem| stretch.contains(stem)).count() >= needed;
        let is_possible = self.has_its_names_in(has) && self.codes.iter().all(|code| text.contains(code));
        is_possible
            && has_enough(stems)
            && stems.windows((self.telling.len() * 4).min(stems.len())).any(has_enough)
    }

    /// The text quotes a message, all of which this line has.
    fn is_quoted_in(&self, text: &str) -> bool {
        quotations(text).chain([text]).any(|quoted| {
            let own = stems(quoted);
            let is_message = quoted.split_whitespace().count() >= 3
                && telling(quoted).len() >= if has_sign(quoted) { 2 } else { 3 };
            is_message && self.stems.windows(own.len().max(1)).any(|run| run == own)
        })
    }

    fn shares_a_run(&self, stems: &[String], has: &HashSet<&String>) -> bool {
        let is_telling =
            |run: &&[String]| run.iter().filter(|stem| self.telling.contains(*stem)).count() >= 4;
        let mut runs = self.stems.windows(6).filter(is_telling);
        self.has_its_names_in(has) && runs.any(|run| stems.windows(6).any(|own| own == run))
    }

    /// `ENOENT` or `E0308` alone is too common, but a program's own code is not.
    fn shares_a_code(&self, text: &str, has: &HashSet<&String>) -> bool {
        let shared = self.telling.iter().filter(|stem| has.contains(stem)).count();
        let is_told = |code: &String| {
            text.contains(code)
                && (code.matches('_').count() >= 2 || (shared >= 2 && shared * 2 >= self.telling.len()))
        };
        self.codes.iter().any(is_told) && self.has_its_names_in(has)
    }
}

fn has_sign(line: &str) -> bool {
    let lower = line.to_lowercase().replace(' ', "·");
    SIGNS.split_whitespace().any(|sign| lower.contains(sign))
}

fn stems(text: &str) -> Vec<String> {
    words::words(text).filter(|word| word.contains(char::is_alphabetic)).map(words::stem).collect()
}

fn telling(text: &str) -> HashSet<String> {
    let all = words::words(text)
        .filter(|word| word.len() > 1 && word.contains(char::is_alphabetic) && !is_stop_word(word));
    all.map(words::stem).filter(|stem| !COMMON.split_whitespace().any(|common| common == stem)).collect()
}

/// What stands between backticks or quotation marks. An apostrophe within a word is neither.
fn quotations(text: &str) -> impl Iterator<Item = &str> {
    ['`', '"', '\''].into_iter().flat_map(move |mark| {
        let is_in_word = |at: usize| {
            text[..at].ends_with(char::is_alphanumeric) && text[at + 1..].starts_with(char::is_alphanumeric)
        };
        let marks: Vec<usize> =
            text.match_indices(mark).map(|(at, _)| at).filter(|at| !is_in_word(*at)).collect();
        marks.as_chunks::<2>().0.iter().map(|&[open, close]| &text[open + 1..close]).collect::<Vec<_>>()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_error_counts() {
        let serial = "Traceback (most recent call last):\n  File \"/a/b.py\", line 3\nModuleNotFoundError: No module named 'serial'";
        for (output, text, is_same) in [
            (serial, "`ModuleNotFoundError: No module named 'serial'` on import", true),
            (serial, "It fails with No module named serial.", true),
            (serial, "`ModuleNotFoundError: No module named 'yaml'` on import", false),
            (serial, "The serial port is slow.", false),
            (
                "src/a.c:41: error: relay driver timed out after 300 ms",
                "The relay driver timed out after 250 ms",
                true,
            ),
            ("error: linker `cc` not found", "We saw \"linker `cc` not found\" in the container", true),
            ("Error: spawnSync git ENOBUFS", "`spawnSync` gives ENOBUFS on a large archive", true),
            ("Error: COUNT_NOT_INDEXED at page 3 of the cursor", "It throws COUNT_NOT_INDEXED", true),
            (
                "Error: ENOENT: no such file or directory, open '/x/kiln.toml'",
                "ENOENT when the socket is gone",
                false,
            ),
            ("cat: x: No such file or directory", "`No such file or directory` from the glaze script", false),
            (
                "FAILED tests/test_relay.py::test_click - assert 1 == 2\n1 failed in 0.1s",
                "The relay test failed once",
                false,
            ),
            (
                "error: could not compile `kiln` due to 1 previous error",
                "kiln could not compile on the laptop",
                false,
            ),
            (
                "TS2307: Cannot find module './x' or its type declarations",
                "`Cannot find module 'orm' or its type declarations`",
                false,
            ),
            (
                "ERESOLVE unable to resolve dependency tree",
                "Unable to resolve a path in the dependency tree",
                false,
            ),
            ("$ bun run lint:fix --all files\nFound 3 errors.", "Then `bun run lint:fix --all files`", false),
            ("Exit code 1", "Exit code 1 means that the relay stuck", false),
        ] {
            assert_eq!(Failure::of(output).is_told_by(text), is_same, "{output} / {text}");
        }
    }
}
