//! What each of Redis's commands does to its keys.

use std::sync::LazyLock;

use ahash::AHashMap;

/// Which of a command's arguments are keys.
#[derive(Clone, Copy)]
pub enum Keys {
    First,
    FirstTwo,
    All,
    /// The last argument is a timeout.
    AllButLast,
    /// The argument at this place says how many of those after it are keys.
    CountedAt(usize),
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

#[derive(Clone, Copy)]
pub enum Effect {
    Read(Keys),
    /// Writes a part of the value, and leaves the TTL as it is.
    Update(Keys),
    /// Writes the first key anew from these among the later arguments, which it reads.
    Store(Keys),
    Delete,
    /// A key, a value, and options.
    Set,
    /// A key, a TTL and a value.
    SetWithTtl(Deadline),
    /// Keys and values in turns.
    SetMany,
    /// Writes the key with a value that the log does not show.
    Restore,
    GetAndExpire,
    GetAndDelete,
    Expire(Deadline),
    Persist,
    Rename,
    /// It has no key, or runs a script whose commands are logged on their own.
    Nothing,
}

const COMMANDS: &[(Effect, &str)] = &[
    (
        Effect::Read(Keys::First),
        "get getrange substr strlen getbit bitcount bitpos bitfield_ro dump type ttl pttl \
         expiretime pexpiretime hget hmget hgetall hkeys hvals hlen hexists hstrlen hscan \
         hrandfield httl hpttl lindex llen lrange lpos scard sismember smismember smembers \
         srandmember sscan zcard zcount zlexcount zrange zrangebylex zrangebyscore zrevrange \
         zrevrangebylex zrevrangebyscore zrank zrevrank zscore zmscore zscan zrandmember xlen \
         xrange xrevrange xpending geodist geohash geopos geosearch georadius georadius_ro \
         georadiusbymember georadiusbymember_ro sort sort_ro json.get",
    ),
    (Effect::Read(Keys::FirstTwo), "lcs"),
    (Effect::Read(Keys::All), "mget exists touch sdiff sinter sunion pfcount"),
    (Effect::Read(Keys::CountedAt(0)), "sintercard zdiff zinter zintercard zunion"),
    (
        Effect::Update(Keys::First),
        "append incr incrby incrbyfloat decr decrby setrange setbit bitfield hset hsetnx hmset \
         hdel hincrby hincrbyfloat hexpire hpexpire hpersist lpush lpushx rpush rpushx lpop rpop \
         lset lrem ltrim linsert sadd srem spop zadd zincrby zrem zpopmin zpopmax zremrangebylex \
         zremrangebyrank zremrangebyscore xadd xdel xtrim xack xclaim xautoclaim xsetid pfadd \
         geoadd json.set",
    ),
    (Effect::Update(Keys::FirstTwo), "lmove blmove rpoplpush brpoplpush smove"),
    (Effect::Update(Keys::AllButLast), "blpop brpop bzpopmin bzpopmax"),
    (Effect::Update(Keys::CountedAt(0)), "lmpop zmpop"),
    (Effect::Update(Keys::CountedAt(1)), "blmpop bzmpop"),
    (Effect::Store(Keys::First), "zrangestore geosearchstore"),
    (Effect::Store(Keys::All), "sdiffstore sinterstore sunionstore pfmerge"),
    (Effect::Store(Keys::CountedAt(0)), "zdiffstore zinterstore zunionstore"),
    (Effect::Delete, "del unlink"),
    (Effect::Set, "set setnx getset"),
    (Effect::SetWithTtl(SECONDS), "setex"),
    (Effect::SetWithTtl(MILLISECONDS), "psetex"),
    (Effect::SetMany, "mset msetnx"),
    (Effect::Restore, "restore"),
    (Effect::GetAndExpire, "getex"),
    (Effect::GetAndDelete, "getdel"),
    (Effect::Expire(SECONDS), "expire"),
    (Effect::Expire(MILLISECONDS), "pexpire"),
    (Effect::Expire(AT_SECOND), "expireat"),
    (Effect::Expire(AT_MILLISECOND), "pexpireat"),
    (Effect::Persist, "persist"),
    (Effect::Rename, "rename renamenx"),
    (
        Effect::Nothing,
        "ping echo select auth hello quit reset info time dbsize role lastsave save bgsave \
         bgrewriteaof config client command cluster acl module memory object debug latency \
         slowlog monitor readonly readwrite replconf wait multi exec discard watch unwatch scan \
         keys randomkey eval evalsha eval_ro evalsha_ro fcall fcall_ro script function publish \
         spublish pubsub subscribe unsubscribe psubscribe punsubscribe ssubscribe sunsubscribe",
    ),
];

/// `None` for a command that is not replayed.
#[inline]
pub fn effect_of(name: &[u8]) -> Option<Effect> {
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
