//! What a shell command did, as far as its words and its output show.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use spren_protocol::command::Commit;

/// A file that a command names as a target must have changed this lately to count.
const LATELY: Duration = Duration::from_secs(15 * 60);
const MAX_COMMANDS: usize = 200;

pub fn may_commit(command: &str) -> bool {
    simple_commands(command).iter().any(|words| {
        let has_any = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        let commits = has_any(&["commit", "cherry-pick", "revert"])
            && !has_any(&["log", "show", "grep", "help", "--dry-run"]);
        (has_any(&["git"]) && commits)
            || (has_any(&["npm", "pnpm", "yarn", "make", "just", "cargo"])
                && has_any(&["release", "version"]))
    })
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
    let now = jiff::Timestamp::now().as_second();
    let has_changed = |file: &PathBuf| {
        file.metadata().is_ok_and(|found| found.is_file() && now.abs_diff(found.ctime()) < LATELY.as_secs())
    };
    let place = |Target { folder, file, is_removed }: Target| {
        // The event may give the folder that the command began in, or the one that it ended in.
        let mut places = [cwd.join(folder).join(&file), cwd.join(&file)].into_iter();
        if is_removed {
            places.find(|file| {
                !file.exists() && file.extension().is_some() && file.parent().is_some_and(Path::is_dir)
            })
        } else {
            places.find(has_changed)
        }
    };
    targets(command).into_iter().filter_map(place).collect()
}

struct Target {
    /// Where the command has gone by `cd`.
    folder: PathBuf,
    file: String,
    is_removed: bool,
}

/// The files that redirections and the usual editing commands name. Some may be no files at all.
fn targets(command: &str) -> Vec<Target> {
    let mut targets = Vec::new();
    let mut folder = PathBuf::new();
    for words in simple_commands(command).iter().take(MAX_COMMANDS) {
        let mut arguments = Vec::new();
        let mut files = Vec::new();
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            if word == ">" { files.extend(words.next()) } else { arguments.push(word) }
        }
        let is_in_place = arguments
            .iter()
            .any(|word| word.starts_with("-i") || word.starts_with("-pi") || *word == "--in-place");
        arguments.retain(|word| !word.starts_with('-'));
        let mut removed: &[&str] = &[];
        match arguments.as_slice() {
            ["cd", to] => folder.push(to),
            ["sed" | "perl", named @ ..] if is_in_place => files.extend(named),
            ["tee" | "touch", named @ ..] => files.extend(named),
            ["cp" | "mv", _, .., last] | ["git", "mv", _, .., last] => files.push(last),
            ["rm", named @ ..] | ["git", "rm", named @ ..] => removed = named,
            _ => {}
        }
        let all = files.iter().map(|file| (file, false)).chain(removed.iter().map(|file| (file, true)));
        // Output that is only kept for a look is no work.
        for (file, is_removed) in all.filter(|(file, _)| {
            !file.ends_with(".log") && !file.starts_with("/dev/") && !file.contains(['*', '$'])
        }) {
            targets.push(Target { folder: folder.clone(), file: (*file).to_owned(), is_removed });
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
    let loosely = |command: &str| command.split_whitespace().map(str::to_owned).collect();
    spaced.split('\0').map(|command| shlex::split(command).unwrap_or_else(|| loosely(command))).collect()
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
            ("cd src && touch a.py; git rm b.py *.tmp", "src/a.py,src/b.py"),
        ] {
            let shown = |target: Target| target.folder.join(target.file).display().to_string();
            assert_eq!(
                targets(command).into_iter().map(shown).collect::<Vec<_>>().join(","),
                expected,
                "{command}"
            );
        }
    }

    #[test]
    fn only_a_command_that_commits_is_asked_for_commits() {
        for command in [
            "git add . && git commit -m \"$(cat <<'END'\nx\nEND\n)\"",
            "git -C a revert HEAD",
            "npm version patch",
        ] {
            assert!(may_commit(command), "{command}");
        }
        for command in ["git log --grep commit", "cat package.json | grep version", "echo release"] {
            assert!(!may_commit(command), "{command}");
        }
    }
}
