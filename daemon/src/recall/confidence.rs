//! How sure a match is: sure enough to be offered to an agent that did not ask, or too poor to fill a budget.

use super::question::{Term, Terms};
use super::rank::{Candidate, Ranking};
use super::units::Kind;

/// A name from code that no more notes than this have is enough of a match by itself.
const RARE_IN_NOTES: usize = 3;
/// What is given of a guess at a question that nothing seems to answer.
const DOUBTFUL_TOKENS: usize = 150;
const NEAR_IN_MEANING: f32 = 0.5;

/// The terms that are not mere conversation.
fn telling(ranking: &Ranking<'_>) -> Terms {
    ranking.question.those(|_| true) & !ranking.question.chatter
}

/// Less than `budget` if no stretch of any note has much of the question.
pub fn budget_for(ranking: &Ranking<'_>, budget: usize) -> usize {
    let telling = telling(ranking);
    // A small vault lacks many words of a question that it answers, and a large one has many by chance.
    let for_size = 0.2 * (ranking.documents as f32 / 200.0).log10().clamp(0.0, 1.5);
    let rare = ranking.question.those(|term| term.frequency <= RARE_IN_NOTES);
    let is_answered = |candidate: &Candidate<'_>, nth: usize| {
        let stretch = nth.saturating_sub(2)..candidate.units.len().min(nth + 2);
        // A guess or a synonym helps to rank, but is little sign that the question is answered.
        let sureness =
            |(presence, term): (f32, &Term)| presence * presence * if term.is_guess { 0.75 } else { 1.0 };
        let presence: Vec<f32> =
            candidate.presence_in(stretch).zip(&ranking.question.terms).map(sureness).collect();
        let present = presence.iter().enumerate().filter(|(term, _)| telling & 1 << term != 0);
        let count: f32 = present.clone().map(|(_, presence)| presence).sum();
        let share = present.map(|(term, presence)| presence * ranking.share(1 << term)).sum::<f32>()
            / ranking.share(telling);
        let is_by_chance = count < 1.2
            && presence.iter().enumerate().all(|(term, presence)| *presence < 1.0 || rare & 1 << term == 0);
        let needed = for_size
            + if count >= 2.5 {
                0.1
            } else if is_by_chance {
                0.55
            } else {
                0.3
            };
        share >= needed || candidate.units[nth].meaning >= NEAR_IN_MEANING
    };
    let has_answer = |candidate: &Candidate<'_>| {
        (0..candidate.units.len()).any(|nth| candidate.units[nth].score > 0.0 && is_answered(candidate, nth))
    };
    // A word or two are a topic, and no question that could go unanswered.
    let is_topic =
        ranking.question.terms.len() <= 2 && ranking.question.terms.iter().all(|term| term.frequency > 0);
    let is_sure = is_topic
        || ranking.question.asks_for_session
        || (telling != 0 && ranking.candidates.iter().any(has_answer));
    if is_sure { budget } else { budget.min(DOUBTFUL_TOKENS) }
}

/// Tells the matches that are sure enough to be offered unasked.
pub struct Judge<'a> {
    ranking: &'a Ranking<'a>,
    telling: Terms,
    /// Those that few notes have, unlike `test` and `file`.
    specific: Terms,
    guessed: Terms,
    identifiers: Terms,
    rare_identifiers: Terms,
}

impl<'a> Judge<'a> {
    pub fn new(ranking: &'a Ranking<'a>) -> Self {
        let question = &ranking.question;
        let is_identifier = |term: &Term| term.is_identifier() && !term.is_guess;
        // The index also counts the notes that have its parts as plain words.
        let is_rare = |term: &Term| {
            let having =
                ranking.candidates.iter().filter(|candidate| candidate.text.contains(&term.written)).count();
            term.frequency <= RARE_IN_NOTES || (1..=RARE_IN_NOTES).contains(&having)
        };
        Self {
            ranking,
            telling: telling(ranking),
            specific: question.those(|term| term.frequency <= RARE_IN_NOTES.max(ranking.documents / 8)),
            guessed: question.those(|term| term.is_guess),
            identifiers: question.those(is_identifier),
            rare_identifiers: question.those(|term| is_identifier(term) && is_rare(term)),
        }
    }

    /// By unit: whether it has enough of the question, with its headings and its note's name.
    pub fn sure_units(&self, candidate: &Candidate<'_>) -> Vec<bool> {
        // An archived session is the only home of all that compaction did not file.
        let document = candidate.document;
        let is_offered = !document.is_preloaded && (!document.archived || document.is_kind("session"));
        let spelled = self.spelled_in(candidate);
        let is_sure = |own: Terms| {
            self.ranking.question.asks_for_session
                || own & spelled & self.rare_identifiers != 0
                || self.is_enough((own | candidate.name_terms) & self.telling, spelled, candidate)
        };
        let units = candidate.units.iter();
        units
            .map(|unit| is_offered && unit.kind != Kind::Aside && is_sure(unit.terms | unit.heading_terms))
            .collect()
    }

    /// An identifier counts as two words. A guess counts as half of one, unless all the rest is there.
    fn is_enough(&self, terms: Terms, spelled: Terms, candidate: &Candidate<'_>) -> bool {
        let share = self.ranking.share(terms) / self.ranking.share(self.telling).max(f32::MIN_POSITIVE);
        let doubtful =
            if terms == self.telling { 0 } else { (terms & self.guessed).count_ones().div_ceil(2) };
        let words = terms.count_ones() + (terms & spelled).count_ones() - doubtful;
        match words {
            0 => false,
            1 | 2 if terms & (self.specific | spelled) == 0 => false,
            1 => terms == self.telling && candidate.name_terms & terms & !self.guessed != 0,
            2 => share >= 0.6,
            3 => share >= 0.4,
            _ => share >= 0.3,
        }
    }

    /// The identifiers that the note has as they were written, and not only as plain words in a row.
    fn spelled_in(&self, candidate: &Candidate<'_>) -> Terms {
        if self.identifiers == 0 {
            return 0;
        }
        let text = candidate.text.to_lowercase();
        self.identifiers & self.ranking.question.those(|term| text.contains(&term.written.to_lowercase()))
    }
}
