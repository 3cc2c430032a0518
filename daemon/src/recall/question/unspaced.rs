//! The words of a question in Chinese, Japanese, Korean or Thai, found without a dictionary.

use super::phrases;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Hiragana,
    Katakana,
    Hangul,
    /// Han characters, and Thai.
    Other,
}

fn kind(character: char) -> Kind {
    match character {
        '\u{3040}'..='\u{309f}' => Kind::Hiragana,
        '\u{30a0}'..='\u{30ff}' | '\u{ff66}'..='\u{ff9f}' => Kind::Katakana,
        '\u{ac00}'..='\u{d7af}' => Kind::Hangul,
        _ => Kind::Other,
    }
}

pub fn has_kana(text: &str) -> bool {
    text.chars().any(|c| matches!(kind(c), Kind::Hiragana | Kind::Katakana))
}

/// What to look for in `run`: a loan word whole, and the rest in overlapping pairs. Grammar is left out.
pub fn pieces(run: &str, is_japanese: bool) -> Vec<String> {
    let mut text = run.to_owned();
    for (_, phrase) in phrases::listed("function") {
        text = text.replace(phrase, " ");
    }
    if !is_japanese {
        text = text.replace("目的", "目\0").replace('的', " ").replace('\0', "的");
    }
    let mut pieces = Vec::new();
    for part in text.split_whitespace() {
        let characters: Vec<char> = without_particle(part).chars().collect();
        for word in characters.chunk_by(|a, b| kind(*a) == kind(*b)) {
            match kind(word[0]) {
                Kind::Hiragana if word.len() < 4 => {}
                Kind::Hiragana => pieces.push(word[1..word.len() - 1].iter().collect()),
                // `サーバー` is also written `サーバ`.
                Kind::Katakana if word.len() > 3 => {
                    pieces.push(word.strip_suffix(&['ー']).unwrap_or(word).iter().collect())
                }
                Kind::Katakana => pieces.push(word.iter().collect()),
                Kind::Hangul | Kind::Other => pieces.extend(pairs(word)),
            }
        }
    }
    pieces
}

pub fn pairs(word: &[char]) -> impl Iterator<Item = String> {
    word.windows(word.len().clamp(1, 2)).map(String::from_iter)
}

fn without_particle(word: &str) -> &str {
    let mut bare = phrases::listed("particle").iter().filter_map(|(_, particle)| word.strip_suffix(particle));
    bare.find(|bare| bare.chars().count() >= 2).unwrap_or(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grammar_is_not_looked_for() {
        for (question, expected) in [
            ("なぜサーバーの接続が切れるのですか", "サーバ 接続 切"),
            ("おにぎりの値段", "にぎり 値段"),
            ("为什么数据库的连接", "数据 据库 连接"),
            ("배포에서", "배포"),
        ] {
            assert_eq!(pieces(question, has_kana(question)).join(" "), expected);
        }
    }
}
