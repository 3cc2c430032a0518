//! Tells which older encoding a text is in, and whether that is sure.
//!
//! chardetng always names one, however little it has to go on. With a few accents it often takes
//! Western text for Central European, and with a few words of any other script, for anything.

use std::collections::HashSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GB18030, GBK, ISO_2022_JP, WINDOWS_1250, WINDOWS_1252};

/// More than this does not change a guess, and only slows it.
const SAMPLE_BYTES: usize = 32 << 10;
/// How many different characters outside ASCII make a guess sure, in a script other than Latin.
const ENOUGH_CHARACTERS: usize = 10;
/// How many different words that Windows-1252 would spell otherwise do so in Latin script.
const ENOUGH_WORDS: usize = 3;

/// The letters that Western languages add to ASCII.
const WESTERN_ALPHABETS: [&str; 8] = [
    "àâäçèéêëïñóôöûü",  // loan words in English, and Dutch
    "àâçèéêëîïôùûüÿœæ", // French
    "äöüßé",            // German
    "áéíñóúüºª",        // Spanish
    "áàâãçéêíóôõúüºª",  // Portuguese
    "àèéìíòóùº",        // Italian
    "àçèéíïòóúü",       // Catalan
    "åäæéöø",           // Nordic
];
/// The same for the languages of the other Latin encodings.
const OTHER_ALPHABETS: [&str; 9] = [
    "áčďéěíňóřšťúůýž",   // Czech
    "áäčďéíĺľňóôŕšťúýž", // Slovak
    "ąćęłńóśźż",         // Polish
    HUNGARIAN,
    "čćđšž",             // Croatian and Slovene
    "ăâîşţ",             // Romanian
    "âçğıîöşûüi\u{307}", // Turkish
    "ąčęėįšųūž",         // Lithuanian
    "āčēģīķļņšūž",       // Latvian
];
const HUNGARIAN: &str = "áéíóöőúüű";
/// The signs that can touch a Western word.
const PUNCTUATION: &str = "‘’“”„«»–—…·´•°²®™©\u{a0}\u{ad}";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Guess {
    pub encoding: &'static Encoding,
    pub is_sure: bool,
}

/// For bytes that are not UTF-8.
pub fn guess(bytes: &[u8]) -> Guess {
    let sample = sample(bytes);
    let read_as = |encoding: &'static Encoding| encoding.decode_without_bom_handling(&sample).0;
    let western = read_as(WINDOWS_1252);
    let mut detected = detect(&sample, sample.len() < SAMPLE_BYTES);
    if detected == WINDOWS_1252 && is_hungarian(&read_as(WINDOWS_1250), &western) {
        detected = WINDOWS_1250;
    }
    let text = read_as(detected);
    if is_western(&western, &text) {
        return Guess { encoding: WINDOWS_1252, is_sure: true };
    }
    let is_sure = is_convincing(&text, &western);
    // GB18030 adds characters to GBK, and is detected as it.
    if detected == GBK && GBK.encode(&GBK.decode_without_bom_handling(bytes).0).2 {
        return Guess { encoding: GB18030, is_sure };
    }
    Guess { encoding: detected, is_sure }
}

/// Whether to take the Windows-1252 reading, whatever the `detected` one is.
fn is_western(western: &str, detected: &str) -> bool {
    let oddness = share_of_words(western, is_odd);
    if detected == western {
        let is_sparse = |word: &str| word.chars().filter(|c| !c.is_ascii()).count() == 1 && !has_rarity(word);
        oddness <= 0.25 || share_of_words(western, is_sparse) == 1.0
    } else if !is_latin(detected) {
        oddness == 0.0
    } else if fits_one(&OTHER_ALPHABETS, detected) && differing_words(detected, western) > 0 {
        oddness == 0.0 && fits_one(&WESTERN_ALPHABETS, western)
    } else {
        oddness <= 0.1
    }
}

/// It differs from Western text in two letters only, and is often taken for it.
fn is_hungarian(central: &str, western: &str) -> bool {
    central.contains(['á', 'é']) && fits_one(&[HUNGARIAN], central) && !fits_one(&WESTERN_ALPHABETS, western)
}

