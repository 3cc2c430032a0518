//! What a shell command did, as far as its words and its output show.

use std::path::{Path, PathBuf};
use std::time::Duration;

use spren_protocol::command::Commit;

/// A file that a command names as a target must have changed this lately to count.
const LATELY: Duration = Duration::from_secs(15 * 60);
const MAX_COMMANDS: usize = 200;

pub fn may_commit(command: &str) -> bool {
    let mut words = command.split(|c: char| !c.is_alphanumeric() && c != '-');
    words.any(|word| ["commit", "cherry-pick", "revert", "release", "version"].contains(&word))
}

/// From the lines like `[main 1a2b3c4] Subject`.
pub fn commits_announced(output: &str) -> Vec<Commit> {
    let commit = |line: &str| {
        let (place, subject) = line.strip_prefix('[')?.split_once("] ")?;
        let (_, id) = place.rsplit_once(' ')?;
        let is_id = id.len() >= 7 && id.chars().all(|c| c.is_ascii_hexdigit());
        is_id.then(|| Commit { id: id.to_owned(), subject: subject.to_owned() })
    };
    output.lines().filter_map(commit).collect()
}

pub fn files_written(command: &str, cwd: &Path) -> Vec<PathBuf> {
    use std::os::unix::fs::MetadataExt;
    let now = jiff::Timestamp::now().as_second();
    let has_changed = |file: &PathBuf| {
        file.metadata().is_ok_and(|found| found.is_file() && now.abs_diff(found.ctime()) < LATELY.as_secs())
    };
    targets(command).into_iter().map(|target| cwd.join(target)).filter(has_changed).collect()
}

/// The files that redirections and the usual editing commands name. Some may be no files at all.
fn targets(command: &str) -> Vec<String> {
    let mut targets = Vec::new();
    for words in simple_commands(command).into_iter().take(MAX_COMMANDS) {
        let mut arguments = Vec::new();
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            match word.as_str() {
                // Output that is only kept for a look is no work.
                ">" => targets.extend(
                    words.next().filter(|file| !file.ends_with(".log") && !file.starts_with("/dev/")),
                ),
                _ => arguments.push(word),
            }
        }
        let is_in_place = arguments
            .iter()
            .any(|word| word.starts_with("-i") || word.starts_with("-pi") || word == "--in-place");
        let named = arguments.iter().skip(1).filter(|word| !word.starts_with('-')).cloned();
        match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["sed" | "perl", ..] if is_in_place => targets.extend(named),
            ["tee" | "touch", ..] => targets.extend(named.filter(|file| !file.ends_with(".log"))),
            ["cp" | "mv", _, .., last] | ["git", "mv", _, .., last] => targets.push(last.to_owned()),
            _ => {}
        }
    }
    targets
}

/// Each as its words, with any redirection of output as the word `>`. It ends at a here-document.
fn simple_commands(command: &str) -> Vec<Vec<String>> {
    let end = command.find("<<").and_then(|at| Some(at + command[at..].find('\n')?)).unwrap_or(command.len());
    let mut spaced = String::new();
    let mut quote = None;
    for character in command[..end].chars() {
        match character {
            '\'' | '"' if quote.is_none_or(|open| open == character) => {
                quote = if quote.is_some() { None } else { Some(character) };
                spaced.push(character);
            }
            ';' | '|' | '&' | '\n' if quote.is_none() => spaced.push('\0'),
            '>' if quote.is_none() && spaced.ends_with("> ") => {}
            '>' if quote.is_none() => spaced.push_str(" > "),
            _ => spaced.push(character),
        }
    }
    spaced.split('\0').filter_map(shlex::split).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_a_command_writes_is_a_target() {
        for (command, expected) in [
            ("cat a.py | grep 'x > y' && ls b", ""),
            ("echo x>a.py; echo y >> 'b c.py' 2>&1", "a.py,b c.py"),
            ("make > build.log 2>/dev/null", ""),
            ("sed -i 's/a;/b/' a.py && sed -n 1p b.py", "s/a;/b/,a.py"),
            ("cat <<'END' > a.py\nprint(1) > b.py\nEND", "a.py"),
            ("git mv a.py b.py && cp -r c d", "b.py,d"),
        ] {
            assert_eq!(targets(command).join(","), expected, "{command}");
        }
    }
}
