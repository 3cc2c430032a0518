//! The token estimate behind every budget: four ASCII characters, or one other character.

/// The size of `text` in quarter tokens, which add up exactly where rounded tokens would not.
pub fn quarters(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().map(quarters_of).sum() }
}

pub fn count(text: &str) -> usize {
    quarters(text).div_ceil(4)
}

/// The longest start of `text` that fits in `room` quarter tokens.
pub fn prefix(text: &str, room: usize) -> &str {
    let mut used = 0;
    let overflow = text.char_indices().find(|&(_, character)| {
        used += quarters_of(character);
        used > room
    });
    overflow.map_or(text, |(end, _)| &text[..end])
}

/// `text`, shortened with an ellipsis if it exceeds `tokens`.
pub fn clip(text: &str, tokens: usize) -> String {
    if count(text) <= tokens {
        return text.to_owned();
    }
    format!("{}…", prefix(text, tokens.saturating_sub(1) * 4).trim_end())
}

fn quarters_of(character: char) -> usize {
    if character.is_ascii() { 1 } else { 4 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ascii_is_a_quarter_and_the_rest_a_whole_token() {
        assert_eq!(count("abcde"), 2);
        assert_eq!(count("東京ab"), 3);
        assert_eq!(prefix("ab東京", 7), "ab東");
        assert_eq!(clip("one two three", 2), "one…");
    }
}
