//! Letters as people type them when they search.

use unicode_normalization::UnicodeNormalization;

/// `word` in lower case, without the marks that a keyboard or a hurried writer leaves out.
pub fn folded(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase();
    }
    let mut plain = String::with_capacity(word.len());
    for letter in word.nfkd().flat_map(char::to_lowercase) {
        match letter {
            // `й` and `ї` are letters of their own.
            '\u{306}' if plain.ends_with('и') => plain.push(letter),
            '\u{308}' if plain.ends_with('і') => plain.push(letter),
            _ if is_optional_mark(letter) => {}
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'þ' => plain.push_str("th"),
            _ => plain.push(plain_letter(letter)),
        }
    }
    // What is left of a word that is nothing but marks must still be a word.
    if plain.is_empty() { word.to_owned() } else { plain.nfc().collect() }
}

/// Accents, Hebrew points, and Arabic vowel signs and the stretching stroke.
fn is_optional_mark(mark: char) -> bool {
    matches!(mark, '\u{300}'..='\u{36f}' | '\u{591}'..='\u{5c7}' | '\u{640}' | '\u{64b}'..='\u{65f}' | '\u{670}')
}

/// For the letters that Unicode does not take apart.
fn plain_letter(letter: char) -> char {
    match letter {
        'ø' => 'o',
        'ł' => 'l',
        'đ' | 'ð' => 'd',
        'ħ' => 'h',
        'ı' => 'i',
        'ς' => 'σ',
        'ґ' => 'г',
        'ى' | 'ی' => 'ي',
        'ک' => 'ك',
        'ァ'..='ヶ' => char::from_u32(letter as u32 - ('ァ' as u32 - 'ぁ' as u32)).unwrap_or(letter),
        _ => letter,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_found_as_it_is_typed() {
        let pairs = "Straße strasse,Łódź lodz,Tromsø tromso,cœur coeur,İstanbul istanbul,ılık ILIK,Đà da,ёлка ЕЛКА,\
            замо́к замок,Οδός ΟΔΟΣ,שָׁלוֹם שלום,أَحْمَد احمد,ＡＰＩ api,ﬁle file,ｶﾞ ガ,ガ が";
        for (written, typed) in pairs.split(',').filter_map(|pair| pair.split_once(' ')) {
            assert_eq!(folded(written), folded(typed), "{written}");
        }
        for (one, other) in [("мой", "мои"), ("が", "か"), ("काम", "कम"), ("한", "하")] {
            assert_ne!(folded(one), folded(other));
        }
    }
}