/// Whether the `detected` reading rests on enough text, and looks like language.
fn is_convincing(detected: &str, western: &str) -> bool {
    if is_latin(detected) {
        let needed = if fits_one(&OTHER_ALPHABETS, detected) { ENOUGH_WORDS } else { 4 * ENOUGH_WORDS };
        return differing_words(detected, western) >= needed;
    }
    let characters: HashSet<char> = detected.chars().filter(|character| !character.is_ascii()).collect();
    let is_garbled = |word: &str| changes_case(word) || has_final_letter_inside(word);
    characters.len() >= ENOUGH_CHARACTERS && share_of_words(detected, is_garbled) <= 0.2
}

/// ISO-2022-JP uses only ASCII bytes, so it would pass for UTF-8.
pub fn is_iso_2022_jp(text: &str) -> bool {
    text.contains("\x1b$B") && text.is_ascii() && detect(text.as_bytes(), true) == ISO_2022_JP
}

fn detect(bytes: &[u8], is_whole: bool) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
    detector.feed(bytes, is_whole);
    detector.guess(None, Utf8Detection::Deny)
}

/// The lines that tell anything, so that an edit to the others cannot change the guess.
fn sample(bytes: &[u8]) -> Vec<u8> {
    let mut sample = Vec::new();
    for line in bytes.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii()) {
        sample.extend_from_slice(line);
        sample.push(b'\n');
        if sample.len() >= SAMPLE_BYTES {
            break;
        }
    }
    sample
}

fn accented_words(text: &str) -> HashSet<&str> {
    text.split(|character: char| !character.is_alphabetic()).filter(|word| !word.is_ascii()).collect()
}

fn differing_words(text: &str, other: &str) -> usize {
    accented_words(text).difference(&accented_words(other)).count()
}

fn is_latin(text: &str) -> bool {
    // Greek is the first of the other scripts.
    text.chars().all(|character| character < '\u{370}' || !character.is_alphabetic())
}

fn fits_one(alphabets: &[&str], text: &str) -> bool {
    let letters: HashSet<char> =
        text.chars().filter(|&character| is_accented(character)).flat_map(char::to_lowercase).collect();
    alphabets.iter().any(|alphabet| letters.iter().all(|&letter| alphabet.contains(letter)))
}

fn is_accented(character: char) -> bool {
    !character.is_ascii() && character.is_alphabetic() && character != 'µ'
}

/// Of the words that are not ASCII, the share that pass `test`.
fn share_of_words(text: &str, test: impl Fn(&str) -> bool) -> f32 {
    let is_gap = |character: char| {
        PUNCTUATION.contains(character) || character.is_ascii() && !character.is_ascii_alphabetic()
    };
    let words: Vec<&str> = text.split(is_gap).filter(|word| !word.is_ascii()).collect();
    words.iter().filter(|word| test(word)).count() as f32 / words.len().max(1) as f32
}

/// Other encodings, read as Windows-1252, give heaps of accents, and signs among letters.
fn is_odd(word: &str) -> bool {
    let characters: Vec<char> = word.trim_start_matches(['¿', '¡']).chars().collect();
    let is_sign = |character: &char| !character.is_alphabetic();
    if has_rarity(word) {
        return true;
    }
    if ["çà", "þá", "þú", "þó", "m³", "cm³"].contains(&word.to_lowercase().as_str()) {
        return false;
    }
    if !characters.iter().any(char::is_ascii) {
        // One character, or a rule that is drawn with one sign.
        return characters.windows(2).any(|pair| pair[0] != pair[1] || !is_sign(&pair[0]));
    }
    let has_sign = characters.iter().any(|character| is_sign(character) && !"€×".contains(*character));
    let has_heap = characters.windows(4).any(|run| run.iter().all(|character| !character.is_ascii()));
    has_sign || has_heap || changes_case(word)
}

/// Western text has next to none of these, and Shift_JIS is full of their bytes.
fn has_rarity(word: &str) -> bool {
    word.chars().any(|character| character.is_control() || "ƒˆ".contains(character))
}

fn changes_case(word: &str) -> bool {
    let mut pairs = word.chars().zip(word.chars().skip(1));
    pairs.any(|(first, second)| first.is_lowercase() && second.is_uppercase() && is_accented(second))
}

/// Cyrillic in lower case can be taken for Hebrew, where these letters only ever end a word.
fn has_final_letter_inside(word: &str) -> bool {
    word.chars().rev().skip(1).any(|letter| "ךםןףץ".contains(letter))
}
