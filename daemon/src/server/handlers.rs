//! Each request, and the function that answers it. The compiler checks that every request has one,
//! and that it gives the reply which the protocol defines.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use spren_protocol::command::{Apply, ListIdle, ListJobs, ListReview, ListTags, Request, RunJob};
use spren_protocol::reply::{Written, WrittenWith};
use spren_protocol::wire::Caller;
use spren_protocol::{Command, Error, Result};

use crate::commands::{
    Call, FollowUp, Services, browse, context, create, doctor, edit, forget, idle, init, jobs, read,
    relocate, remember, rename, repositories, review, route, search, tasks,
};
use crate::hooks;
use crate::query;
use crate::store::fail;
use crate::systems::second_brain::{protocols, system_state};
use crate::systems::working_memory::{compaction, entries, proposal};
use crate::systems::{ALL, gcc, git_notes, memory_graph};
use crate::vault::{Cancellation, Draft, Requester, View};

const MAX_STEPS: usize = 10_000;

pub enum Handler<'r> {
    /// The connection answers these itself.
    Control(Control),
    Alone(Answer<'r>),
    /// It can also be a step of `apply`.
    Step(Answer<'r>, Plan<'r>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Status,
    Start,
    Stop,
    Events,
}

type Answer<'r> = Box<dyn Fn(&Call<'_>) -> Result<Value> + 'r>;
type Plan<'r> = Box<dyn Fn(&mut Draft<'_>) -> Result<()> + 'r>;

pub fn handler(command: &Command) -> Handler<'_> {
    match command {
        Command::Status => Handler::Control(Control::Status),
        Command::Start => Handler::Control(Control::Start),
        Command::Stop => Handler::Control(Control::Stop),
        Command::Events => Handler::Control(Control::Events),
        Command::Init(request) => alone(request, init::init),
        Command::Doctor(request) => alone(request, doctor::doctor),
        Command::Jobs => alone(&ListJobs {}, jobs::list),
        Command::RunJob { name } => {
            Handler::Alone(Box::new(|call| to_json(jobs::run(call, &RunJob { name: name.clone() }))))
        }

        Command::Search(request) => alone(request, search::search),
        Command::Recall(request) => alone(request, search::recall),
        Command::Context(request) => alone(request, context::context),
        Command::Read(request) => alone(request, read::read),
        Command::Links(request) => alone(request, search::links),
        Command::Ls(request) => look(request, browse::ls),
        Command::Tags => look(&ListTags {}, browse::tags),
        Command::Recent(request) => look(request, browse::recent),
        Command::Query(request) => look(request, query::query),
        Command::Tasks(request) => look(request, tasks::list),
        Command::Idle => look(&ListIdle {}, idle::list),
        Command::Route(request) => look(request, |view, request| route::route(view, ALL, request)),
        Command::Review => alone(&ListReview {}, review::list),
        Command::ShowConflict(request) => look(request, review::show_conflict),
        Command::Log(request) => alone(request, |call, request| call.vault.log(request)),
        Command::Observe(request) => alone(request, hooks::observe),

        Command::Write(request) => step(request, edit::write),
        Command::Patch(request) => step(request, edit::patch),
        Command::New(request) => step(request, |draft, request| create::new(draft, ALL, request)),
        Command::Remember(request) => step(request, |draft, request| remember::remember(draft, ALL, request)),
        Command::Forget(request) => step(request, forget::forget),
        Command::TaskAdd(request) => step(request, |draft, request| tasks::add(draft, ALL, request)),
        Command::TaskDone(request) => step(request, tasks::done),
        Command::Snooze(request) => step(request, tasks::snooze),
        Command::Move(request) => step(request, relocate::move_note),
        Command::Rename(request) => step(request, rename::rename),
        Command::Archive(request) => step(request, relocate::archive),
        Command::Apply(request) => alone(request, apply),
        Command::Resolve(request) => alone(request, review::resolve),
        Command::Decide(request) => alone(request, review::decide),
        Command::Undo(request) => alone(request, |call, request| {
            call.vault.write_with(call.requester, |draft| draft.undo(request.operation.as_deref()))
        }),
        Command::Projects(request) => alone(request, repositories::projects),

        Command::Record(request) => step(request, entries::record),
        Command::Propose(request) => step(request, proposal::preference),
        Command::Compact(request) => alone(request, compaction::compact),
        Command::Checkpoint(request) => alone(request, compaction::checkpoint),
        Command::Instruct(request) => step(request, protocols::instruct),
        Command::Switch(request) => step(request, protocols::switch),
        Command::Flag(request) => step(request, system_state::set_flag),
        Command::SortRule(request) => step(request, system_state::set_sort_rule),
        Command::GitNotes(request) => alone(request, git_notes::answer),
        Command::Gcc(request) => alone(request, gcc::answer),
        Command::MemoryGraph(request) => alone(request, memory_graph::answer),
    }
}

