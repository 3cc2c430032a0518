//! A file's bytes to text with `\n` line ends, and edited text back to the file's own form.

use std::borrow::Cow;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use similar::DiffOp;
use spren_protocol::{Error, Result};

use super::{Flaw, merge};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Charset {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    Windows1252,
    /// Readable in part, but it would not come back byte for byte.
    Damaged,
}

/// A file's text, and what is needed to write it back as it was.
#[derive(Debug, Clone)]
pub struct Decoded {
    pub text: String,
    charset: Charset,
    bom: bool,
    /// Each line's ending in the file. Empty if all are `\n`.
    endings: Vec<&'static str>,
}

impl Decoded {
    pub fn new(bytes: &[u8]) -> Self {
        let (charset, bom, raw) = decode(bytes);
        let (text, endings) = normalise(raw);
        Self { text, charset, bom, endings }
    }

    /// What `doctor` should say about the encoding, if anything.
    pub fn flaw(&self) -> Option<Flaw> {
        match self.charset {
            Charset::Damaged => Some(Flaw::new("encoding", damaged())),
            Charset::Windows1252 => Some(Flaw::new(
                "encoding",
                Error::invalid(
                    "not UTF-8, so read as Windows-1252",
                    "if its accents look wrong, save it as UTF-8",
                ),
            )),
            _ => None,
        }
    }

    /// The bytes of `edited` in this file's encoding. Lines that were there keep their endings.
    pub fn encode(&self, edited: &str) -> Result<Vec<u8>> {
        let mut text = self.restore_endings(edited);
        if self.bom {
            text.to_mut().insert(0, '\u{feff}');
        }
        match self.charset {
            Charset::Utf8 => Ok(text.into_owned().into_bytes()),
            Charset::Utf16 { big_endian } => {
                let order = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                Ok(text.encode_utf16().flat_map(order).collect())
            }
            Charset::Windows1252 => match WINDOWS_1252.encode(&text) {
                (bytes, _, false) => Ok(bytes.into_owned()),
                _ => Err(unencodable(&text)),
            },
            Charset::Damaged => Err(damaged()),
        }
    }

    fn restore_endings<'a>(&self, edited: &'a str) -> Cow<'a, str> {
        let Some(&first) = self.endings.first() else { return edited.into() };
        if self.endings.iter().all(|&ending| ending == first) {
            return edited.replace('\n', first).into();
        }
        let old: Vec<&str> = self.text.split('\n').collect();
        let new: Vec<&str> = edited.split('\n').collect();
        let mut restored = String::with_capacity(edited.len() + new.len());
        for change in merge::changes(&old, &new) {
            let before = change.old_range();
            for (nth, line) in change.new_range().enumerate() {
                // A new line ends as the one that it replaces, or else as the one above it.
                let model = match change {
                    DiffOp::Insert { .. } => before.start.saturating_sub(1),
                    _ => (before.start + nth).min(before.end - 1),
                };
                restored.push_str(new[line]);
                if line + 1 < new.len() {
                    restored.push_str(self.endings[model.min(self.endings.len() - 1)]);
                }
            }
        }
        restored.into()
    }
}

/// Text that a caller sent, with `\n` line ends and no byte-order mark.
pub fn tidy(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n")
}

fn decode(bytes: &[u8]) -> (Charset, bool, String) {
    let marked = encoding_rs::Encoding::for_bom(bytes);
    let content = &bytes[marked.map_or(0, |(_, length)| length)..];
    let encoding = marked.map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let (charset, text) = match encoding {
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => {
            let (text, malformed) = encoding.decode_without_bom_handling(content);
            (
                if malformed {
                    Charset::Damaged
                } else {
                    Charset::Utf16 { big_endian: encoding == UTF_16BE }
                },
                text,
            )
        }
        _ => match std::str::from_utf8(content) {
            Ok(text) => (Charset::Utf8, text.into()),
            Err(_) if marked.is_some() || is_mostly_utf8(content) => {
                (Charset::Damaged, String::from_utf8_lossy(content))
            }
            Err(_) => (Charset::Windows1252, WINDOWS_1252.decode_without_bom_handling(content).0),
        },
    };
    (charset, marked.is_some(), text.into_owned())
}

/// Latin text in UTF-16 has a zero in every other byte, which no other text has.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let sample = &bytes[..bytes.len().min(512)];
    let zeros = |parity: usize| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0) * 4 > sample.len(), zeros(1) * 4 > sample.len()) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        let accents = chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        (valid + accents, invalid + usize::from(!chunk.invalid().is_empty()))
    });
    valid >= invalid
}

fn normalise(raw: String) -> (String, Vec<&'static str>) {
    if !raw.contains('\r') {
        return (raw, Vec::new());
    }
    if !raw.contains('\n') {
        return (raw.replace('\r', "\n"), vec!["\r"]);
    }
    let ending = |(at, _): (usize, &str)| if raw[..at].ends_with('\r') { "\r\n" } else { "\n" };
    (raw.replace("\r\n", "\n"), raw.match_indices('\n').map(ending).collect())
}

fn damaged() -> Error {
    Error::invalid(
        "some bytes are not valid in the file's encoding, so an edit could mangle it",
        "open it in an editor, mend the odd characters and save it as UTF-8",
    )
}

fn unencodable(text: &str) -> Error {
    let fits = |character: &char| !WINDOWS_1252.encode(character.encode_utf8(&mut [0; 4])).2;
    let character = text.chars().find(|character| !fits(character)).unwrap_or_default();
    Error::invalid(
        format!("the file is in Windows-1252, which cannot hold {character:?}"),
        "save the file as UTF-8, or leave that character out",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixed_line_ends_stay_with_their_lines() {
        let file = Decoded::new(b"a\r\nb\nc\r\nd");
        assert_eq!(file.text, "a\nb\nc\nd");
        assert_eq!(file.encode("a\nnew\nb\nc\nd").unwrap(), b"a\r\nnew\r\nb\nc\r\nd");
    }

    #[test]
    fn a_stray_byte_in_utf8_is_readable_but_not_editable() {
        let file = Decoded::new(b"caf\xc3\xa9 \xff");
        assert_eq!(file.text, "café \u{fffd}");
        assert!(file.encode("x").is_err());
    }
}
