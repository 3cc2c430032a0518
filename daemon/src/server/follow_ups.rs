//! Records what replies have given, after they are sent and in that order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::blocking;
use crate::commands::{FollowUp, Services};

/// How long a request waits for the reply before it to be recorded, which takes one small write.
const PATIENCE: Duration = Duration::from_secs(2);
/// The same when that has to wait for another write, which may be a long one.
const PATIENCE_BEHIND_A_WRITE: Duration = Duration::from_millis(100);

pub struct FollowUps {
    queue: mpsc::UnboundedSender<(Arc<Services>, FollowUp)>,
    backlog: Arc<Mutex<Backlog>>,
}

#[derive(Default)]
struct Backlog {
    waiting: usize,
    /// Until when it is worth waiting for the oldest of them.
    deadline: Option<Instant>,
}

impl FollowUps {
    pub fn start() -> Self {
        let (queue, mut arrivals) = mpsc::unbounded_channel::<(Arc<Services>, FollowUp)>();
        let backlog = Arc::new(Mutex::new(Backlog::default()));
        let shared = backlog.clone();
        tokio::spawn(async move {
            while let Some((services, follow_up)) = arrivals.recv().await {
                let patience = if services.vault.is_writing() { PATIENCE_BEHIND_A_WRITE } else { PATIENCE };
                shared.lock().deadline = Some(Instant::now() + patience);
                let record = move || {
                    services.record(&follow_up);
                    Ok(())
                };
                blocking(record).await.ok();
                let mut backlog = shared.lock();
                backlog.waiting -= 1;
                backlog.deadline = (backlog.waiting > 0).then(|| Instant::now() + PATIENCE);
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
        backlog.deadline.get_or_insert_with(|| Instant::now() + PATIENCE);
        self.queue.send((services, follow_up)).ok();
    }

    pub fn is_empty(&self) -> bool {
        self.backlog.lock().waiting == 0
    }

    /// Lets a request see what earlier replies left behind, unless that is held up.
    pub async fn settle(&self) {
        let start = Instant::now();
        let is_moving = || self.backlog.lock().deadline.is_some_and(|deadline| Instant::now() < deadline);
        while is_moving() && start.elapsed() < PATIENCE {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }
}
