//! Paths as text: their parts, those that stay inside their root, and names that are safe to create.

use spren_protocol::{Error, Result};

const UNPORTABLE: [char; 9] = ['/', '\\', ':', '*', '?', '"', '<', '>', '|'];
const LINK_BREAKING: [char; 4] = ['#', '^', '[', ']'];
const MAX_NAME_BYTES: usize = 240;

pub fn leads_outside(path: &str) -> Error {
    Error::refused(
        format!("{path} leads outside through a symlink"),
        "to allow that, list its target under follow_symlinks in your user settings, and name the vault once with --vault",
    )
}

/// A relative path with `/` and no `.` parts. One that could leave its root is refused.
pub fn normalise(path: &str) -> Result<String> {
    let parts: Vec<&str> = path.split('/').filter(|part| !part.is_empty() && *part != ".").collect();
    if path.starts_with('/') || parts.is_empty() || parts.contains(&"..") || path.contains('\0') {
        return Err(Error::refused(
            format!("`{path}` is not a path inside the vault"),
            "give a relative path without `..`",
        ));
    }
    Ok(parts.join("/"))
}

/// Refuses a file or folder name that some system cannot store, or that no link could name.
pub fn check_new_name(name: &str) -> Result<()> {
    let fault = if let Some(character) = name.chars().find(|&c| is_forbidden(c)) {
        format!("contains {character:?}")
    } else if name.contains("%%") {
        "contains `%%`".to_owned()
    } else if name.is_empty()
        || name.starts_with(['.', ' '])
        || name.ends_with(['.', ' '])
        || stem(name).ends_with(' ')
    {
        "is empty, or starts or ends with a dot or space".to_owned()
    } else if is_device(name) {
        "is a device name on Windows".to_owned()
    } else if name.len() > MAX_NAME_BYTES {
        format!("is over {MAX_NAME_BYTES} bytes long")
    } else if is_sync_copy(name) {
        "looks like a sync tool's conflict copy".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::refused(
        format!("the name `{name}` {fault}"),
        "choose a name that every system can store and link to",
    ))
}

/// Like [`check_new_name`], for a file that comes from `source`. A name that it has already is not
/// new, nor is that name with a number added.
pub fn check_moved_name(name: &str, source: &str) -> Result<()> {
    let old_stem = self::name(source).rsplit_once('.').map_or("", |(stem, _)| stem);
    if source.split('/').any(|old| old == name) {
        return Ok(());
    }
    if !old_stem.is_empty()
        && let Some(added) = name.strip_prefix(old_stem)
        && check_new_name(&format!("x{added}")).is_ok()
        && name.len() <= 255
    {
        return Ok(());
    }
    check_new_name(name)
}

/// `title` as a file name, with a hyphen for each character that a name cannot hold.
pub fn safe_name(title: &str) -> String {
    let name = crate::note::one_line(title).replace(is_forbidden, "-").replace("%%", "-");
    let name = name[..name.floor_char_boundary(MAX_NAME_BYTES / 2)].trim_matches(['.', ' ']);
    if is_device(name) { format!("_{name}") } else { name.to_owned() }
}

/// `title` in lower case, with hyphens between its words.
pub fn slug(title: &str) -> String {
    let folded = crate::note::fold(title)
        .replace(['\'', '’'], "")
        .replace("++", " plus plus ")
        .replace("c#", "c sharp ")
        .replace("f#", "f sharp ");
    safe_name(
        &folded
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("-"),
    )
}

fn is_forbidden(character: char) -> bool {
    UNPORTABLE.contains(&character) || LINK_BREAKING.contains(&character) || character.is_control()
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().to_ascii_uppercase();
    matches!(
        stem.as_bytes(),
        b"CON" | b"PRN" | b"AUX" | b"NUL" | [b'C', b'O', b'M', b'1'..=b'9'] | [b'L', b'P', b'T', b'1'..=b'9']
    )
}

/// Whether a sync tool made this file when two machines changed a note at once.
pub fn is_sync_copy(path: &str) -> bool {
    let name = name(path).to_ascii_lowercase();
    name.contains(".sync-conflict-") || name.contains("conflicted copy")
}

pub fn is_hidden(path: &str) -> bool {
    path.split('/').any(|name| name.starts_with('.'))
}

pub fn name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The folder of `path`; empty at the root.
pub fn folder(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

pub fn join(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") }
}

/// Whether `path` is `folder` or lies in it. The empty folder is the root.
pub fn is_within(path: &str, folder: &str) -> bool {
    folder.is_empty()
        || path.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub fn has_extension(path: &str, extension: &str) -> bool {
    path.rsplit_once('.').is_some_and(|(_, own)| own.eq_ignore_ascii_case(extension))
}

/// Whether a link's target names a kind of file that is not a note. `Node.js` is a fair title.
pub fn names_attachment(target: &str) -> bool {
    const EXTENSIONS: &str = "avif base bmp canvas csv doc docx epub excalidraw flac gif heic html jpeg jpg json key m4a mkv mov \
        mp3 mp4 odt ogg pdf png ppt pptx svg tsv txt wav webm webp xls xlsx xml yaml zip";
    EXTENSIONS.split_whitespace().any(|extension| has_extension(target, extension))
}

/// Whether it is one of Obsidian's own files that are text, but no Markdown.
pub fn is_other_text(path: &str) -> bool {
    has_extension(path, "base") || has_extension(path, "canvas")
}

/// `path` without a `.md` in any case.
pub fn without_md(path: &str) -> &str {
    if has_extension(path, "md") { &path[..path.len() - 3] } else { path }
}

/// A note's name as a link gives it.
pub fn stem(path: &str) -> &str {
    without_md(name(path))
}

/// A note's name in a form that sorts as a person would: by its letters, and by its numbers as numbers.
pub fn in_order(path: &str) -> String {
    let letters: Vec<char> = crate::note::fold(stem(path)).chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let spelled = |run: &[char]| {
        let kept: String = run.iter().filter(|c| c.is_alphanumeric()).collect();
        if run[0].is_ascii_digit() { format!("{kept:0>12}") } else { kept }
    };
    runs.map(spelled).collect()
}
