//! Generated notes whose structure is known from how they were made, and not from spren's parser.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Headings that a careless comparison takes for one another.
pub const NEAR_TWINS: [&str; 10] =
    ["C", "C#", "C++", "v1.0", "v10", "Notes", "Notes?", "A-1", "A1", "Issue #12"];
const KANBAN_FOOTER: &str = "%% kanban:settings\n```\n{\"kanban-plugin\":\"board\"}\n```\n%%";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Block {
    Paragraph,
    WithId,
    Callout,
    Quote,
    Math,
    Comment,
    HtmlComment,
    Code,
    Table,
    NestedList,
}

impl Block {
    /// Its lines, which hold `word`. Many hide something that looks like a heading.
    pub fn text(self, word: &str) -> String {
        match self {
            Self::Paragraph => format!("{word} is décor\nfrom 東京"),
            Self::WithId => format!("{word} ^{word}"),
            Self::Callout => format!("> [!note] {word}\n> ## C\n> inside"),
            Self::Quote => format!("> {word}"),
            Self::Math => format!("$$\n{word}\n=\nb\n$$"),
            Self::Comment => format!("%%\n## Notes\n{word}\n%%"),
            Self::HtmlComment => format!("<!--\n## v10\n{word}\n-->"),
            Self::Code => format!("```sh\n# {word}\n```"),
            Self::Table => format!("| a | b |\n|---|---|\n| {word} | 2 |"),
            Self::NestedList => format!("- {word}\n  - deeper\n\n    ## A1\n- last"),
        }
    }

    /// Whether `next` would become part of this block if no blank line came between them.
    pub fn would_absorb(self, next: Self) -> bool {
        use Block::*;
        match self {
            Callout | Quote => matches!(next, Paragraph | WithId | Callout | Quote | Table),
            Table | NestedList | WithId => matches!(next, Paragraph | WithId | Table),
            _ => false,
        }
    }
}

pub fn block() -> impl Strategy<Value = Block> {
    use Block::*;
    select(vec![Paragraph, WithId, Callout, Quote, Math, Comment, HtmlComment, Code, Table, NestedList])
}

#[derive(Debug, Clone)]
pub struct Section {
    pub level: usize,
    pub heading: &'static str,
    pub blocks: Vec<Block>,
}

#[derive(Debug, Clone)]
pub struct Note {
    pub sections: Vec<Section>,
    pub has_footer: bool,
}

impl Note {
    /// The note in parts, between which go blank lines. Each part has the index of its section.
    pub fn parts(&self) -> Vec<(Option<usize>, String)> {
        let mut parts = vec![(None, "---\n# kept\nk:  'old'\n---".to_owned())];
        for (nth, section) in self.sections.iter().enumerate() {
            parts.push((Some(nth), format!("{} {}", "#".repeat(section.level), section.heading)));
            let blocks = section.blocks.iter().enumerate();
            parts.extend(blocks.map(|(at, block)| (Some(nth), block.text(&format!("s{nth}b{at}")))));
        }
        parts.extend(self.has_footer.then(|| (None, KANBAN_FOOTER.to_owned())));
        parts
    }

    pub fn text(&self) -> String {
        joined(&self.parts()) + "\n"
    }

    /// The indexes of a section and of those within it.
    pub fn span(&self, nth: usize) -> std::ops::Range<usize> {
        let within = self.sections[nth + 1..].iter().take_while(|next| next.level > self.sections[nth].level);
        nth..nth + 1 + within.count()
    }
}

pub fn joined(parts: &[(Option<usize>, String)]) -> String {
    parts.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join("\n\n")
}

pub fn note() -> impl Strategy<Value = Note> {
    let headings = subsequence(NEAR_TWINS.to_vec(), 2..7).prop_shuffle();
    let contents = prop::collection::vec((2..4usize, prop::collection::vec(block(), 1..4)), 7);
    (headings, contents, any::<bool>()).prop_map(|(headings, contents, has_footer)| {
        let sections = headings.into_iter().zip(contents);
        Note {
            sections: sections.map(|(heading, (level, blocks))| Section { level, heading, blocks }).collect(),
            has_footer,
        }
    })
}

/// Runs `check` on the same `cases` inputs every time, and shows the smallest that fails.
#[track_caller]
pub fn for_all<S: Strategy>(cases: u32, inputs: S, check: impl Fn(S::Value)) {
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 100, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&inputs, |input| {
        check(input);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
