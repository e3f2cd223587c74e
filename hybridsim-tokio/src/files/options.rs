//! The options that a socket has been given.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use hybridsim_resources::network::hooks::Patience;
use libc::*;

use crate::files::datagrams::BUFFER;
use crate::files::ports::Sharing;
use crate::wakeup::Limit;

/// A level and a name.
pub(crate) type Name = (i32, i32);

/// Each option that can be set, with its length in bytes and its value in Linux before that.
pub(crate) const KNOWN: [(Name, usize, i32); 21] = [
    ((SOL_SOCKET, SO_REUSEADDR), 4, 0),
    ((SOL_SOCKET, SO_REUSEPORT), 4, 0),
    ((SOL_SOCKET, SO_KEEPALIVE), 4, 0),
    ((SOL_SOCKET, SO_LINGER), 8, 0),
    ((SOL_SOCKET, SO_RCVTIMEO), 16, 0),
    ((SOL_SOCKET, SO_SNDTIMEO), 16, 0),
    ((SOL_SOCKET, SO_RCVBUF), 4, BUFFER as i32),
    ((SOL_SOCKET, SO_SNDBUF), 4, BUFFER as i32),
    ((IPPROTO_TCP, TCP_KEEPIDLE), 4, 7200),
    ((IPPROTO_TCP, TCP_KEEPINTVL), 4, 75),
    ((IPPROTO_TCP, TCP_KEEPCNT), 4, 9),
    ((IPPROTO_TCP, TCP_USER_TIMEOUT), 4, 0),
    ((IPPROTO_IPV6, IPV6_V6ONLY), 4, 0),
    // These change nothing that is simulated.
    ((IPPROTO_TCP, TCP_NODELAY), 4, 0),
    ((IPPROTO_TCP, TCP_QUICKACK), 4, 1),
    ((SOL_SOCKET, SO_BROADCAST), 4, 0),
    ((SOL_SOCKET, SO_PRIORITY), 4, 0),
    ((IPPROTO_IP, IP_TTL), 4, 64),
    ((IPPROTO_IP, IP_TOS), 4, 0),
    ((IPPROTO_IPV6, IPV6_TCLASS), 4, 0),
    ((IPPROTO_IPV6, IPV6_UNICAST_HOPS), 4, 64),
];

#[derive(Clone, Default)]
pub(crate) struct Options(pub(crate) RefCell<BTreeMap<Name, [u8; 16]>>);

impl Options {
    pub(crate) fn bytes(&self, name: Name) -> [u8; 16] {
        self.0.borrow().get(&name).copied().unwrap_or_else(|| {
            let default = KNOWN.iter().find(|known| known.0 == name).map_or(0, |known| known.2);
            u128::from(default as u32).to_le_bytes()
        })
    }

    /// The `width` bits of a value that begin at `bit`. Both of the processors that are supported are little-endian.
    fn field(&self, name: Name, bit: u32, width: u32) -> u64 {
        (u128::from_le_bytes(self.bytes(name)) >> bit) as u64 & (u64::MAX >> (64 - width))
    }

    fn number(&self, level: i32, name: i32) -> u64 {
        self.field((level, name), 0, 32)
    }

    pub(crate) fn sharing(&self) -> Sharing {
        Sharing {
            address: self.number(SOL_SOCKET, SO_REUSEADDR) != 0,
            port: self.number(SOL_SOCKET, SO_REUSEPORT) != 0,
            is_v6_only: self.number(IPPROTO_IPV6, IPV6_V6ONLY) != 0,
        }
    }

    /// Whether it lingers for no time.
    pub(crate) fn resets(&self) -> bool {
        self.number(SOL_SOCKET, SO_LINGER) != 0 && self.field((SOL_SOCKET, SO_LINGER), 32, 32) == 0
    }

    /// How long a blocking call waits.
    pub(crate) fn limit(&self, to_receive: bool) -> Limit {
        let name = (SOL_SOCKET, if to_receive { SO_RCVTIMEO } else { SO_SNDTIMEO });
        let [seconds, micros] = [0, 64].map(|bit| self.field(name, bit, 63));
        let length = Duration::from_secs(seconds).saturating_add(Duration::from_micros(micros));
        Limit::after(Some(length).filter(|length| !length.is_zero()))
    }

    pub(crate) fn patience(&self) -> Patience {
        let of_tcp = |name| self.number(IPPROTO_TCP, name);
        let probes = || {
            let [idle, interval] =
                [TCP_KEEPIDLE, TCP_KEEPINTVL].map(|name| Duration::from_secs(of_tcp(name)));
            (idle, interval, of_tcp(TCP_KEEPCNT) as u32)
        };
        Patience {
            keep_alive: (self.number(SOL_SOCKET, SO_KEEPALIVE) != 0).then(probes),
            user_timeout: Some(Duration::from_millis(of_tcp(TCP_USER_TIMEOUT))).filter(|it| !it.is_zero()),
        }
    }
}
