//! The commands in their groups, each with an example, for help, the man page and the reference.

use std::fmt::Write;

use clap::{Arg, Command, CommandFactory};
use clap_mangen::Man;
use spren_protocol::{Error, Result};

use super::Cli;

/// Each example starts with the command that it is for.
const GROUPS: [(&str, &[&str]); 6] = [
    (
        "The daemon",
        &[
            "demo",
            "init ~/notes --layout working-memory",
            "start",
            "status",
            "stop",
            "vaults",
            "daemon --vault ~/notes",
            "service install",
            "doctor --fix --dry-run",
            "jobs run idle",
            "events",
        ],
    ),
    (
        "Reading",
        &[
            "search glaze crawling tag:studio",
            r#"recall "why did we replace the probe?" --budget 400"#,
            "context",
            r#"read Kiln --section "Key Decisions""#,
            "ls Studio",
            "tags",
            "recent --days 3",
            "links Kiln --depth 2 --format mermaid",
            r#"query 'TABLE status FROM #project SORT file.name'"#,
            "tasks glaze --due tomorrow",
            "idle",
            r#"route "time for a check-in""#,
        ],
    ),
    (
        "Writing",
        &[
            "write Notes/Kiln.md --base 3f9a1c0e7b2d4a65",
            r#"patch Kiln --find "cone 6" --with "cone 8" --set status=active"#,
            r#"new idea "Ash glaze" --link Kiln"#,
            r#"remember "Decided to fire on Fridays""#,
            "forget fire on Fridays",
            r#"record decision Kiln "Type S probe" --rationale "type K drifts""#,
            r#"task add "Order clay" --due tomorrow"#,
            "snooze 5c1e09ab --days 14",
            "move Kiln Studio/Kiln.md",
            r#"rename "Kiln#Log" Firings"#,
            "archive Kiln",
            "apply check-in.json",
            "compact --dry-run",
            "resolve 7d40c2f1 --merge",
            "review accept 91be33d0",
            "ui idle",
            "log --limit 5",
            "undo",
        ],
    ),
    (
        "Second brain",
        &[
            r#"protocol add check-in "Ask about sleep""#,
            "flag auto_archive false",
            "inbox-rule '#recipe' Notes/Resources",
        ],
    ),
    (
        "Memory in a repository",
        &[
            r#"git-notes remember "Chose SQLite for the cache" -i h"#,
            r#"gcc commit "Probe calibrated""#,
            "memory-graph set repo:kiln lang=Rust",
            "projects",
        ],
    ),
    ("Agents and shells", &["setup claude", "mcp", "hook", "completions zsh", "man"]),
];

/// What the help shows first.
const MOST_USED: [&str; 12] =
    ["init", "setup", "search", "recall", "read", "ls", "remember", "forget", "patch", "tasks", "ui", "undo"];

fn name_of(example: &str) -> &str {
    example.split(' ').next().unwrap_or_default()
}

fn about(command: &Command) -> String {
    command.get_about().map(ToString::to_string).unwrap_or_default()
}

/// The command line with its examples. Its help describes the commands that are used most, and names the others.
pub fn command() -> Command {
    let mut command = Cli::command();
    for example in GROUPS.iter().flat_map(|(_, examples)| *examples) {
        command = command
            .mut_subcommand(name_of(example), |own| own.after_help(format!("Example:\n  spren {example}")));
    }
    let style = command.get_styles().get_header().to_owned();
    let mut listing = format!("{style}Most used:{style:#}\n");
    for own in MOST_USED.iter().filter_map(|name| command.find_subcommand(name)) {
        writeln!(listing, "  {:<10} {}", own.get_name(), about(own)).ok();
    }
    listing += "\n`spren help COMMAND` shows a command's options and an example.\n\n";
    for (group, examples) in GROUPS {
        let others: Vec<&str> = examples
            .iter()
            .map(|example| name_of(example))
            .filter(|name| !MOST_USED.contains(name))
            .collect();
        writeln!(listing, "{style}{group}:{style:#}\n  {}", others.join(", ")).ok();
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{listing}\n{style}Options:{style:#}\n{{options}}"
    ))
}

/// With every command's arguments defined, but without the options that all of them share.
fn built() -> Command {
    let mut command = command()
        .mut_args(|argument| argument.global(false))
        .disable_help_subcommand(true)
        .disable_help_flag(true)
        .disable_version_flag(true);
    command.build();
    command
}

