//! Finds access tokens, keys and passwords in text. No I/O.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::{Regex, RegexBuilder};

/// What stands in place of a secret.
pub const MARK: &str = "‹secret›";
/// So much of a secret's start is enough to know it in an excerpt that cut off the rest.
const TELLING_BYTES: usize = 6;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Secret {
    pub range: Range<usize>,
    /// Such as `an access token`.
    pub kind: &'static str,
}

/// The tokens that their issuers mark with a prefix.
const TOKENS: [&str; 26] = [
    r"gh[pousr]_[A-Za-z0-9]{30,}",
    r"github_pat_\w{30,}",
    r"gl(?:pat|rt|dt|ptt)-[\w-]{20,}",
    r"(?:AKIA|ASIA)[A-Z0-9]{16}\b",
    r"sk-(?:ant|proj|svcacct|admin|or)-[\w-]{20,}",
    r"sk-[A-Za-z0-9]{32,}",
    r"[sr]k_(?:live|test)_[A-Za-z0-9]{16,}",
    r"whsec_[A-Za-z0-9+/]{24,}",
    r"(?:xox[abeprs]|xapp)-[0-9][A-Za-z0-9-]{16,}",
    r"hooks\.slack\.com/services/T\w+/B\w+/\w{20,}",
    r"discord(?:app)?\.com/api/webhooks/[0-9]+/[\w-]{30,}",
    r"AIza[\w-]{30,}",
    r"ya29\.[\w-]{30,}",
    r"GOCSPX-[\w-]{24,}",
    r"(?:npm|hf|gsk|sbp|r8|ntn|lin_api)_[A-Za-z0-9]{30,}",
    r"(?:xai|pplx)-[A-Za-z0-9]{40,}",
    r"pypi-AgE[\w-]{30,}",
    r"do[por]_v1_[a-f0-9]{40,}",
    r"shp(?:at|ss|ca|pa)_[a-fA-F0-9]{32,}",
    r"dckr_pat_[\w-]{20,}",
    r"hv[sb]\.[\w-]{24,}",
    r"SG\.[\w-]{20,}\.[\w-]{30,}",
    r"ATATT3[\w=-]{30,}",
    r"AGE-SECRET-KEY-1[A-Z0-9]{50,}",
    r"[0-9]{8,10}:AA[\w-]{33}",
    r"eyJ[\w-]{10,}\.eyJ[\w-]{6,}\.[\w-]{10,}",
];

/// Not `?pwd=`, which every invitation to a video call has.
const PASSWORD_NAMES: &str = r"pass(?:word|wd|phrase)|_pass|(?:^|[\s;_])pwd";
const KEY_NAMES: &str = r"secret|token|(?:api|access|account|auth|private|secret|license)[ _-]?key|_key";
/// What lies between a name and its value, in code, YAML, JSON, Markdown and prose.
const GIVEN_AS: &str =
    r#"["'`*]{0,3}(?:[ \t]*(?::=|=>|::|[:=])|(?: (?:for|of|to|on)(?: [\w.@-]+){1,3})? is:? )[ \t*]*"#;
const VALUE: &str = r#"("[^"\n]+"|'[^'\n]+'|`[^`\n]+`|[^\s"'`,;]+)"#;

/// Words of which stand-ins for a secret are made.
const STAND_INS: [&str; 15] = [
    "your",
    "example",
    "placeholder",
    "changeme",
    "change-me",
    "change_me",
    "redacted",
    "dummy",
    "xxxx",
    "****",
    "...",
    "…",
    "-here",
    "_here",
    MARK,
];
const DEFAULT_PASSWORDS: [&str; 16] = [
    "password",
    "passwd",
    "pass",
    "pwd",
    "pw",
    "secret",
    "token",
    "postgres",
    "root",
    "admin",
    "test",
    "guest",
    "mypassword",
    "required",
    "optional",
    "undefined",
];

struct Rule {
    kind: &'static str,
    /// Its one group is the secret.
    pattern: Regex,
    /// Takes the whole match and the secret.
    confirm: fn(&str, &str) -> bool,
}

