//! A connection to the server, and what it tells of itself. No command here changes anything there.

use std::collections::HashMap;
use std::time::Duration;

use missmark_message::{Reason, printable};
use missmark_server::{Facts, Limits};
use missmark_trace::Problem;
use redis::{
    Cmd, ConnectionInfo, FromRedisValue, IntoConnectionInfo, ProtocolVersion, RedisError, Value,
    cmd,
};

/// How the monitor shows the question of [`Client::stats_and_echo`].
pub const STATS: &[u8] = br#""INFO" "STATS""#;
const PATIENCE: Duration = Duration::from_secs(10);
const PASSWORDS: [&str; 3] = ["REDISCLI_AUTH", "VALKEYCLI_AUTH", "REDIS_PASSWORD"];

/// Where a server is, and how to log in. It is never shown but by its [`name`](Self::name).
pub struct Address(ConnectionInfo);

impl Address {
    /// From a URL, `host:port`, or the path of a socket. A password that it lacks is taken from the
    /// environment.
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let url = match text.contains("://") || text.starts_with("unix:") {
            true => text.to_owned(),
            false if text.contains('/') && !text.contains('@') => {
                format!("unix://{}", std::path::absolute(text).unwrap_or_default().display())
            }
            false => format!("redis://{text}"),
        };
        let info = url.into_connection_info().map_err(|_| {
            Problem::new("the address is not understood; expected redis://host:6379, rediss://user@host:6380 or unix:///path").because(Reason::InvalidValue)
        })?;
        let mut login = info
            .redis_settings()
            .clone()
            .set_protocol(ProtocolVersion::RESP2)
            .set_skip_set_lib_name();
        let password =
            PASSWORDS.iter().find_map(|name| std::env::var(name).ok().filter(|it| !it.is_empty()));
        if let Some(password) = password.filter(|_| login.password().is_none()) {
            login = login.set_password(password);
        }
        Ok(Self(info.set_redis_settings(login)))
    }

    /// Its host and port, or its socket.
    pub fn name(&self) -> String {
        self.0.addr().to_string()
    }
}

/// The fields of `INFO`.
pub struct Info(HashMap<String, String>);

impl Info {
    fn of(text: &str) -> Self {
        Self(
            text.lines()
                .filter_map(|it| it.split_once(':'))
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        )
    }

    fn text(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    pub fn number(&self, name: &str) -> u64 {
        self.text(name).parse().unwrap_or(0)
    }

    /// The databases that have keys.
    pub fn databases(&self) -> Vec<u64> {
        self.0.keys().filter_map(|name| name.strip_prefix("db")?.parse().ok()).collect()
    }
}

pub struct Client(redis::Connection);

/// What went wrong with a command.
pub fn failure(command: &str, error: &RedisError) -> Problem {
    let said = printable(error.to_string().as_bytes());
    Problem::new(match error.code() {
        Some("NOAUTH") => format!("the server wants a password; put it in {}", PASSWORDS[0]),
        _ if error.is_io_error() => format!("the connection was lost ({said})"),
        _ => format!("the server refused {command} ({said})"),
    })
}

impl Client {
    pub fn connect(address: &Address) -> Result<Self, Problem> {
        #[allow(deprecated, reason = "the provider that replaces it takes minutes to build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let connect = || {
            let connection =
                redis::Client::open(address.0.clone())?.get_connection_with_timeout(PATIENCE)?;
            connection.set_read_timeout(Some(PATIENCE))?;
            connection.set_write_timeout(Some(PATIENCE)).map(|()| Self(connection))
        };
        connect().map_err(|error: RedisError| {
            // A server that has no AUTH repeats its arguments.
            let said = error.to_string();
            let said = address
                .0
                .redis_settings()
                .password()
                .map_or(said.clone(), |it| said.replace(it, "…"));
            Problem::new(format!("cannot connect: {}", printable(said.as_bytes())))
        })
    }

    pub fn ask<T: FromRedisValue>(&mut self, name: &str, command: &Cmd) -> Result<T, Problem> {
        command.query(&mut self.0).map_err(|error| failure(name, &error))
    }

    /// Sends commands at once. A refusal is among the answers.
    pub fn ask_all(&mut self, commands: &[Cmd]) -> Result<Vec<Value>, Problem> {
        let lost = |error| failure("a command", &error);
        self.0
            .send_packed_command(
                &commands.iter().flat_map(Cmd::get_packed_command).collect::<Vec<_>>(),
            )
            .map_err(lost)?;
        commands.iter().map(|_| self.0.recv_response().map_err(lost)).collect()
    }

