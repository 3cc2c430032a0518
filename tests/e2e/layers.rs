//! Imports run one way: no module imports another that leads back to it.
//!
//! An import counts between the two modules that are siblings, or parent and child, on the way from
//! its user to its definition. So a folder stands for all that is in it, and `pub use` is seen through.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

/// A module or an item, from the crate's root.
type Name = Vec<String>;
type Graph = BTreeMap<Name, BTreeSet<Name>>;

#[test]
fn the_client_has_no_import_circle() {
    assert_eq!(Crate::at("client/src").circle(|_| true), None);
}

#[test]
fn the_daemons_layers_have_no_import_circle() {
    assert_eq!(Crate::at("daemon/src").circle(|module| module.len() <= 1), None);
}

#[test]
fn note_and_store_have_no_import_circle() {
    let daemon = Crate::at("daemon/src");
    for layer in ["note", "store"] {
        assert_eq!(daemon.circle(|module| module.first().is_some_and(|top| top == layer)), None);
    }
}

#[test]
fn each_kind_of_circle_is_found() {
    let circle = |files: &[(&str, &str)]| {
        let modules = files.iter().map(|(name, text)| (split(name), Module::parse(text)));
        Crate(modules.collect()).circle(|_| true)
    };
    let root = ("", "mod a; mod b; pub use a::A;");
    let a = ("a", "use super::{b::{self, B}}; pub struct A;");
    assert_eq!(circle(&[root, a, ("b", "// crate::a\nconst B: &str = \"crate::a\";")]), None);
    for b in ["use crate::A as Other;", "fn f() { super::a::g() }"] {
        assert_eq!(circle(&[root, a, ("b", b)]).unwrap(), "crate::a -> crate::b -> crate::a");
    }
    assert_eq!(
        circle(&[("", "mod a; struct Own; fn f() { a::g() }"), ("a", "use super::Own;")]).unwrap(),
        "crate -> crate::a -> crate"
    );
}

struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn at(folder: &str) -> Self {
        let mut found = Self(BTreeMap::new());
        found.read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[]);
        found
    }

    fn read_folder(&mut self, folder: &Path, module: &[String]) {
        for entry in std::fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let mut name = module.to_vec();
            match path.file_stem().unwrap().to_str().unwrap() {
                "tests" => continue,
                "lib" | "mod" => {}
                stem => name.push(stem.to_owned()),
            }
            if path.is_dir() {
                self.read_folder(&path, &name);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.0.insert(name, Module::parse(&std::fs::read_to_string(path).unwrap()));
            }
        }
    }

    /// A circle among the modules that count, if there is one.
    fn circle(&self, counts: impl Fn(&Name) -> bool) -> Option<String> {
        let mut graph = Graph::new();
        for (user, module) in &self.0 {
            for path in &module.paths {
                let Some(definer) = self.definer(user, path) else { continue };
                let shared = user.iter().zip(&definer).take_while(|(a, b)| a == b).count();
                let from: Name = user.iter().take(shared + 1).cloned().collect();
                let to: Name = definer.iter().take(shared + 1).cloned().collect();
                if from != to && counts(&from) && counts(&to) {
                    graph.entry(from).or_default().insert(to);
                }
            }
        }
        assert!(!graph.is_empty(), "no import was found");
        let mut cleared = BTreeSet::new();
        let circle =
            graph.keys().find_map(|start| circle_from(&graph, start, &mut Vec::new(), &mut cleared))?;
        let shown = circle.iter().map(|name| [&["crate".to_owned()], *name].concat().join("::"));
        Some(shown.collect::<Vec<_>>().join(" -> "))
    }

    /// The module that defines what `user` calls `path`. `None` if that is not in this crate.
    fn definer(&self, user: &Name, path: &[String]) -> Option<Name> {
        let mut module = user.clone();
        for (nth, segment) in path.iter().enumerate() {
            let child = [module.as_slice(), std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => module.truncate(module.len() - 1),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                // Another crate's name, or one whose import is counted by itself.
                _ if nth == 0 => return None,
                _ => {
                    let Some(imported) = self.0[&module].imports.get(segment) else { break };
                    return self.definer(&module, &[imported, &path[nth + 1..]].concat());
                }
            }
        }
        Some(module)
    }
}

fn circle_from<'a>(
    graph: &'a Graph,
    module: &'a Name,
    trail: &mut Vec<&'a [String]>,
    cleared: &mut BTreeSet<&'a Name>,
) -> Option<Vec<&'a [String]>> {
    if let Some(start) = trail.iter().position(|earlier| earlier == module) {
        return Some([&trail[start..], &[module.as_slice()]].concat());
    }
    if cleared.contains(module) {
        return None;
    }
    trail.push(module);
    let circle =
        graph.get(module).into_iter().flatten().find_map(|next| circle_from(graph, next, trail, cleared));
    trail.pop();
    cleared.insert(module);
    circle
}

#[derive(Default)]
struct Module {
    /// Every path that it imports or spells out, apart from its tests.
    paths: Vec<Name>,
    /// What each imported name stands for.
    imports: BTreeMap<String, Name>,
}

impl Module {
    fn parse(text: &str) -> Self {
        static NO_PATHS: LazyLock<Regex> = LazyLock::new(|| {
            let comment = "//.*";
            let raw_string = r##"\br#+"(?s:.*?)"#+|\br"[^"]*""##;
            let string = r#""(?s:\\.|[^"\\])*""#;
            let character = r"'(\\.|[^'\\])'";
            let visibility = r"pub\(in [^)]*\)";
            Regex::new(&[comment, raw_string, string, character, visibility].join("|")).unwrap()
        });
        static IMPORT: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\buse ([^;]+);").unwrap());
        static PATH: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\w+(::\w+)+").unwrap());

        let code = NO_PATHS.replace_all(text.split("#[cfg(test)]\nmod tests {").next().unwrap(), "");
        let mut module = Self::default();
        for import in IMPORT.captures_iter(&code) {
            module.import(&import[1]);
        }
        module.paths.extend(PATH.find_iter(&IMPORT.replace_all(&code, "")).map(|path| split(path.as_str())));
        module
    }

    /// Reads a tree such as `a::{self, b::{C, D as E}}`.
    fn import(&mut self, tree: &str) {
        let mut prefixes = vec![Name::new()];
        for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
            let (words, mark) = piece.split_at(piece.len() - 1);
            let (spelled, alias) = words.split_once(" as ").unwrap_or((words, ""));
            let mut path = prefixes.last().unwrap().clone();
            path.extend(split(spelled).into_iter().filter(|segment| segment != "self"));
            if mark == "{" {
                prefixes.push(path);
                continue;
            }
            if !spelled.trim().is_empty() {
                let name = if alias.is_empty() { path.last().unwrap() } else { alias.trim() };
                self.imports.insert(name.to_owned(), path.clone());
                self.paths.push(path);
            }
            if mark == "}" {
                prefixes.pop();
            }
        }
    }
}

fn split(path: &str) -> Name {
    path.split("::").map(str::trim).filter(|segment| !segment.is_empty()).map(str::to_owned).collect()
}
