//! What each of Redis's commands does to its keys.

use std::sync::LazyLock;

use ahash::AHashMap;

/// Which of a command's arguments are keys.
#[derive(Clone, Copy)]
pub enum Keys {
    First,
    Second,
    FirstTwo,
    All,
    /// All but the last argument, which is a timeout.
    AllButLast,
    /// The argument at this place says how many of those after it are keys.
    CountedAt(usize),
    /// The first half of those after `STREAMS`.
    Streams,
}

/// Which of a command's sources must be there for a result to have members.
#[derive(Clone, Copy)]
pub enum Needs {
    Any,
    All,
    First,
}

/// How an argument gives the end of a key's life.
#[derive(Clone, Copy)]
pub struct Deadline {
    pub micros_a_unit: i64,
    pub is_unix_time: bool,
}

pub const SECONDS: Deadline = Deadline { micros_a_unit: 1_000_000, is_unix_time: false };
pub const MILLISECONDS: Deadline = Deadline { micros_a_unit: 1000, is_unix_time: false };
pub const AT_SECOND: Deadline = Deadline { is_unix_time: true, ..SECONDS };
pub const AT_MILLISECOND: Deadline = Deadline { is_unix_time: true, ..MILLISECONDS };

/// What a command does to its keys. A read is a lookup that Redis counts in `keyspace_hits` or
/// `keyspace_misses`.
#[derive(Clone, Copy)]
pub enum Effect {
    Read(Keys),
    /// Writes a part of the value, and leaves the TTL as it is.
    Update,
    /// Updates a key that is there. An absent key stays absent.
    Amend,
    /// Amends under `XX`, and otherwise updates.
    SortedSetAdd,
    /// Amends under `NOMKSTREAM`, and otherwise updates.
    StreamAdd,
    ReadAndAmend,
    SetRange,
    BitField,
    /// Does what the subcommand of `XGROUP` says.
    Group,
    /// Reads all its keys, and updates the first.
    Merge,
    /// Amends the first of these keys that is there.
    Pop(Keys),
    /// Moves a member from the first key to the second.
    Transfer,
    /// Writes the first key anew from these among the later arguments, which it reads.
    Store(Needs, Keys),
    BitOp,
    /// Reads the key, and writes the result where an option `STORE` says.
    ReadOrStore {
        options_at: usize,
    },
    Delete,
    /// Writes a key. The arguments are the key, a value, and options.
    Set,
    SetIfAbsent,
    /// Writes a key. The arguments are the key, a TTL and a value.
    SetWithTtl(Deadline),
    /// Writes several keys. The arguments are keys and values in turns.
    SetMany {
        if_all_absent: bool,
    },
    /// Writes the key with a value that the log does not show.
    Restore,
    GetAndSet,
    GetAndExpire,
    GetAndDelete,
    Expire(Deadline),
    Persist,
    Rename {
        replaces: bool,
    },
    Move,
    Copy,
    Migrate,
    Flush,
    FlushAll,
    Swap,
    /// Starts a snapshot. This and the next two are no commands of Redis: the recorder adds them.
    Snapshot,
    /// Gives a key, its bytes, its TTL in milliseconds or -1, and its idle time in milliseconds.
    Hold,
    /// Ends the snapshot, and begins the trace.
    Begin,
    /// The command has no key, or runs a script whose commands are logged on their own.
    Nothing,
}