fn alone<R: Request>(request: &R, answer: fn(&Call<'_>, &R) -> Result<R::Reply>) -> Handler<'_> {
    Handler::Alone(Box::new(move |call| to_json(answer(call, request))))
}

fn look<R: Request>(request: &R, answer: fn(&View<'_>, &R) -> Result<R::Reply>) -> Handler<'_> {
    Handler::Alone(Box::new(move |call| to_json(call.view(|view| answer(view, request)))))
}

fn step<R, D>(request: &R, plan: fn(&mut Draft<'_>, &R) -> Result<D>) -> Handler<'_>
where
    R: Request<Reply: From<WrittenWith<D>>>,
    D: Serialize + DeserializeOwned + 'static,
{
    let answer = move |call: &Call<'_>| {
        let written = call.services.write_notes_with(call.requester, |draft| plan(draft, request));
        to_json(written.map(R::Reply::from))
    };
    Handler::Step(Box::new(answer), Box::new(move |draft| plan(draft, request).map(drop)))
}

pub fn to_json(reply: Result<impl Serialize>) -> Result<Value> {
    serde_json::to_value(reply?).map_err(Error::internal)
}

/// Answers a request on an index that is current. It blocks.
pub fn handle(
    services: &Arc<Services>,
    caller: Caller,
    command: &Command,
    cancellation: Cancellation,
) -> Result<(Value, FollowUp)> {
    fail::point("handler").map_err(Error::internal)?;
    let (Handler::Alone(answer) | Handler::Step(answer, _)) = handler(command) else {
        return Err(Error::invalid(
            format!("`{}` needs a connection", command.name()),
            "run it as a command",
        ));
    };
    let vault = &services.vault;
    let mut requester = Requester::new(vault, caller, cancellation)?;
    if requester.repository.is_none() {
        requester.repository =
            requester.caller.cwd.as_deref().and_then(|cwd| services.systems.folder_with_memory(cwd, vault));
    }
    let attempt = || {
        services.sync()?;
        services.systems.iter().try_for_each(|system| system.refresh(vault))?;
        services.repositories.refresh_for(vault, &requester)?;
        let call = Call::new(services, &requester);
        let reply = answer(&call)?;
        Ok((reply, call.follow_up.take()))
    };
    // The next sync rebuilds a cache that turns out to be damaged.
    attempt().or_else(|error| if vault.index().is_broken() { attempt() } else { Err(error) })
}

/// Several steps on one draft.
fn apply(call: &Call<'_>, apply: &Apply) -> Result<Written> {
    if apply.steps.len() > MAX_STEPS {
        return Err(Error::limit(format!("the plan has over {MAX_STEPS} steps"), "split it"));
    }
    call.services.write_notes(call.requester, |draft| {
        let mut first = None;
        for (nth, command) in apply.steps.iter().enumerate() {
            draft_step(draft, command)
                .map_err(|error| error.about(format!("step {} ({})", nth + 1, command.name())))?;
            first.get_or_insert_with(|| (draft.reply.summary.clone(), draft.reply.path.clone()));
        }
        let (first_summary, path) = first.unwrap_or_else(|| ("apply an empty plan".to_owned(), None));
        draft.reply.summary = match (&apply.summary, apply.steps.len()) {
            (Some(summary), _) => summary.clone(),
            (None, 0 | 1) => first_summary,
            (None, count) => format!("{first_summary}, and {} more", count - 1),
        };
        draft.reply.path = path.map(|path| draft.moved_to(&path));
        Ok(())
    })
}

fn draft_step(draft: &mut Draft<'_>, command: &Command) -> Result<()> {
    match handler(command) {
        Handler::Step(_, plan) => plan(draft),
        Handler::Alone(_) | Handler::Control(_) => Err(Error::invalid(
            format!("`{}` cannot be a step", command.name()),
            "run it as a command of its own",
        )),
    }
}
