//! HTTP/1.1 for plain entities: a simulated user of a real server, or a stand-in behind a real client.
//!
//! A message is read whole, and costs no time but that of its bytes on the network.
//!
//! ```
//! # use hybridsim_core::*;
//! use hybridsim_tokio::Network;
//! use hybridsim_tokio::http::{Request, Response};
//!
//! let mut sim = Simulation::new(1);
//! let network = Network::new().latency(0.001);
//! network.host("api").stand_in(async |host| {
//!     let connection = host.listen(80)?.accept().await;
//!     while let Some(request) = Request::receive(&connection).await? {
//!         hold(0.010).await;
//!         Response::new(200, request.path).send(&connection).await?;
//!     }
//!     std::io::Result::Ok(())
//! });
//! let response = sim.block_on(async {
//!     let connection = network.host("user").connect("api:80").await?;
//!     Request::get("/hello").send(&connection).await
//! })??;
//! assert_eq!((&response.body[..], sim.now().as_secs_f64()), (&b"/hello"[..], 0.014));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io::{self, ErrorKind};

use httparse::{EMPTY_HEADER, Header, Status};
use hybridsim_resources::network::Connection;

const MOST_HEADERS: usize = 100;
const END_OF_HEAD: &[u8] = b"\r\n\r\n";

/// Names and values.
type Headers = Vec<(String, String)>;

/// A request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Such as `GET`.
    pub method: String,
    /// With its query.
    pub path: String,
    /// The names and values. `host` and `content-length` are added as it is sent.
    pub headers: Headers,
    /// The body.
    pub body: Vec<u8>,
}

/// A response.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// Such as 200.
    pub status: u16,
    /// The names and values. `content-length` is added as it is sent.
    pub headers: Headers,
    /// The body, with its chunks joined.
    pub body: Vec<u8>,
}

fn invalid(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("the message is not HTTP/1.1: {cause}"))
}

fn find<'a>(headers: &'a Headers, name: &str) -> Option<&'a str> {
    headers.iter().find(|header| header.0.eq_ignore_ascii_case(name)).map(|header| header.1.as_str())
}

fn owned(headers: &[Header<'_>]) -> Headers {
    headers.iter().map(|it| (it.name.to_owned(), String::from_utf8_lossy(it.value).into_owned())).collect()
}

async fn write(connection: &Connection, mut head: String, headers: &Headers, body: &[u8]) -> io::Result<()> {
    let is_framing =
        |name: &str| ["content-length", "transfer-encoding"].iter().any(|it| name.eq_ignore_ascii_case(it));
    let has_break = |text: &str| text.contains(['\r', '\n']);
    // A line break would end the header early, and the rest would be read as another header or message.
    if has_break(&head) || headers.iter().any(|(name, value)| has_break(name) || has_break(value)) {
        return Err(io::Error::new(ErrorKind::InvalidInput, "a path or a header cannot have a line break"));
    }
    // The body is always sent whole with its own length. A framing header that was copied from a received message
    // would contradict that.
    for (name, value) in headers.iter().filter(|header| !is_framing(&header.0)) {
        head.extend(["\r\n", name, ": ", value]);
    }
    head += &format!("\r\ncontent-length: {}\r\n\r\n", body.len());
    connection.write(&[head.as_bytes(), body].concat()).await
}

/// `None` if the headers give no length.
async fn read_body(connection: &Connection, headers: &Headers) -> io::Result<Option<Vec<u8>>> {
    if !find(headers, "transfer-encoding")
        .is_some_and(|coding| coding.to_ascii_lowercase().ends_with("chunked"))
    {
        let Some(length) = find(headers, "content-length") else { return Ok(None) };
        return connection.read_exact(length.trim().parse().map_err(invalid)?).await.map(Some);
    }
    let mut body = Vec::new();
    loop {
        match httparse::parse_chunk_size(&connection.read_until(b"\r\n").await?).map_err(invalid)? {
            Status::Complete((_, 0)) => break,
            Status::Complete((_, size)) => body.extend(connection.read_exact(size as usize).await?),
            Status::Partial => return Err(invalid("a chunk has no size")),
        }
        connection.read_exact(2).await?;
    }
    // Trailers may follow the last chunk, up to an empty line.
    while connection.read_until(b"\r\n").await?.len() > 2 {}
    Ok(Some(body))
}

impl Request {
    /// One with no header.
    pub fn new(method: &str, path: &str, body: impl Into<Vec<u8>>) -> Request {
        Request { method: method.to_owned(), path: path.to_owned(), headers: Vec::new(), body: body.into() }
    }

    /// A `GET`.
    pub fn get(path: &str) -> Request {
        Request::new("GET", path, [])
    }

    /// A `POST`.
    pub fn post(path: &str, body: impl Into<Vec<u8>>) -> Request {
        Request::new("POST", path, body)
    }

    /// The same, with one more header.
    #[must_use]
    pub fn with_header(mut self, name: &str, value: &str) -> Request {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The value of its first header of this name.
    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    /// Sends it, and waits for the response. If that wait is dropped, drop the connection too.
    pub async fn send(&self, connection: &Connection) -> io::Result<Response> {
        let mut headers = self.headers.clone();
        if self.header("host").is_none() {
            headers.push((
                "host".to_owned(),
                connection.peer_addr().map_or("host".to_owned(), |it| it.to_string()),
            ));
        }
        write(connection, format!("{} {} HTTP/1.1", self.method, self.path), &headers, &self.body).await?;
        loop {
            let (status, headers) = {
                let (head, mut room) =
                    (connection.read_until(END_OF_HEAD).await?, [EMPTY_HEADER; MOST_HEADERS]);
                let mut parsed = httparse::Response::new(&mut room);
                parsed.parse(&head).map_err(invalid)?;
                (parsed.code.ok_or_else(|| invalid("it has no status"))?, owned(parsed.headers))
            };
            let body = match status {
                // These are interim responses, and the real one follows.
                100 | 102..200 => continue,
                _ if matches!(status, 101 | 204 | 304) || self.method == "HEAD" => Vec::new(),
                _ => match read_body(connection, &headers).await? {
                    Some(body) => body,
                    None => connection.read_to_end().await?,
                },
            };
            return Ok(Response { status, headers, body });
        }
    }

    /// Waits for the next request, or gives `None` when the client has closed the connection.
    pub async fn receive(connection: &Connection) -> io::Result<Option<Request>> {
        let mut request = {
            let head = match connection.read_until(END_OF_HEAD).await {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
                head => head?,
            };
            let mut room = [EMPTY_HEADER; MOST_HEADERS];
            let mut parsed = httparse::Request::new(&mut room);
            parsed.parse(&head).map_err(invalid)?;
            let (method, path) = parsed.method.zip(parsed.path).ok_or_else(|| invalid("it has no path"))?;
            Request { headers: owned(parsed.headers), ..Request::new(method, path, []) }
        };
        request.body = read_body(connection, &request.headers).await?.unwrap_or_default();
        Ok(Some(request))
    }
}

impl Response {
    /// One with no header.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Response {
        Response { status, headers: Vec::new(), body: body.into() }
    }

    /// The same, with one more header.
    #[must_use]
    pub fn with_header(mut self, name: &str, value: &str) -> Response {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The value of its first header of this name.
    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    /// Sends it.
    pub async fn send(&self, connection: &Connection) -> io::Result<()> {
        write(connection, format!("HTTP/1.1 {} ", self.status), &self.headers, &self.body).await
    }
}
