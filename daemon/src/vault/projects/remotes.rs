//! A repository's remotes, each in one form however it is reached. No process is run.

use std::path::Path;

use spren_protocol::discovery;

use crate::store;

/// As `host/owner/name`, or for one on this machine the path of its git folder. `origin` is first.
pub fn of(git_folder: &Path) -> Vec<String> {
    let config = store::read(&git_folder.join("config")).ok().flatten().unwrap_or_default();
    let base = git_folder.parent().unwrap_or(git_folder);
    let normalised =
        |url: &str| hosted(url).unwrap_or_else(|| local(&base.join(url.trim_start_matches("file://"))));
    urls(&String::from_utf8_lossy(&config)).into_iter().map(normalised).collect()
}

fn urls(config: &str) -> Vec<&str> {
    let mut urls = Vec::new();
    let mut remote = None;
    for line in config.lines().map(str::trim) {
        if line.starts_with('[') {
            remote = line.strip_prefix("[remote ").map(|rest| rest.trim_matches(['"', ']']));
        } else if let Some((key, value)) = line.split_once('=')
            && let Some(remote) = remote
            && key.trim().eq_ignore_ascii_case("url")
        {
            urls.push((remote != "origin", value.trim().trim_matches('"')));
        }
    }
    urls.sort_by_key(|(is_other, _)| *is_other);
    urls.into_iter().map(|(_, url)| url).filter(|url| !url.is_empty()).collect()
}

/// Without scheme, user, password and port. `None` for a path on this machine.
fn hosted(url: &str) -> Option<String> {
    let (authority, path) = match url.split_once("://") {
        Some(("file", _)) => return None,
        Some((_, rest)) => rest.split_once('/')?,
        None => url.split_once(':').filter(|(host, _)| !host.contains('/'))?,
    };
    let host = authority.rsplit('@').next()?.split(':').next()?.to_lowercase();
    let host = host.trim_start_matches("www.").trim_start_matches("ssh.");
    // Azure DevOps and Bitbucket Server have these in only one of their two forms.
    let names = path.split('/').filter(|name| !["", "v3", "_git", "scm"].contains(name));
    let path = names.collect::<Vec<_>>().join("/").to_lowercase();
    Some(format!("{host}/{}", path.strip_suffix(".git").unwrap_or(&path)))
}

fn local(path: &Path) -> String {
    let folder = if path.join(".git").exists() { discovery::git_folders(path).1 } else { path.to_owned() };
    folder.canonicalize().unwrap_or(folder).to_string_lossy().into_owned()
}

#[test]
fn every_form_of_an_address_is_one_remote() {
    let forms = [
        "git@github.com:acme/api.git",
        "github.com:/acme/api",
        "https://github.com/Acme/API",
        "https://ada:pw@www.github.com/acme/api.git/",
        "ssh://git@ssh.github.com:443/acme/api.git",
        "git://GitHub.com/acme/api",
    ];
    for url in forms {
        assert_eq!(hosted(url).as_deref(), Some("github.com/acme/api"), "{url}");
    }
    assert_eq!(hosted("git@ssh.dev.azure.com:v3/o/p/r"), hosted("https://o@dev.azure.com/o/p/_git/r"));
    for path in ["/srv/api.git", "../a:b", "file:///srv/api"] {
        assert_eq!(hosted(path), None);
    }
    let config = "[remote \"up\"]\n url = a\n[submodule \"s\"]\n url = b\n[remote \"origin\"]\n\tURL=\"c\"\n";
    assert_eq!(urls(config), ["c", "a"]);
}
