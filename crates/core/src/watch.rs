//! What a running call checks: its clock, its cancel flag and its threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::control::Control;
use crate::error::{Error, Result};
use crate::options::{Options, Status};

#[derive(Debug)]
pub(crate) struct Watch {
    control: Control,
    started: Instant,
    limit: Option<Duration>,
    /// How long work may go on after a cancel, and when the cancel was first seen.
    grace: Duration,
    cancelled: OnceLock<Instant>,
    stopped: OnceLock<Status>,
    /// The part of the progress bar that this watch fills.
    span: (f64, f64),
}

impl Watch {
    pub fn new(options: &Options) -> Self {
        Self {
            control: options.control.clone(),
            started: Instant::now(),
            limit: options.time_limit,
            grace: Duration::ZERO,
            cancelled: OnceLock::new(),
            stopped: OnceLock::new(),
            span: (0.0, 1.0),
        }
    }

    /// A watch for one stage: it fills `from..to` of the bar and ends `reserve` before the limit.
    pub fn stage(&self, from: f64, to: f64, reserve: Duration) -> Self {
        let at = |share: f64| self.span.0 + share * (self.span.1 - self.span.0);
        Self {
            control: self.control.clone(),
            limit: self.limit.map(|limit| limit.saturating_sub(reserve)),
            cancelled: OnceLock::new(),
            stopped: OnceLock::new(),
            span: (at(from), at(to)),
            ..*self
        }
    }

    /// For work that a result cannot do without: it ignores the time limit, and outlasts a cancel briefly.
    pub fn essential(self) -> Self {
        Self { limit: None, grace: Duration::from_millis(400), ..self }
    }

    /// Whether to stop now. Ask only when work remains, since a yes becomes the status.
    pub fn stop(&self) -> bool {
        if self.control.is_cancelled() && self.cancelled.get_or_init(Instant::now).elapsed() >= self.grace {
            self.stopped.get_or_init(|| Status::Interrupted);
        } else if self.remaining().is_some_and(|left| left.is_zero()) {
            self.stopped.get_or_init(|| Status::TimeLimit);
        }
        self.stopped.get().is_some()
    }

    /// As [`stop`](Self::stop), for work that has nothing to show when cut short.
    pub fn proceed(&self) -> Result<()> {
        if self.stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Why work was cut short, if it was.
    pub fn stopped(&self) -> Option<Status> {
        self.stopped.get().copied()
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.limit.map(|limit| limit.saturating_sub(self.started.elapsed()))
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn progress(&self, share: f64) {
        self.control.advance_to(self.span.0 + share.min(1.0) * (self.span.1 - self.span.0));
    }

    /// Reports the share of the time limit that has passed.
    pub fn progress_by_clock(&self) {
        if let Some(limit) = self.limit {
            self.progress(self.seconds() / limit.as_secs_f64().max(1e-9));
        }
    }
}

/// Runs one call on a pool of its own: a global pool would be dead in a forked child.
pub(crate) fn run<R: Send>(options: &Options, call: impl FnOnce(&Watch) -> Result<R> + Send) -> Result<R> {
    options.check()?;
    options.control.restart();
    let watch = Watch::new(options);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.unwrap_or(0))
        .build()
        .map_err(|error| Error::Internal(format!("could not start threads: {error}")))?;
    let result = catch_unwind(AssertUnwindSafe(|| pool.install(|| call(&watch)))).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(message.unwrap_or("a thread panicked").to_owned()))
    });
    watch.progress(1.0);
    result
}