static RULES: LazyLock<[Rule; 8]> = LazyLock::new(|| {
    let rule = |kind, pattern: &str, confirm| Rule { kind, pattern: ascii_regex(pattern), confirm };
    [
        rule("an access token", &format!(r"(?:\b|_)({})", TOKENS.join("|")), |_, token| !is_blanked(token)),
        rule(
            "an access token",
            r"(?i)(?:bearer|authorization: (?:basic|token)) ([\w.~+/=-]{16,})",
            |_, token| is_key(token),
        ),
        rule("a password in a URL", r#"://[^\s:/@"'`]*:([^\s/"'`]+)@\w"#, is_url_password),
        rule("a password", &format!("(?i)(?:{PASSWORD_NAMES}){GIVEN_AS}{VALUE}"), is_password),
        rule(
            "a password",
            &format!(r"(?:--password |\b(?:mysql\w*|mariadb) [^\n]*? -p){VALUE}"),
            |_, value| is_mixed(value),
        ),
        rule("a password", r#"\bcurl [^\n]*?(?:-u|--user) ["']?[\w.@-]+:([^\s"']+)"#, |_, value| {
            is_mixed(value)
        }),
        rule("a password", r"(?i)\| *password *\| *([^\s|]+) *\|", |_, value| is_mixed(value)),
        rule("a key or token", &format!("(?i)(?:{KEY_NAMES}){GIVEN_AS}{VALUE}"), is_named_key),
    ]
});

/// One pass clears most notes of every rule.
static ANY_RULE: LazyLock<Regex> = LazyLock::new(|| {
    let patterns: Vec<String> = RULES.iter().map(|rule| format!("(?:{})", rule.pattern)).collect();
    ascii_regex(&patterns.join("|"))
});

/// In order, and none within another.
pub fn find(text: &str) -> Vec<Secret> {
    let mut found = private_keys(text);
    if !ANY_RULE.is_match(text.as_bytes()) {
        return found;
    }
    for rule in RULES.iter() {
        let mut from = 0;
        while let Some(whole) = rule.pattern.find_at(text.as_bytes(), from) {
            from = whole.end();
            let captures = rule.pattern.captures_at(text.as_bytes(), whole.start());
            let Some(group) = captures.and_then(|captures| captures.get(1)) else { continue };
            let range = without_punctuation(text, group.range());
            if (rule.confirm)(&text[whole.range()], &text[range.clone()]) {
                found.push(Secret { range, kind: rule.kind });
            }
        }
    }
    found.sort_by_key(|secret| secret.range.start);
    found.dedup_by(|later, earlier| {
        let overlaps = later.range.start < earlier.range.end;
        if overlaps {
            earlier.range.end = earlier.range.end.max(later.range.end);
        }
        overlaps
    });
    found
}

/// `text` with [`MARK`] for each secret. Every line keeps its number.
pub fn redact(text: &str) -> Cow<'_, str> {
    let found = find(text);
    if found.is_empty() {
        return text.into();
    }
    let mut redacted = String::new();
    let mut done = 0;
    for Secret { range, .. } in found {
        redacted += &text[done..range.start];
        redacted += MARK;
        redacted.extend(text[range.clone()].matches('\n'));
        done = range.end;
    }
    (redacted + &text[done..]).into()
}

/// `excerpt` up to the first of `secrets` that it has, whole or cut short.
pub fn redact_excerpt(excerpt: &str, secrets: &[&str]) -> String {
    let starts =
        secrets.iter().filter_map(|own| excerpt.find(&own[..own.floor_char_boundary(TELLING_BYTES)]));
    match starts.min() {
        Some(start) => format!("{}{MARK}", &excerpt[..start]),
        None => excerpt.to_owned(),
    }
}

/// Each secret with the number of the line on which it starts.
pub fn by_line(text: &str) -> Vec<(usize, Secret)> {
    let mut line = 1;
    let mut counted = 0;
    let mut numbered = Vec::new();
    for secret in find(text) {
        line += text[counted..secret.range.start].matches('\n').count();
        counted = secret.range.start;
        numbered.push((line, secret));
    }
    numbered
}

/// Where little else says that a value is a password, it must look like one.
fn is_mixed(value: &str) -> bool {
    value.len() >= 8
        && value.contains(|c: char| c.is_ascii_digit())
        && value.contains(|c: char| c.is_ascii_alphabetic())
        && !value.contains(['$', '<', '{', '('])
        && !is_blanked(value)
}

fn ascii_regex(pattern: &str) -> Regex {
    RegexBuilder::new(pattern).unicode(false).build().expect("the patterns are valid")
}

/// An opening line that no key follows is only a mention. The closing line may be missing.
fn private_keys(text: &str) -> Vec<Secret> {
    static BLOCK: LazyLock<Regex> = LazyLock::new(|| {
        let gap = r"(?:[\s>]|\\[nr])*";
        let header = r"(?:Proc-Type|DEK-Info|Version|Comment): [^\n]*";
        let fence = r"[A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----";
        let body = format!(r"(?:{gap}[A-Za-z0-9+/=]{{16,}})+");
        let end = format!(r"(?:{gap}[A-Za-z0-9+/=.]+){{0,3}}{gap}-----END {fence}");
        ascii_regex(&format!("-----BEGIN {fence}(?:{gap}{header})*{body}(?:{end})?"))
    });
    if !text.contains("PRIVATE KEY") {
        return Vec::new();
    }
    BLOCK
        .find_iter(text.as_bytes())
        .map(|block| Secret { range: block.range(), kind: "a private key" })
        .collect()
}

