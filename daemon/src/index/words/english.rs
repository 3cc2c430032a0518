//! What English needs beside its stemmer.

use std::collections::HashMap;
use std::sync::LazyLock;

/// English forms that a stemmer cannot derive, each after its base. Those that are also common
/// words in their own right, such as `left` and `saw`, are left out.
const IRREGULAR: &str = "become became,begin began begun,break broke broken,bring brought,build built,buy bought,\
    catch caught,child children,choose chose chosen,come came,deal dealt,die dying,draw drew drawn,drink drank,\
    drive drove driven,eat ate eaten,feed fed,feel felt,fight fought,find found,fly flew flown,foot feet,\
    forget forgot forgotten,freeze froze frozen,get got gotten,give gave given,go went gone goes,grow grew grown,\
    hang hung,hear heard,hide hid hidden,hold held,keep kept,know knew known,lead led,learn learnt,lie lying,\
    lose lost,make made,man men,mean meant,meet met,mouse mice,pay paid,ride rode ridden,run ran,say said,\
    see seen,seek sought,sell sold,send sent,shoot shot,show shown,sing sang sung,sit sat,sleep slept,\
    speak spoke spoken,spend spent,stand stood,steal stole stolen,stick stuck,swim swam,take took taken,\
    teach taught,tell told,think thought,throw threw thrown,tie tying,tooth teeth,understand understood,\
    wake woke woken,wear wore worn,win won,woman women,write wrote written";

static BASES: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    let families = IRREGULAR.split(',').filter_map(|family| family.split_once(' '));
    families.flat_map(|(base, forms)| forms.split(' ').map(move |form| (form, base))).collect()
});

/// `bought` as `buy`. Any other word stays as it is.
pub(super) fn base(word: &str) -> &str {
    BASES.get(word).copied().unwrap_or(word)
}

/// The first three bytes of every ASCII word that could have this stem; fewer where more could differ.
pub fn beginnings(stem: &str) -> impl Iterator<Item = &[u8]> {
    static STEMMED: LazyLock<Vec<(String, &str)>> =
        LazyLock::new(|| BASES.keys().map(|&form| (super::stem(form), form)).collect());
    // Stemming can change a word's last letter, as in `fly` to `fli`.
    let own = &stem.as_bytes()[..stem.len().saturating_sub(1).clamp(1, 3).min(stem.len())];
    STEMMED.iter().filter(move |(base, _)| base == stem).map(|(_, form)| &form.as_bytes()[..3]).chain([own])
}
