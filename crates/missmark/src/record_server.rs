//! Recording a running Redis or Valkey.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use missmark_record::Feed;
use missmark_record::redis::{Address, Capture};
use missmark_replay::refusal;
use missmark_trace::{Location, Stream};

use crate::{Error, Message, Output, Resources, Trace};

/// A server to be recorded into a `.mmt`: the keys that it holds, and then what its clients do. That
/// changes nothing on the server, and stores no value.
///
/// ```no_run
/// use std::time::Duration;
///
/// use missmark::{Curve, ServerRecording, Sweep, Trace};
///
/// ServerRecording::new("redis://cache:6379", "prod.mmt").length(Duration::from_secs(600)).run()?;
/// let curve = Curve::new(Sweep::new().policies(["allkeys-lru"])).target_hit(0.95);
/// println!("{:?}", curve.run(&Trace::file("prod.mmt"))?.configuration());
/// # Ok::<(), missmark::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct ServerRecording {
    address: String,
    output: PathBuf,
    length: Duration,
    limit: Option<u64>,
    interrupted: Arc<AtomicBool>,
    resources: Resources,
}

/// The address may hold a password, so it is not shown.
impl fmt::Debug for ServerRecording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServerRecording").field("output", &self.output).finish_non_exhaustive()
    }
}

/// A finished recording of a server.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecordedServer {
    /// The server and its version, as in `redis:7.0.15`.
    pub server: String,
    /// The keys of the snapshot, and the reads and writes after it.
    pub requests: u64,
    /// How long the trace is.
    pub length: Duration,
    /// Whether it was interrupted.
    pub was_interrupted: bool,
    /// What the user should know about the trace, such as that the connection was lost.
    pub warnings: Vec<Message>,
}

impl ServerRecording {
    /// The address is `redis://host:6379`, `rediss://` for TLS, or `unix:///path`. Unless it has a
    /// password, that is taken from `REDISCLI_AUTH`.
    pub fn new(address: &str, output: impl Into<PathBuf>) -> Self {
        let (address, output, (limit, interrupted, resources)) =
            (address.to_owned(), output.into(), Default::default());
        Self { address, output, length: Duration::MAX, limit, interrupted, resources }
    }

    /// Ends the trace so long after the snapshot.
    pub fn length(self, length: Duration) -> Self {
        Self { length, ..self }
    }

    /// Ends it after so many requests, those of the snapshot included.
    pub fn limit(self, requests: u64) -> Self {
        Self { limit: Some(requests), ..self }
    }

    /// Ends it when the flag is set.
    pub fn until(self, interrupted: Arc<AtomicBool>) -> Self {
        Self { interrupted, ..self }
    }

    /// What the recording may use.
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Records the server.
    pub fn run(&self) -> Result<RecordedServer, Error> {
        if self.output.extension().is_none_or(|it| !it.eq_ignore_ascii_case("mmt")) {
            return Err(refusal!(
                InvalidValue,
                "only a .mmt holds a server's snapshot and settings; end the name in .mmt"
            ));
        }
        let address = Address::parse(&self.address).map_err(|problem| problem.of("the server"))?;
        let name = address.name();
        let capture = Capture::start(&address).map_err(|problem| problem.of(&name))?;
        let (facts, (feed, tap)) = (capture.facts.clone(), Feed::with_tap(256));
        let stream: Stream = Arc::new(Mutex::new(Some(Box::new(tap))));
        let mut trace =
            Trace::at(Location::Stream(name.clone(), stream.clone())).format("redis-monitor");
        // A command of a module that looks cut short must not cost the whole recording.
        trace.0.options.skip_bad_lines = true;
        (trace.0.options.server, trace.0.options.limit) = (Some(facts.clone()), self.limit);
        let (converted, captured) = std::thread::scope(|scope| {
            let capturing = scope.spawn(|| capture.run(feed, self.length, &self.interrupted));
            let converted = trace.convert(&Output::file(&self.output), &self.resources);
            drop(stream.lock().map(|mut it| it.take()));
            (converted, capturing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        // A snapshot that has failed leaves no request, and is the cause of that.
        let captured = captured.map_err(|problem| Error::from(problem.of(&name)));
        let converted = converted.map_err(|error| match &captured {
            Err(cause) if error.reason() == crate::Reason::BadInput => cause.clone(),
            _ => error,
        })?;
        let captured = captured?;
        let mut warnings: Vec<Message> = captured.warnings.into_iter().map(Into::into).collect();
        let (facts, tally) = (facts.get(), converted.summary.tally);
        warnings.extend(converted.summary.warnings.into_iter().chain(converted.notes));
        warnings.extend(
            (tally.bad_lines > 0)
                .then(|| format!("{} of the commands could not be read", tally.bad_lines).into()),
        );
        warnings.extend(
            (facts.hits + facts.misses == 0)
                .then(|| "no client read a key, so there is nothing to size by".to_owned().into()),
        );
        let was_interrupted = captured.end == Some(crate::End::Interrupted);
        Ok(RecordedServer {
            server: facts.server,
            requests: tally.requests,
            length: captured.length,
            was_interrupted,
            warnings,
        })
    }
}