fn without_punctuation(text: &str, range: Range<usize>) -> Range<usize> {
    let value = &text[range.clone()];
    if value.starts_with(['"', '\'', '`']) {
        return range.start + 1..range.end - 1;
    }
    range.start..range.start + value.trim_end_matches(['.', ')', ']', '}', '*']).len()
}

/// Whether the writer has put `x` in place of a token's own characters.
fn is_blanked(token: &str) -> bool {
    let lower = token.to_ascii_lowercase();
    lower.ends_with("xxxxxxxxxxxx") || lower.contains("your") && lower.contains("key")
}

/// Whether it is a stand-in, or says where the secret is: a variable, a call, a path or a link.
fn is_reference(value: &str) -> bool {
    static CODE: LazyLock<Regex> = LazyLock::new(|| {
        ascii_regex(
            r"^(?:[A-Za-z_]+(?:(?:\??\.|::)[A-Za-z_]\w*)+!?$|[\w.:]+[(\[<]|[A-Z]+(?:_[A-Z0-9]+)+$|\$[A-Za-z_]+$)",
        )
    });
    let lower = value.to_lowercase();
    let openings = ["${", "$(", "{", "<", "[", "(", "%", "/", "~/", "./", "../", "=", "--"];
    openings.iter().any(|opening| value.starts_with(opening))
        || value.contains("://")
        || STAND_INS.iter().any(|word| lower.contains(word))
        || DEFAULT_PASSWORDS.contains(&lower.as_str())
        || CODE.is_match(value.as_bytes())
}

fn is_url_password(whole: &str, password: &str) -> bool {
    let user = whole["://".len()..].split(':').next().unwrap_or_default();
    password.len() >= 4 && password != user && !password.starts_with('$') && !is_reference(password)
}

fn is_password(whole: &str, value: &str) -> bool {
    if value.len() < 6 || !value.is_ascii() || is_reference(value) {
        return false;
    }
    let is_quoted = whole.ends_with(['"', '\'']);
    if value.contains(' ') {
        return is_quoted && whole.to_ascii_lowercase().starts_with("passphrase");
    }
    let has_letter = value.contains(|c: char| c.is_ascii_alphabetic());
    let has_digit = value.contains(|c: char| c.is_ascii_digit());
    let has_sign = value.trim_end_matches(['!', '?']).contains(['!', '@', '#', '$', '%', '^', '&', '*', '+']);
    // Plain words count only where they can be nothing but a value: in quotes, or in an environment file.
    let is_in_environment = whole.split_once('=').is_some_and(|(name, _)| name.ends_with(char::is_uppercase));
    let names_a_store = ["1password", "argon2", "sha256", "base64", "pbkdf2"]
        .iter()
        .any(|name| value.to_ascii_lowercase().starts_with(name));
    !names_a_store
        && (has_letter && (has_digit || has_sign) || (is_quoted || is_in_environment) && value.len() >= 8)
}

/// Only a name such as `STRIPE_KEY` says that it holds a secret; `cache_key` and `PUBLIC_KEY` do not.
fn is_named_key(whole: &str, value: &str) -> bool {
    let is_any_key = whole.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("_key"));
    (!is_any_key || whole.starts_with("_KEY") && !value.starts_with("pk_")) && is_key(value)
}

