//! A file's bytes to text with `\n` line ends, and edited text back to the file's own form.

mod legacy;

use std::borrow::Cow;

use encoding_rs::{Encoding, ISO_2022_JP, UTF_16BE, UTF_16LE};
use similar::DiffOp;
use spren_protocol::{Error, Result};

use super::{Flaw, merge};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Charset {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    /// One of the encodings from before Unicode.
    Legacy(&'static Encoding),
    /// Read in this one, but only as a guess.
    Unsure(&'static Encoding),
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
            Charset::Unsure(encoding) => Some(Flaw::new("encoding", unsure(encoding))),
            Charset::Legacy(encoding) => Some(Flaw::new(
                "encoding",
                Error::invalid(
                    format!("not UTF-8, so read as {}", name(encoding)),
                    "if its letters look wrong, save it as UTF-8",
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
            Charset::Legacy(encoding) => encode_legacy(encoding, &text),
            Charset::Unsure(encoding) => Err(unsure(encoding)),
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
    let marked = Encoding::for_bom(bytes);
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
            Ok(text) if legacy::is_iso_2022_jp(text) => decode_legacy(ISO_2022_JP, true, content),
            Ok(text) => (Charset::Utf8, text.into()),
            Err(_) if marked.is_some() || is_mostly_utf8(content) => {
                (Charset::Damaged, String::from_utf8_lossy(content))
            }
            Err(_) => {
                let guess = legacy::guess(content);
                decode_legacy(guess.encoding, guess.is_sure, content)
            }
        },
    };
    (charset, marked.is_some(), text.into_owned())
}

fn decode_legacy<'a>(encoding: &'static Encoding, is_sure: bool, bytes: &'a [u8]) -> (Charset, Cow<'a, str>) {
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    let charset = if malformed {
        Charset::Damaged
    } else if is_sure && encoding.encode(&text).0 == bytes {
        Charset::Legacy(encoding)
    } else {
        // Also where it has two codes for one character, and the file uses the one that is never written.
        Charset::Unsure(encoding)
    };
    (charset, text)
}

/// Such a file has no mark of its encoding, so the new bytes must be read back as the same text.
fn encode_legacy(encoding: &'static Encoding, text: &str) -> Result<Vec<u8>> {
    let bytes = encoding.encode(text).0;
    if decode(&bytes).2 == text {
        return Ok(bytes.into_owned());
    }
    let name = name(encoding);
    Err(match text.chars().find(|&character| !holds(encoding, character)) {
        Some(character) => Error::invalid(
            format!("the file is in {name}, which cannot hold {character:?}"),
            "save the file as UTF-8, or leave that character out",
        ),
        None => Error::invalid(
            format!("the file is in {name}, and after this edit it would be taken for another encoding"),
            "save the file as UTF-8, then try again",
        ),
    })
}

/// An encoder can also put a like character in its place, as Shift_JIS does for the yen sign.
fn holds(encoding: &'static Encoding, character: char) -> bool {
    let text = character.to_string();
    encoding.decode_without_bom_handling(&encoding.encode(&text).0).0 == text
}

fn name(encoding: &'static Encoding) -> String {
    encoding.name().replace("windows", "Windows")
}

/// Latin text in UTF-16 has a zero in every other byte, which no other text has.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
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

fn unsure(encoding: &'static Encoding) -> Error {
    Error::invalid(
        format!(
            "not UTF-8, and read as {} without being sure of that encoding, so an edit could mangle it",
            name(encoding)
        ),
        "open it in an editor, check its letters and save it as UTF-8",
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

    fn in_encoding(label: &str, text: &str) -> Vec<u8> {
        let (bytes, _, is_lossy) = Encoding::for_label(label.as_bytes()).unwrap().encode(text);
        assert!(!is_lossy, "{label} {text}");
        bytes.into_owned()
    }

    #[test]
    fn a_sentence_is_enough_to_read_and_edit_an_older_encoding() {
        let russian = "Печь нужно нагревать медленно, иначе глазурь потрескается.";
        let japanese = "窯の温度をゆっくり上げないと、釉薬にひびが入ります。";
        let polish = "Piec należy rozgrzewać powoli, bo szkliwo pęknie i będzie trzeba zacząć od nowa.";
        for (label, text) in [
            ("windows-1251", russian),
            ("koi8-r", russian),
            ("ibm866", russian),
            ("iso-8859-5", russian),
            ("shift_jis", japanese),
            ("euc-jp", japanese),
            ("iso-2022-jp", japanese),
            ("gbk", "窑的温度必须慢慢升高，否则釉面会开裂。"),
            ("gb18030", "窑的温度必须慢慢升高，否则釉面会开裂。这是我们今天学到的东西𠮷。"),
            ("big5", "窯的溫度必須慢慢升高，否則釉面會開裂。"),
            ("euc-kr", "가마의 온도는 천천히 올려야 유약이 갈라지지 않습니다."),
            ("windows-1250", polish),
            ("iso-8859-2", polish),
            ("windows-1250", "A kemencét először lassan kell fűteni, különben a hőtől megreped a gyűrű."),
            ("windows-1254", "Fırın yavaş ısıtılmalı, yoksa sır çatlar ve işi baştan yapmak gerekir."),
            ("iso-8859-7", "Το καμίνι πρέπει να ζεσταίνεται αργά, αλλιώς το υάλωμα ραγίζει."),
            ("windows-1255", "יש לחמם את התנור לאט, אחרת הזיגוג ייסדק."),
            ("windows-1256", "يجب تسخين الفرن ببطء وإلا تشقق الطلاء."),
        ] {
            let file = Decoded::new(&in_encoding(label, &format!("{text}\r\n")));
            assert_eq!(file.text, format!("{text}\n"), "{label}");
            let edited = file.encode(&format!("# A\n{text}\n{text}\n")).expect(label);
            assert_eq!(edited, in_encoding(label, &format!("# A\r\n{text}\r\n{text}\r\n")), "{label}");
        }
    }

    #[test]
    fn western_text_stays_windows_1252_however_short() {
        for text in [
            "café",
            "naïve",
            "Zoë",
            "£5",
            "€20",
            "à",
            "it’s",
            "“so” – and…",
            "20°C ±3 µm",
            "½ cup",
            "a÷b",
            "———",
            "crème brûlée",
            "São João",
            "¿Qué año?",
            "Größe",
            "Ångström, piñata and crème",
            "«\u{a0}où\u{a0}?\u{a0}»",
            "però è così",
            "blåbærsyltetøy",
        ] {
            let file = Decoded::new(&in_encoding("windows-1252", text));
            assert_eq!(file.text, text);
            let edited = format!("{text}\nDéjà vu");
            assert_eq!(file.encode(&edited).expect(text), in_encoding("windows-1252", &edited));
        }
    }

    #[test]
    fn a_word_or_two_of_another_encoding_is_not_edited() {
        for (label, text) in [
            ("windows-1251", "да"),
            ("windows-1251", "# Печь"),
            ("koi8-r", "привет"),
            ("gbk", "你好"),
            ("shift_jis", "東京"),
            ("shift_jis", "メモ"),
            ("euc-kr", "가마"),
            ("windows-1250", "Łódź"),
        ] {
            let file = Decoded::new(&in_encoding(label, text));
            assert!(file.encode(&format!("{}\nmore", file.text)).is_err(), "{label} {text}");
            assert!(file.flaw().is_some());
        }
    }

    #[test]
    fn an_edit_that_would_not_read_back_is_refused() {
        let japanese = in_encoding("shift_jis", "窯の温度をゆっくり上げないと、釉薬にひびが入ります。");
        let russian =
            in_encoding("windows-1251", "Печь нужно нагревать медленно, иначе глазурь потрескается.");
        // Shift_JIS has this sign twice, and writes it as 81 E0.
        let with_second_code = [&japanese[..], b"\x87\x90"].concat();
        for (bytes, edited, cause) in [
            (&japanese, "¥100", "cannot hold '¥'"),
            (&russian, "я", "taken for another encoding"),
            (&b"caf\xe9".to_vec(), "Ã©", "taken for another encoding"),
            (&with_second_code, "x", "without being sure"),
        ] {
            let error = Decoded::new(bytes).encode(edited).unwrap_err();
            assert!(error.message.contains(cause), "{edited}: {error}");
        }
    }

    #[test]
    fn a_stray_byte_in_utf8_is_readable_but_not_editable() {
        let file = Decoded::new(b"caf\xc3\xa9 \xff");
        assert_eq!(file.text, "café \u{fffd}");
        assert!(file.encode("x").is_err());
    }
}
