//! Each address of the page, and what answers it.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, Query, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Form, Router};
use serde::de::DeserializeOwned;
use serde_json::json;
use spren_protocol::wire::MAX_REQUEST_BYTES;
use spren_protocol::{Error, Result};

use super::actions::{self, Action};
use super::guard::{self, Guard};
use super::site::Site;
use super::{activity, forgetting, frame, idle, memory, review};
use crate::client::Client;

/// The page's script sends this when it asks by itself, which is no sign of use.
const UNASKED: &str = "x-unasked";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const REFUSAL: &str = "This address is not that of a running page. `spren ui` prints one.\n";

pub fn all(site: Arc<Site>, guard: Guard) -> Router {
    Router::new()
        .route("/{token}/", get(async || Redirect::to("review")))
        .route("/{token}/review", view(review::show))
        .route("/{token}/activity", view(activity::show))
        .route("/{token}/diff", view(activity::show_diff))
        .route("/{token}/idle", view(idle::show))
        .route("/{token}/memory", view(memory::show))
        .route("/{token}/forgetting", view(forgetting::show))
        .route("/{token}/act", post(act))
        .route("/{token}/changes", get(async |State(site): State<Arc<Site>>| site.changes()))
        .route("/{token}/page.css", asset("text/css; charset=utf-8", include_str!("../../assets/page.css")))
        .route("/{token}/page.js", asset(SCRIPT, include_str!("../../assets/page.js")))
        .route("/{token}/morph.js", asset(SCRIPT, include_str!("../../assets/morph.js")))
        .route("/{token}/icon.svg", asset("image/svg+xml", include_str!("../../assets/icon.svg")))
        .layer(DefaultBodyLimit::max(MAX_REQUEST_BYTES))
        .layer(middleware::from_fn_with_state(guard, admit))
        .with_state(site)
}

async fn admit(State(guard): State<Guard>, request: Request, next: Next) -> Response {
    let mut response = match guard.admits(request.method(), request.uri().path(), request.headers()) {
        true => next.run(request).await,
        false => (StatusCode::FORBIDDEN, REFUSAL).into_response(),
    };
    guard::protect(response.headers_mut());
    response
}

fn asset(kind: &'static str, text: &'static str) -> MethodRouter<Arc<Site>> {
    get(async move || ([(header::CONTENT_TYPE, kind)], text))
}

fn view<Q: DeserializeOwned + Send + 'static>(
    show: fn(&Client, Q) -> Result<String>,
) -> MethodRouter<Arc<Site>> {
    get(move |State(site): State<Arc<Site>>, headers: HeaderMap, Query(asked): Query<Q>| async move {
        if !headers.contains_key(UNASKED) {
            site.mark_used();
        }
        match blocking(move || show(&site.reader(), asked)).await {
            Ok(page) => (StatusCode::OK, Html(page)),
            Err(error) => (StatusCode::SERVICE_UNAVAILABLE, Html(frame::failure(&error))),
        }
    })
}

async fn act(State(site): State<Arc<Site>>, Form(action): Form<Action>) -> Response {
    site.mark_used();
    let (status, answer) = match blocking(move || actions::perform(&site.writer(), action)).await {
        Ok(written) => (StatusCode::OK, json!(written)),
        Err(error) => {
            (StatusCode::CONFLICT, json!({"error": {"message": error.message, "hint": error.hint}}))
        }
    };
    (status, [(header::CONTENT_TYPE, "application/json")], answer.to_string()).into_response()
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)?
}