const COMMANDS: &[(Effect, &str)] = &[
    (
        Effect::Read(Keys::First),
        "get getrange substr strlen getbit bitcount bitpos bitfield_ro dump type ttl pttl \
         expiretime pexpiretime hget hmget hgetall hkeys hvals hlen hexists hstrlen hscan \
         hrandfield httl hpttl hexpiretime hpexpiretime lindex llen lrange lpos scard sismember \
         smismember smembers srandmember sscan zcard zcount zlexcount zrange zrangebylex \
         zrangebyscore zrevrange zrevrangebylex zrevrangebyscore zrank zrevrank zscore zmscore \
         zscan zrandmember xlen xrange xrevrange xpending geodist geohash geopos geosearch \
         georadius_ro georadiusbymember_ro sort_ro json.get",
    ),
    (Effect::Read(Keys::Second), "object xinfo"),
    (Effect::Read(Keys::FirstTwo), "lcs"),
    (Effect::Read(Keys::All), "mget exists touch sdiff sinter sunion pfcount"),
    (Effect::Read(Keys::CountedAt(0)), "sintercard zdiff zinter zintercard zunion"),
    (Effect::Read(Keys::Streams), "xread xreadgroup"),
    (
        Effect::Update,
        "append incr incrby incrbyfloat decr decrby setbit hset hsetnx hmset hincrby hincrbyfloat \
         lpush rpush sadd zincrby pfadd json.set",
    ),
    (
        Effect::Amend,
        "hdel hexpire hpexpire hexpireat hpexpireat hpersist lpushx rpushx lpop rpop lset lrem \
         ltrim linsert srem spop zrem zpopmin zpopmax zremrangebylex zremrangebyrank \
         zremrangebyscore xdel xtrim xsetid",
    ),
    (Effect::SortedSetAdd, "zadd geoadd"),
    (Effect::StreamAdd, "xadd"),
    (Effect::ReadAndAmend, "xack xclaim xautoclaim"),
    (Effect::SetRange, "setrange"),
    (Effect::BitField, "bitfield"),
    (Effect::Group, "xgroup"),
    (Effect::Merge, "pfmerge"),
    (Effect::Transfer, "lmove blmove rpoplpush brpoplpush smove"),
    (Effect::Pop(Keys::AllButLast), "blpop brpop bzpopmin bzpopmax"),
    (Effect::Pop(Keys::CountedAt(0)), "lmpop zmpop"),
    (Effect::Pop(Keys::CountedAt(1)), "blmpop bzmpop"),
    (Effect::Store(Needs::First, Keys::First), "zrangestore geosearchstore"),
    (Effect::Store(Needs::First, Keys::All), "sdiffstore"),
    (Effect::Store(Needs::All, Keys::All), "sinterstore"),
    (Effect::Store(Needs::Any, Keys::All), "sunionstore"),
    (Effect::Store(Needs::First, Keys::CountedAt(0)), "zdiffstore"),
    (Effect::Store(Needs::All, Keys::CountedAt(0)), "zinterstore"),
    (Effect::Store(Needs::Any, Keys::CountedAt(0)), "zunionstore"),
    (Effect::BitOp, "bitop"),
    (Effect::ReadOrStore { options_at: 1 }, "sort"),
    (Effect::ReadOrStore { options_at: 4 }, "georadiusbymember"),
    (Effect::ReadOrStore { options_at: 5 }, "georadius"),
    (Effect::Delete, "del unlink"),
    (Effect::Set, "set"),
    (Effect::SetIfAbsent, "setnx"),
    (Effect::SetWithTtl(SECONDS), "setex"),
    (Effect::SetWithTtl(MILLISECONDS), "psetex"),
    (Effect::SetMany { if_all_absent: false }, "mset"),
    (Effect::SetMany { if_all_absent: true }, "msetnx"),
    (Effect::Restore, "restore restore-asking"),
    (Effect::GetAndSet, "getset"),
    (Effect::GetAndExpire, "getex"),
    (Effect::GetAndDelete, "getdel"),
    (Effect::Expire(SECONDS), "expire"),
    (Effect::Expire(MILLISECONDS), "pexpire"),
    (Effect::Expire(AT_SECOND), "expireat"),
    (Effect::Expire(AT_MILLISECOND), "pexpireat"),
    (Effect::Persist, "persist"),
    (Effect::Rename { replaces: true }, "rename"),
    (Effect::Rename { replaces: false }, "renamenx"),
    (Effect::Move, "move"),
    (Effect::Copy, "copy"),
    (Effect::Migrate, "migrate"),
    (Effect::Flush, "flushdb"),
    (Effect::FlushAll, "flushall"),
    (Effect::Swap, "swapdb"),
    (Effect::Snapshot, "missmark.snapshot"),
    (Effect::Hold, "missmark.hold"),
    (Effect::Begin, "missmark.begin"),
    (
        Effect::Nothing,
        "ping echo select auth hello quit reset info time dbsize role lastsave save bgsave \
         bgrewriteaof config client command cluster acl module memory debug latency lolwut asking \
         slowlog monitor readonly readwrite replconf wait waitaof multi exec discard watch unwatch \
         scan keys randomkey eval evalsha eval_ro evalsha_ro fcall fcall_ro script function \
         publish spublish pubsub subscribe unsubscribe psubscribe punsubscribe ssubscribe \
         sunsubscribe",
    ),
];

/// A command's effect; `None` for one that is not replayed.
#[inline]
pub fn effect_of(name: &[u8]) -> Option<Effect> {
    // A cache's log is mostly these two, which are not worth a hash.
    static USUAL: LazyLock<[Option<Effect>; 2]> =
        LazyLock::new(|| [b"get", b"set"].map(|it| look_up(it)));
    match name {
        b"GET" | b"get" => USUAL[0],
        b"SET" | b"set" => USUAL[1],
        _ => look_up(name),
    }
}

fn look_up(name: &[u8]) -> Option<Effect> {
    static BY_NAME: LazyLock<AHashMap<&[u8], Effect>> = LazyLock::new(|| {
        let named = |&(effect, names): &(Effect, &'static str)| {
            names.split(' ').map(move |name| (name.as_bytes(), effect))
        };
        COMMANDS.iter().flat_map(named).collect()
    });
    let mut lower = [0; 24];
    let lower = lower.get_mut(..name.len())?;
    lower.copy_from_slice(name);
    lower.make_ascii_lowercase();
    BY_NAME.get(&*lower).copied()
}