/// One page: the options for every command, then each command with its own.
pub fn man_page() -> Result<String> {
    let mut page = Vec::new();
    let mut render = || {
        let top = Man::new(command());
        let command = built();
        top.render_title(&mut page)?;
        top.render_name_section(&mut page)?;
        top.render_synopsis_section(&mut page)?;
        top.render_options_section(&mut page)?;
        let nested = |own: &Command| {
            own.get_subcommands()
                .map(|inner| (format!("{} {}", own.get_name(), inner.get_name()), inner.clone()))
                .collect::<Vec<_>>()
        };
        for (name, own) in command
            .get_subcommands()
            .flat_map(|own| [(own.get_name().to_owned(), own.clone())].into_iter().chain(nested(own)))
        {
            let mut options = Vec::new();
            Man::new(own.clone()).render_options_section(&mut options)?;
            let options = String::from_utf8_lossy(&options)
                .split_once(".SH OPTIONS\n")
                .map(|(_, options)| options.to_owned());
            page.extend(
                format!(".SH \"spren {name}\"\n{}.\n{}", about(&own), options.unwrap_or_default()).bytes(),
            );
        }
        std::io::Result::Ok(())
    };
    render().map_err(Error::internal)?;
    Ok(String::from_utf8_lossy(&page).into_owned())
}

/// docs/commands.md.
pub fn reference() -> String {
    let command = built();
    let mut page = String::from(
        "# Commands\n\nThis page is the output of `spren man --markdown`. Replies and exit codes are in [protocol.md](protocol.md).\n\n",
    );
    page += "NOTE is a vault path or a name as in a wikilink. Lines count from 1. A token is an estimate: four ASCII\ncharacters, or one other character.\n\n## Options for every command\n\n";
    page += &options(&command);
    for (group, examples) in GROUPS {
        writeln!(page, "## {group}\n").ok();
        for (example, own) in
            examples.iter().filter_map(|example| Some((example, command.find_subcommand(name_of(example))?)))
        {
            writeln!(
                page,
                "### {}\n\n{}.\n\n```sh\nspren {example}\n```\n\n{}",
                own.get_name(),
                about(own),
                options(own).trim_end()
            )
            .ok();
            for inner in own.get_subcommands() {
                let aliases: String =
                    inner.get_visible_aliases().map(|alias| format!(" (`{alias}`)")).collect();
                write!(
                    page,
                    "\n**{} {}**{aliases}: {}.\n\n{}",
                    own.get_name(),
                    inner.get_name(),
                    about(inner),
                    options(inner)
                )
                .ok();
            }
            page.push('\n');
        }
    }
    page.split("\n\n").map(str::trim).filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
        + "\n"
}

fn options(command: &Command) -> String {
    let row = |argument: &Arg| {
        let takes_value = argument.get_action().takes_values();
        let value = argument
            .get_value_names()
            .map_or_else(|| argument.get_id().to_string().to_uppercase(), |names| names[0].to_string());
        let flags = argument
            .get_short()
            .map(|short| format!("-{short}"))
            .into_iter()
            .chain(argument.get_long().map(|long| format!("--{long}")));
        let usage =
            [flags.collect::<Vec<_>>().join(", "), if takes_value { value } else { String::new() }].join(" ");
        let choices: Vec<String> =
            argument.get_possible_values().iter().map(|choice| choice.get_name().to_owned()).collect();
        let choices = if takes_value && !choices.is_empty() && !argument.is_hide_possible_values_set() {
            format!(": {}", choices.join(", "))
        } else {
            String::new()
        };
        let default = match argument.get_default_values().first() {
            Some(default) if takes_value => format!(" [default: {}]", default.display()),
            _ => String::new(),
        };
        format!(
            "| `{}` | {}{choices}{default} |\n",
            usage.trim(),
            argument.get_help().map(ToString::to_string).unwrap_or_default(),
        )
    };
    let rows: String = command.get_arguments().filter(|argument| !argument.is_hide_set()).map(row).collect();
    if rows.is_empty() { rows } else { format!("| Argument | Meaning |\n|---|---|\n{rows}\n") }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn every_command_has_a_group_and_an_example_that_parses() {
        Cli::command().debug_assert();
        let examples: Vec<&str> = GROUPS.iter().flat_map(|(_, examples)| examples.iter().copied()).collect();
        for command in Cli::command().get_subcommands() {
            let example = examples
                .iter()
                .find(|example| name_of(example) == command.get_name())
                .unwrap_or_else(|| panic!("{} has no example", command.get_name()));
            Cli::try_parse_from(shlex::split(&format!("spren {example}")).unwrap()).unwrap();
        }
    }
}
