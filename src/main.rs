use std::process::ExitCode;

/// The system's allocator keeps what a first index has used, which would double the daemon's size.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    spren_client::main(spren_daemon::serve)
}
