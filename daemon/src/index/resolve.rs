//! Which file a link leads to, by Obsidian's rules.

use crate::note::fold;
use crate::store::paths;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resolved<'a> {
    pub path: &'a str,
    /// Whether other files match too, and only the length or spelling of their paths decided.
    pub ambiguous: bool,
}

/// What a link and every file that it could mean have in common.
pub fn name_key(path: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(fold(paths::stem(path.trim_end())).as_bytes())
}

/// Resolves `target`, a link's path in `source`, among `namesakes`: the files with its `name_key`.
pub fn resolve<'a>(
    target: &str,
    source: &'a str,
    namesakes: impl Iterator<Item = &'a str>,
) -> Option<Resolved<'a>> {
    if target.is_empty() {
        return Some(Resolved { path: source, ambiguous: false });
    }
    let wanted = fold(paths::without_md(target));
    let here = fold(paths::folder(source));
    let anchored = match wanted.strip_prefix('/') {
        Some(from_root) => Some(walk("", from_root)?),
        None if wanted.starts_with("./") || wanted.starts_with("../") => Some(walk(&here, &wanted)?),
        None => None,
    };
    let rank = |path: &'a str| {
        let own = fold(paths::without_md(path));
        let step = match (&anchored, own.strip_suffix(&wanted)) {
            (Some(exact), _) => (own == *exact).then_some(0)?,
            (None, Some("")) => 0,
            (None, Some(above)) if above.strip_suffix('/')? == here || paths::folder(&own) == here => 1,
            (None, above) => above.map(|_| 2)?,
        };
        let differs_in_case = !paths::without_md(path).ends_with(paths::stem(target));
        Some((step, path.chars().count(), differs_in_case, path))
    };
    let ranked: Vec<_> = namesakes.filter_map(rank).collect();
    let &(step, .., path) = ranked.iter().min()?;
    Some(Resolved { path, ambiguous: ranked.iter().filter(|(own, ..)| *own == step).count() > 1 })
}

/// Follows a relative path from `folder`; `None` if it climbs out of the vault.
pub fn walk(folder: &str, relative: &str) -> Option<String> {
    let mut parts: Vec<&str> = folder.split('/').filter(|part| !part.is_empty()).collect();
    for part in relative.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

/// The way from `folder` to `path`, starting with `./` or `../`.
pub fn relative(folder: &str, path: &str) -> String {
    let from: Vec<&str> = folder.split('/').filter(|part| !part.is_empty()).collect();
    let to: Vec<&str> = path.split('/').collect();
    let shared = from.iter().zip(&to[..to.len() - 1]).take_while(|(a, b)| a == b).count();
    let up = if shared == from.len() { "./".to_owned() } else { "../".repeat(from.len() - shared) };
    up + &to[shared..].join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_decides_in_its_turn() {
        let files = ["a/b/N.md", "long-name/N.md", "x/N.md", "y/n.md"];
        let find = |target, source, root: bool| {
            let files = files.into_iter().chain(root.then_some("N.md"));
            resolve(target, source, files).map(|found| (found.path, found.ambiguous))
        };
        assert_eq!(find("n", "x/S.md", true), Some(("N.md", false)));
        assert_eq!(find("N", "long-name/S.md", false), Some(("long-name/N.md", false)));
        assert_eq!(find("N.md", "a/b/c/S.md", false), Some(("x/N.md", true)));
        assert_eq!(find("b/N", "S.md", true), Some(("a/b/N.md", false)));
        assert_eq!(find("../N", "a/b/c/S.md", true), Some(("a/b/N.md", false)));
        assert_eq!(find("/b/N", "S.md", true), None);
        assert_eq!(find("name/N", "S.md", true), None);
    }
}
