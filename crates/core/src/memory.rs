//! Refusing a job that cannot fit, before it allocates.

use sysinfo::System;

use crate::error::{Error, Result};

/// Fails with [`Error::TooLarge`] if `bytes` exceed the memory that this process can still get.
///
/// `what` names the job and `advice` says what to do instead.
#[doc(hidden)]
pub fn ensure_memory(bytes: f64, what: &str, advice: &str) -> Result<()> {
    // Asking the system costs more than a small job takes.
    if bytes < 4e6 {
        return Ok(());
    }
    match available() {
        Some(free) if bytes > free as f64 => Err(Error::TooLarge(format!(
            "{what} needs about {:.1} GB of memory, and {:.1} GB is available; {advice}",
            bytes / 1e9,
            free as f64 / 1e9
        ))),
        _ => Ok(()),
    }
}

fn available() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory();
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let container = system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    [machine, container, address_space()].into_iter().flatten().min()
}

/// What `ulimit -v` leaves, as batch schedulers set it. Past it an allocation aborts the process.
fn address_space() -> Option<u64> {
    let number_after = |file: &str, key: &str| -> Option<u64> {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
    };
    let limit = number_after("/proc/self/limits", "Max address space")?;
    Some(limit.saturating_sub(1024 * number_after("/proc/self/status", "VmSize:")?))
}
