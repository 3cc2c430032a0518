//! Records what replies have given, after they are sent and in that order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::blocking;
use crate::commands::{FollowUp, Services};

/// How long a request waits for the reply before it to be recorded. Only a long write makes that take longer.
const PATIENCE: Duration = Duration::from_millis(200);

pub struct FollowUps {
    queue: mpsc::UnboundedSender<(Arc<Services>, FollowUp)>,
    backlog: Arc<Mutex<Backlog>>,
}

#[derive(Default)]
struct Backlog {
    waiting: usize,
    /// When the oldest that waits was added, or the one before it was done.
    since: Option<Instant>,
}

impl FollowUps {
    pub fn start() -> Self {
        let (queue, mut arrivals) = mpsc::unbounded_channel::<(Arc<Services>, FollowUp)>();
        let backlog = Arc::new(Mutex::new(Backlog::default()));
        let shared = backlog.clone();
        tokio::spawn(async move {
            while let Some((services, follow_up)) = arrivals.recv().await {
                let record = move || {
                    services.record(&follow_up);
                    Ok(())
                };
                blocking(record).await.ok();
                let mut backlog = shared.lock();
                backlog.waiting -= 1;
                backlog.since = (backlog.waiting > 0).then(Instant::now);
            }
        });
        Self { queue, backlog }
    }

    /// To be called as soon as the reply has been sent, so that the conversation's next request finds its lines given.
    pub fn add(&self, services: Arc<Services>, follow_up: FollowUp) {
        if let Some(given) = &follow_up.given {
            services.conversations.mark_sent(given);
        } else if follow_up.shown.is_none() {
            return;
        }
        let mut backlog = self.backlog.lock();
        backlog.waiting += 1;
        backlog.since.get_or_insert_with(Instant::now);
        self.queue.send((services, follow_up)).ok();
    }

    pub fn is_empty(&self) -> bool {
        self.backlog.lock().waiting == 0
    }

    /// Lets a request see what earlier replies left behind, unless that is held up.
    pub async fn settle(&self) {
        let start = Instant::now();
        let is_moving = || self.backlog.lock().since.is_some_and(|since| since.elapsed() < PATIENCE);
        while is_moving() && start.elapsed() < PATIENCE {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}
