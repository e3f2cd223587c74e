//! Opening a connection.

use std::io;
use std::rc::Rc;

use super::parts::{Connection, Dial, Port, Session};
use super::transport::Transport;
use crate::network::carrier::Carrier;
use crate::network::path::Path;

impl Transport {
    /// Opens a connection to `port`, whose packets go by `there` and come back by `back`. That takes a round trip.
    ///
    /// The error is `ConnectionRefused` if nothing listens, and `TimedOut` if seven tries in 127 s get no answer.
    pub async fn connect(
        self,
        port: &Port,
        there: &(impl Carrier + Clone),
        back: &(impl Carrier + Clone),
    ) -> io::Result<Connection> {
        let (paths, port) = ([Path::over(there), Path::over(back)].map(Rc::new), port.clone());
        let port = Box::new(move || Some(port.clone()));
        self.dial(Dial { paths, power: None, addresses: None, called: None, port }).opened().await
    }

    /// Begins to open a connection.
    #[doc(hidden)]
    pub fn dial(self, dial: Dial) -> Connection {
        Session::open(self, dial)
    }
}
