//! Telling the server's name from the other words that can stand before a line's date.

use crate::text::decimal;

/// The host among the words before the date of a common log's line, or nothing.
///
/// They are read from the right, since anything can be put in front:
///
/// ```text
/// [prefix] [host] [forwarded addresses] client identity user     Apache, nginx
/// [prefix] client host user                                      lighttpd
/// ```
#[inline(always)]
pub fn before_date(words: &[u8]) -> &[u8] {
    // Nearly every line has only a client here, or a host and a client.
    if let Some(client) = words.strip_suffix(b" - - ") {
        let Some(space) = client.iter().rposition(|&byte| byte == b' ') else { return &[] };
        if is_host(&client[..space]) {
            return &client[..space];
        }
    }
    find(words).unwrap_or_default()
}

fn find(words: &[u8]) -> Option<&[u8]> {
    let mut words = words.rsplit(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let (user, identity) = (words.next()?, words.next()?);
    if identity != b"-" {
        let mut ahead = words.clone();
        match ahead.next()? {
            client if is_host(identity) && (is_address(client) || is_host(client)) => {
                return Some(identity);
            }
            host if is_address(identity) && is_host(host) => return Some(host),
            // The user's name has spaces, so the identity is further left.
            b"-" if user != b"-" => words = ahead,
            _ if user != b"-" && ahead.any(|word| word == b"-") => words = ahead,
            _ => {}
        }
    }
    // This is the client, even if it has been resolved to a name.
    words.next()?;
    let host = words.find(|word| !is_forwarded(word)).filter(|word| is_host(word))?;
    // After syslog's time comes the name of the machine that logged.
    (!matches!(words.next(), Some([_, _, b':', _, _, b':', _, _]))).then_some(host)
}

/// Whether the word is part of a list of forwarded clients, or stands for an empty list.
fn is_forwarded(word: &[u8]) -> bool {
    let first = word.split(|byte| b",\"()".contains(byte)).find(|part| !part.is_empty());
    word.ends_with(b",")
        || first
            .is_none_or(|it| matches!(it, b"-" | b"unknown") || (is_address(it) && !is_host(it)))
}

/// Whether the word is an IP address of either version, perhaps with a port.
fn is_address(word: &[u8]) -> bool {
    let count = |mark: u8| word.iter().filter(|&&byte| byte == mark).count();
    word.iter().all(|byte| byte.is_ascii_hexdigit() || b".:[]".contains(byte))
        && (count(b':') > 2
            || word.windows(2).any(|pair| pair == b"::")
            || is_ipv4(split_port(word).0))
}

fn is_ipv4(word: &[u8]) -> bool {
    let mut parts = word.split(|&byte| byte == b'.');
    parts.clone().count() == 4 && parts.all(|part| decimal(part).is_some())
}

fn split_port(word: &[u8]) -> (&[u8], Option<u64>) {
    match word.iter().rposition(|byte| !byte.is_ascii_digit()) {
        Some(at) if word[at] == b':' && at + 1 < word.len() => {
            (&word[..at], decimal(&word[at + 1..]))
        }
        _ => (word, None),
    }
}

/// Whether the word is a name with a dot or a port, or `localhost`. An address needs a port that
/// only servers use.
pub fn is_host(word: &[u8]) -> bool {
    let (name, port) = split_port(word);
    let name = name.strip_suffix(b".").unwrap_or(name);
    let last_label = name.rsplit(|&byte| byte == b'.').next().unwrap_or(name);
    if !last_label.first().is_some_and(u8::is_ascii_alphabetic) {
        return matches!(port, Some(..1024 | 8080 | 8443)) && is_ipv4(name);
    }
    name.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_'))
        && (last_label.len() < name.len() || port.is_some() || name == b"localhost")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_prefix_client_or_user_changes_the_host() {
        let prefixes = [
            "",
            "web-1  | ",
            "site.web.2 | 2031-05-06T07:08:09.000000001Z ",
            "2031-05-06T07:08:09+02:00 ",
            "2031-05-06T07:08:09.5Z stdout F ",
            "[pod/web-5d9/nginx] ",
            "web-5d9 nginx ",
            "May  6 07:08:09 box.example.org nginx[41]: ",
            "<190>1 2031-05-06T07:08:09Z box.example.org nginx 41 - - ",
            "1935817689.250 ",
        ];
        let clients = [
            "203.0.113.5",
            "2001:db8::5",
            "dsl-5.example.net",
            "localhost",
            "198.51.100.1 203.0.113.5",
            "198.51.100.1:50123 203.0.113.5",
            "198.51.100.1, unknown, 2001:db8::1 dsl-5.example.net",
            "\"198.51.100.1,198.51.100.2\" 203.0.113.5",
            "- 203.0.113.5",
        ];
        for host in ["", "shop.example", "shop.example:443", "intranet:80", "127.0.1.1:80"] {
            for (prefix, client) in prefixes.iter().flat_map(|it| clients.map(|to| (it, to))) {
                for user in ["- -", "- jo.ray", "- jo ray", "- jo van ray", "jo -"] {
                    let gap = if host.is_empty() { "" } else { " " };
                    let words = format!("{prefix}{host}{gap}{client} {user} ");
                    assert_eq!(before_date(words.as_bytes()), host.as_bytes(), "{words}");
                }
            }
        }
    }

    #[test]
    fn the_host_may_replace_the_identity_and_is_never_syslogs_machine() {
        assert_eq!(before_date(b"203.0.113.5 shop.example - "), b"shop.example");
        assert_eq!(before_date(b"shop.example 203.0.113.5 - "), b"shop.example");
        assert_eq!(before_date(b"web-1 | dsl-5.example.net - "), b"");
        assert_eq!(before_date(b"May 6 07:08:09 box.example.org 203.0.113.5 - - "), b"");
    }
}