/// Whether it looks drawn at random, unlike a name that is made of words and numbers.
fn is_key(value: &str) -> bool {
    let is_in_alphabet = |c: char| c.is_ascii_alphanumeric() || "+/=_-.~:".contains(c);
    if value.len() < 16 || !value.chars().all(is_in_alphabet) || is_reference(value) {
        return false;
    }
    let runs = value.split(|c: char| !c.is_ascii_alphanumeric());
    let switches = |run: &str| {
        run.as_bytes().windows(2).filter(|pair| pair[0].is_ascii_digit() != pair[1].is_ascii_digit()).count()
    };
    let humps = value
        .as_bytes()
        .windows(2)
        .filter(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
    runs.map(switches).sum::<usize>() >= 3 || humps.count() * 5 > value.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Made here, so that no scanner takes this file for a leak.
    fn random(length: usize) -> String {
        "q7Rw2Zk9Lm4Xv8Tb3Nc6".chars().cycle().take(length).collect()
    }

    #[test]
    fn each_kind_is_found_and_only_its_value_is_redacted() {
        let key = format!(
            "-----BEGIN RSA {0} KEY-----\n{1}\n{1}\nAb==\n-----END RSA {0} KEY-----",
            "PRIVATE",
            random(64)
        );
        let cases = [
            ("Use {} to deploy.", format!("ghp_{}", random(36))),
            ("_{}", format!("github_pat_{}_{}", random(22), random(59))),
            ("id `{}`", format!("AKIA{}", random(16).to_uppercase())),
            ("clé : {} é", format!("sk-ant-api03-{}", random(40))),
            ("({})", format!("sk_live_{}", random(24))),
            ("{}", format!("xoxb-123456789012-{}", random(24))),
            ("cookie {}", format!("eyJ{0}.eyJ{0}.{0}", random(20))),
            ("curl -H 'Authorization: Bearer {}'", random(32)),
            ("postgres://app:{}@db.internal/app", "p@ss".to_owned() + &random(4)),
            ("mysql -u root -p{} app", random(12)),
            ("deploy --password {}", random(12)),
            ("curl -u bob:{} host", random(12)),
            ("| password | {} |", random(12)),
            ("redis://:{}@cache:6379", random(8)),
            ("DB_PASSWORD={}", "correcthorse".to_owned()),
            ("{\"password\": \"{}\"}", "correcthorse".to_owned()),
            ("- **Password:** {}", random(8)),
            ("The password for the staging box is {}.", random(9) + "!"),
            ("passphrase = '{}'", "four plain words here".to_owned()),
            ("aws_secret_access_key = {}", format!("{0}/{0}", random(20))),
            ("export MAPS_KEY=\"{}\"", random(24)),
            ("apiKey: '{}',", random(32)),
            ("The API key is {}", "9f86d081-884c-4d65-9a2f-eaa0c55ad015".to_owned()),
        ];
        for (around, secret) in cases {
            assert_eq!(redact(&around.replace("{}", &secret)), around.replace("{}", MARK));
        }
        assert_eq!(redact(&format!("a\n{key}\nb\n")), format!("a\n{MARK}\n\n\n\n\nb\n"));
        for form in [key.replace('\n', "\\n"), key.replace('\n', "\n> "), key[..110].to_owned() + &random(20)]
        {
            assert!(!redact(&form).contains(&random(10)), "{form}");
        }
    }

    #[test]
    fn talk_about_secrets_is_left_alone() {
        let ordinary = [
            "The API must be called with a token",
            "The password is required, and the token is refreshed hourly",
            "The password is hashed. Password: see the vault. password: 1Password",
            "password: z.string().min(8)",
            "password: input.password",
            "password = os.environ['DB_PASSWORD']",
            "PASSWORD=${DB_PASSWORD} or PASSWORD=$DB_PASS or PASSWORD=<password>",
            "postgres://user:password@localhost:5432/db and postgres://app:app@db/x",
            "https://example.org:8443/a@b and ssh://git@host:22/x",
            "API_KEY=your-api-key-goes-in-here",
            "token: refreshAccessTokenIfExpired",
            "secret: BETTER_AUTH_SECRET_V2",
            "secret: arn-like/prod/database-2026-03",
            "max_token: 128000, cache_key: 9f86d081884c7d659a2f",
            "commit 9f86d081884c7d659a2feaa0c55ad015a3bf4f1b",
            "task-runner-should-retry-on-timeouts-and-on-resets",
            "Bearer authentication/authorization",
            "It starts with `-----BEGIN PRIVATE KEY-----` and has several lines",
            "pwd: /home/ada/kiln2",
            "password: ***",
            "https://meet.example.org/j/123?pwd=aB3dE5fG7h",
        ];
        for text in ordinary.map(str::to_owned).into_iter().chain([format!("ghp_{}", "x".repeat(36))]) {
            assert_eq!(find(&text), [], "{text}");
        }
    }

    #[test]
    fn a_secret_that_an_excerpt_cut_short_is_known() {
        let token = format!("ghp_{}", random(36));
        assert_eq!(redact_excerpt(&format!("Use {}...", &token[..20]), &[&token]), format!("Use {MARK}"));
    }

    proptest::proptest! {
        #[test]
        fn any_text_keeps_its_lines(text in r#"(password|token|Bearer |://|[:=@"'`*. \n]|é|語|a1b2c3d4){0,24}"#) {
            proptest::prop_assert_eq!(redact(&text).matches('\n').count(), text.matches('\n').count());
        }
    }
}
