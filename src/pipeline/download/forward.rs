//! A request that a proxy is to forward. It has the whole URL in its first line. ureq itself asks a
//! proxy only for a tunnel, which most refuse for plain HTTP.

use ureq::Error;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};

const METHOD: &[u8] = b"GET ";

/// Puts `origin` before the path in the first request on each connection.
#[derive(Debug)]
pub(super) struct Forwarder {
    pub(super) origin: String,
}

#[derive(Debug)]
pub(super) struct Forwarding<T> {
    connection: T,
    /// Empty once it has been sent.
    origin: String,
}

impl<T: Transport> Connector<T> for Forwarder {
    type Out = Forwarding<T>;

    fn connect(&self, _: &ConnectionDetails<'_>, connection: Option<T>) -> Result<Option<Self::Out>, Error> {
        Ok(connection.map(|connection| Forwarding { connection, origin: self.origin.clone() }))
    }
}

impl<T: Transport> Transport for Forwarding<T> {
    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let (origin, output) = (std::mem::take(&mut self.origin), self.connection.buffers().output());
        let length = amount + origin.len();
        if !origin.is_empty() {
            let request = output.get_mut(..length).filter(|request| request.starts_with(METHOD));
            let request = request.ok_or_else(|| Error::BadUri("it is too long for a proxy".to_owned()))?;
            request[METHOD.len()..].rotate_right(origin.len());
            request[METHOD.len()..][..origin.len()].copy_from_slice(origin.as_bytes());
        }
        self.connection.transmit_output(length, timeout)
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.connection.buffers()
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.connection.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.connection.is_open()
    }

    fn is_tls(&self) -> bool {
        self.connection.is_tls()
    }
}
