//! Every request, defined once: its name, its arguments, its reply, and what it does.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::*;
use crate::reply::{self, Answered, Items, Written, WrittenWith};

/// What a request does, which decides how it is queued, checked and retried.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    /// It is about the daemon itself.
    Controls,
    Reads,
    /// It changes what is already stored.
    Changes,
    /// It carries words that would be lost with it.
    Stores,
}

impl Effect {
    pub fn writes(self) -> bool {
        matches!(self, Self::Changes | Self::Stores)
    }
}

pub trait Request: Into<Command> {
    type Reply: Serialize + DeserializeOwned;

    fn effect(&self) -> Effect;
}

/// Makes [`Command`] of the two lists, and a [`Request`] of each line's type.
///
/// A line under `with_arguments` names a type that is defined with its flags. A line under `bare`
/// gets a type here.
macro_rules! requests {
    (
        bare { $($(#[$about:meta])* $bare:ident $({ $field:ident: $type:ty })? as $marker:ident -> $bare_reply:ty, $bare_effect:expr;)* }
        with_arguments { $($name:ident -> $reply:ty, $effect:expr;)* }
    ) => {
        #[derive(Debug, Clone, Serialize, Deserialize)]
        #[serde(tag = "command", rename_all = "kebab-case")]
        pub enum Command {
            $($(#[$about])* $bare $({ $field: $type })?,)*
            $($name($name),)*
        }

        impl Command {
            pub fn effect(&self) -> Effect {
                match self {
                    $(Self::$bare { .. } => $bare_effect,)*
                    $(Self::$name(request) => request.effect(),)*
                }
            }
        }

        $(
            $(#[$about])*
            #[derive(Debug, Clone)]
            pub struct $marker { $(pub $field: $type)? }

            impl From<$marker> for Command {
                fn from($marker { $($field)? }: $marker) -> Self {
                    Self::$bare $({ $field })?
                }
            }

            impl Request for $marker {
                type Reply = $bare_reply;

                fn effect(&self) -> Effect {
                    $bare_effect
                }
            }
        )*

        $(
            impl From<$name> for Command {
                fn from(request: $name) -> Self {
                    Self::$name(request)
                }
            }

            impl Request for $name {
                type Reply = $reply;

                fn effect(&self) -> Effect {
                    EffectOf::effect_of($effect, self)
                }
            }
        )*
    };
}

use Effect::{Changes, Controls, Reads, Stores};

requests! {
    bare {
        /// Answers at once, also while the first index is built.
        Status as GetStatus -> reply::Status, Controls;
        /// Answers like `status`, once the index is current.
        Start as Start -> reply::Status, Controls;
        Stop as Stop -> reply::Stopped, Controls;
        /// Events follow the reply.
        Events as FollowEvents -> reply::Following, Controls;
        Jobs as ListJobs -> reply::Jobs, Reads;
        RunJob { name: String } as RunJob -> reply::Jobs, Changes;
        Idle as ListIdle -> Items<reply::IdleItem>, Reads;
        Tags as ListTags -> reply::Tags, Reads;
        Review as ListReview -> Items<reply::ReviewItem>, Reads;
    }
    with_arguments {
        Init -> WrittenWith<reply::SetUp>, Changes;
        Doctor -> reply::Diagnosis, Doctor::own_effect;

        Search -> reply::Hits, Reads;
        Recall -> reply::Recalled, Reads;
        Context -> reply::Briefing, Reads;
        Read -> reply::NoteView, Reads;
        Ls -> reply::Listing, Reads;
        Recent -> reply::RecentNotes, Reads;
        Links -> reply::Neighbourhood, Reads;
        Query -> reply::Table, Reads;
        Tasks -> reply::TaskList, Reads;
        Route -> reply::Routes, Reads;
        ShowConflict -> reply::OpenConflict, Reads;
        Log -> reply::Operations, Reads;
        Observe -> reply::Briefing, Observe::own_effect;

        Write -> Written, Stores;
        Patch -> Written, Stores;
        New -> Written, Stores;
        Remember -> WrittenWith<reply::Remembered>, Stores;
        Forget -> Written, Changes;
        Record -> Written, Stores;
        TaskAdd -> WrittenWith<reply::TaskAdded>, Stores;
        TaskDone -> Written, Changes;
        Snooze -> Written, Changes;
        Move -> Written, Changes;
        Rename -> Written, Changes;
        Archive -> Written, Changes;
        Compact -> Written, Changes;
        Checkpoint -> Written, Changes;
        Propose -> Written, Changes;
        Instruct -> Written, Stores;
        Switch -> Written, Changes;
        Flag -> Written, Changes;
        SortRule -> Written, Changes;
        Apply -> Written, Stores;
        Resolve -> Written, Changes;
        Decide -> Written, Changes;
        Undo -> WrittenWith<reply::Undone>, Changes;

        GitNotes -> Answered<reply::GitNotesAnswer>, GitNotes::own_effect;
        Gcc -> Answered<reply::GccAnswer>, Gcc::own_effect;
        MemoryGraph -> Answered<reply::GraphAnswer>, MemoryGraph::own_effect;
        Projects -> reply::ProjectList, Projects::own_effect;
    }
}

/// The last column of the list: an effect, or a function of the arguments that gives one.
trait EffectOf<R> {
    fn effect_of(self, request: &R) -> Effect;
}

impl<R> EffectOf<R> for Effect {
    fn effect_of(self, _: &R) -> Effect {
        self
    }
}

impl<R, F: Fn(&R) -> Effect> EffectOf<R> for F {
    fn effect_of(self, request: &R) -> Effect {
        self(request)
    }
}