    pub fn info(&mut self, section: Option<&str>) -> Result<Info, Problem> {
        self.ask::<String>("INFO", cmd("INFO").arg(section)).map(|text| Info::of(&text))
    }

    /// The statistics, and a mark in the monitor at the moment that they are of.
    pub fn stats_and_echo(&mut self, mark: &str) -> Result<Info, Problem> {
        let answers =
            self.ask_all(&[cmd("INFO").arg("STATS").clone(), cmd("ECHO").arg(mark).clone()])?;
        let text = |(name, answer): (&str, Value)| match answer
            .extract_error()
            .map_err(|error| failure(name, &error))?
        {
            Value::BulkString(text) => Ok(String::from_utf8_lossy(&text).into_owned()),
            _ => Err(Problem::new(format!("the server's answer to {name} is not understood"))),
        };
        let texts =
            ["INFO", "ECHO"].into_iter().zip(answers).map(text).collect::<Result<Vec<_>, _>>()?;
        Ok(Info::of(&texts[0]))
    }

    pub fn start_monitoring(&mut self) -> Result<(), Problem> {
        self.ask("MONITOR", &cmd("MONITOR"))
    }

    pub fn next_line(&mut self) -> Result<String, Problem> {
        match self
            .0
            .recv_response()
            .and_then(Value::extract_error)
            .map_err(|error| failure("MONITOR", &error))?
        {
            Value::SimpleString(line) => Ok(line),
            _ => Err(Problem::new("the monitor has sent what is no command")),
        }
    }

    /// The server's version and settings. What cannot be known, or does not suit, goes into `warnings`.
    pub fn facts(&mut self, info: &Info, warnings: &mut Vec<String>) -> Result<Facts, Problem> {
        let product = if info.text("valkey_version").is_empty() { "redis" } else { "valkey" };
        let version = info.text(&format!("{product}_version"));
        let settings = self
            .ask::<HashMap<String, String>>("CONFIG GET", cmd("CONFIG").arg("GET").arg("*max*"));
        let settings = Info(settings.unwrap_or_else(|problem| {
            warnings.push(format!(
                "{}, so its encodings and samples are taken to be the default ones",
                problem.cause
            ));
            HashMap::new()
        }));
        let setting = |name: String, usual: u32| {
            let either = |it: &str| settings.text(&name.replace("listpack", it)).parse().ok();
            either("listpack").or(either("ziplist")).unwrap_or(usual)
        };
        let limit = |kind: &str, [members, length]: [u32; 2]| {
            [
                setting(format!("{kind}-max-listpack-entries"), members),
                setting(format!("{kind}-max-listpack-value"), length),
            ]
        };
        let (usual, allocator) = (Limits::default(), info.text("mem_allocator"));
        let malloc: String = self.ask("", cmd("MEMORY").arg("MALLOC-STATS")).unwrap_or_default();
        let facts = Facts {
            server: format!("{product}:{version}"),
            quantum: malloc
                .lines()
                .find_map(|it| it.trim().strip_prefix("Quantum size: ")?.parse().ok())
                .unwrap_or(0),
            overhead: ["used_memory_startup", "mem_clients_normal", "mem_replication_backlog"]
                .map(|it| info.number(it))
                .iter()
                .sum(),
            maxmemory: info.number("maxmemory"),
            policy: info.text("maxmemory_policy").chars().take(40).collect(),
            samples: settings.number("maxmemory-samples"),
            limits: Limits {
                hash: limit("hash", usual.hash),
                set: limit("set", usual.set),
                sorted_set: limit("zset", usual.sorted_set),
                integers: setting("set-max-intset-entries".to_owned(), usual.integers),
            },
            ..Facts::default()
        };
        facts
            .server()
            .ok_or_else(|| Problem::new("this server gives no version of Redis or Valkey"))?;
        if info.number("cluster_enabled") == 1 {
            warnings.push(
                "this is one node of a cluster, so the trace and any size are for this node alone"
                    .to_owned(),
            );
        }
        if !allocator.starts_with("jemalloc") {
            warnings.push(format!(
                "the server allocates with {}, and missmark's sizes are jemalloc's",
                printable(allocator.as_bytes())
            ));
        }
        Ok(facts)
    }
}
