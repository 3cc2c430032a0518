//! Keeps glibc from holding on to memory that indexing used once. Elsewhere this does nothing.
#![allow(unsafe_code)]

/// Left alone, glibc raises its thresholds to the largest block ever freed, in each of many heaps.
pub fn tune() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (setting, value) in
        [(libc::M_MMAP_THRESHOLD, 512 << 10), (libc::M_TRIM_THRESHOLD, 1 << 20), (libc::M_ARENA_MAX, 4)]
    {
        // SAFETY: it takes only integers, and no other thread has been started yet.
        unsafe { libc::mallopt(setting, value) };
    }
}

/// Hands freed memory back to the system.
pub fn release() {
    // SAFETY: it takes only an integer, and may be called from any thread at any time.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}
