//! The daemon's advice names commands and flags. Here it is put in terms of the tools.

/// The longer first, where one begins another.
const TOOLS: [(&str, &str); 27] = [
    ("`spren search`", "search_notes"),
    ("`spren links`", "graph_query"),
    ("`spren patch`", "update_note"),
    ("`spren move`", "move_note"),
    ("`spren apply`", "batch"),
    ("`spren compact`", "compact"),
    ("`spren review`", "review"),
    ("`spren tasks`", "tasks"),
    ("`spren ls`", "browse"),
    ("`spren new log today`", "new_note (type log, title today)"),
    ("`spren protocol add`", "the batch step instruct"),
    ("`spren log` lists", "the user's `spren log` lists"),
    ("--append, --replace, --find, --set or --unset", "append, content, find or frontmatter"),
    ("--create-section", "create_section"),
    ("--keep-theirs", "keep_theirs"),
    ("--as-section", "as_section"),
    ("--with FILE", "replace"),
    ("--merge", "merge"),
    ("--supersedes", "supersedes"),
    ("--section", "section"),
    ("--base", "version"),
    ("--find", "find"),
    ("--with", "with"),
    ("--path", "the path"),
    ("--due", "due"),
    ("name that note with --this NOTE", "write [[its name]] in place of `this`"),
    ("name it once with --vault", "ask the user to run `spren init` in it"),
];

pub fn for_tools(hint: &str) -> String {
    let hint = TOOLS.iter().fold(hint.to_owned(), |hint, (command, tool)| hint.replace(command, tool));
    ["gcc", "git-notes", "memory-graph"].iter().fold(hint, |hint, system| {
        hint.replace(&format!("`spren {system} "), &format!("repository_memory `{system} "))
    })
}

#[test]
fn commands_and_flags_become_tools_and_parameters() {
    for (hint, wanted) in [
        (
            "change it with `spren patch`, or choose another name",
            "change it with update_note, or choose another name",
        ),
        ("use --keep-theirs or --with FILE", "use keep_theirs or replace"),
        ("create it with `spren gcc init`", "create it with repository_memory `gcc init`"),
        ("run `git fetch --unshallow`", "run `git fetch --unshallow`"),
    ] {
        assert_eq!(for_tools(hint), wanted);
    }
}
