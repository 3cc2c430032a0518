//! Fail points, through which tests crash the daemon or break a write at a chosen step.
//!
//! `SPREN_FAIL=POINT=ACTION@N` acts on the Nth pass of that point, or without `@N` on every pass.
//! The actions are `kill`, `panic`, `full` (a full disk), `stop` (until SIGCONT) and `hold`, which
//! creates the file that `SPREN_FAIL_HELD` names, and pauses only its thread until that is removed.

use std::io;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rustix::process::{Signal, getpid, kill_process};

static ARMED: LazyLock<Option<(String, String, Option<usize>)>> = LazyLock::new(|| {
    let setting = std::env::var("SPREN_FAIL").ok()?;
    let (point, action) = setting.split_once('=')?;
    let (action, pass) =
        action.split_once('@').map_or((action, None), |(action, pass)| (action, pass.parse().ok()));
    Some((point.to_owned(), action.to_owned(), pass))
});
static PASSES: AtomicUsize = AtomicUsize::new(0);

pub fn point(name: &str) -> io::Result<()> {
    let Some((_, action, pass)) = ARMED.as_ref().filter(|(point, ..)| point == name) else { return Ok(()) };
    let this_pass = PASSES.fetch_add(1, Ordering::Relaxed) + 1;
    if pass.is_some_and(|pass| pass != this_pass) {
        return Ok(());
    }
    match action.as_str() {
        "kill" => Ok(kill_process(getpid(), Signal::KILL)?),
        // Sent to the process, it would let this thread run on until another had taken it.
        "stop" => signal_hook::low_level::raise(signal_hook::consts::SIGSTOP),
        "hold" => hold(),
        "full" => Err(io::ErrorKind::StorageFull.into()),
        _ => panic!("fail point {name}"),
    }
}

fn hold() -> io::Result<()> {
    let sign = PathBuf::from(std::env::var_os("SPREN_FAIL_HELD").unwrap_or_default());
    std::fs::write(&sign, "")?;
    while sign.exists() {
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}
