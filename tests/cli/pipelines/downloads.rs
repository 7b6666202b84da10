//! Sources by URL, from a server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use sha2::{Digest, Sha256};

use super::listing;
use crate::sandbox::Sandbox;

const TABLE: &str = "a,b,v\nx,y,1\nz,w,2\n";
const INGEST: &str = "ingest table --mode a --mode b --value v --split none";

/// Gives each of `responses` to one request, and then stops listening. The result is its `host:port`,
/// and the server, which ends with the heads of the requests.
fn serve(responses: Vec<String>) -> (String, JoinHandle<Vec<String>>) {
    listen(move |listener| responses.iter().map(|response| answer(listener.accept().unwrap().0, response)).collect())
}

fn listen<T: Send + 'static>(server: impl FnOnce(TcpListener) -> T + Send + 'static) -> (String, JoinHandle<T>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    (listener.local_addr().unwrap().to_string(), thread::spawn(move || server(listener)))
}

/// Answers one request, and gives its head, which is empty if the client gave up.
fn answer(mut stream: impl Read + Write, response: &str) -> String {
    let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
    let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    if !head.is_empty() {
        stream.write_all(response.as_bytes()).and_then(|()| stream.flush()).unwrap();
    }
    head
}

/// Makes `ca.pem`, and gives the settings of a server on loopback whose certificate that has signed.
fn certified(sandbox: &Sandbox) -> Arc<ServerConfig> {
    let request = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    sandbox.shell(&format!(
        "{request} -x509 -subj /CN=authority -keyout ca.key -out ca.pem
         {request} -subj /CN=server -keyout key.pem |
             openssl x509 -req -CA ca.pem -CAkey ca.key -set_serial 1 -extfile <(echo subjectAltName=IP:127.0.0.1) -out own.pem"
    ));
    let own = CertificateDer::from_pem_slice(&sandbox.read("own.pem")).unwrap();
    let key = PrivateKeyDer::from_pem_slice(&sandbox.read("key.pem")).unwrap();
    #[expect(deprecated, reason = "ring is the provider that the program is built with")]
    let builder = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    Arc::new(
        builder
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![own], key)
            .unwrap(),
    )
}

fn answer_securely(stream: TcpStream, settings: &Arc<ServerConfig>) -> String {
    answer(StreamOwned::new(ServerConnection::new(settings.clone()).unwrap(), stream), &response("200 OK", TABLE))
}

fn response(status: &str, body: &str) -> String {
    format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len())
}

/// The exit status and all the output of a command that keeps its downloads in the sandbox.
fn run(sandbox: &Sandbox, arguments: &str) -> (i32, String) {
    run_with(sandbox, &[], arguments)
}

fn run_with(sandbox: &Sandbox, variables: &[(&str, &str)], arguments: &str) -> (i32, String) {
    let mut command = sandbox.command(arguments);
    let output =
        command.env_clear().env("TCSI_CACHE", sandbox.path("cache")).envs(variables.iter().copied()).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn expect(sandbox: &Sandbox, arguments: &str, status: i32, phrase: &str) {
    let (actual, said) = run(sandbox, arguments);
    assert!(actual == status && said.contains(phrase), "tcsi {arguments}\nexit {actual}: {said}");
}

#[test]
fn a_url_is_downloaded_once_and_again_only_if_the_copy_is_damaged() {
    let sandbox = Sandbox::new();
    let moved = response("302 Found\r\nLocation: /elsewhere", "");
    // The third answer differs, so an early request for it would show in the values.
    let (address, server) = serve(vec![moved, response("200 OK", TABLE), response("200 OK", &TABLE.replace('2', "3"))]);
    let ingest = |out: &str| format!("{INGEST} http://{address}/table.csv -o {out}");
    expect(&sandbox, &ingest("first"), 0, &format!("#sha256={:x}", Sha256::digest(TABLE)));
    expect(&sandbox, &ingest("first"), 0, "up to date");
    expect(&sandbox, &ingest("second"), 0, "done");
    assert_eq!(sandbox.numbers("second/train.parquet", "value").iter().sum::<f64>(), 3.0);
    sandbox.shell("truncate -s 12 cache/downloads/*/file/table.csv");
    expect(&sandbox, &ingest("second"), 0, "downloading");
    assert_eq!(sandbox.numbers("second/train.parquet", "value").iter().sum::<f64>(), 4.0);
    server.join().unwrap();
}

#[test]
fn a_failed_download_keeps_nothing_and_its_status_says_whether_to_retry() {
    let whole = response("200 OK", TABLE);
    let faults = [
        (whole[..whole.len() - 6].to_owned(), 4, "download failed"),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n6\r\na,b,v\n\r\n".to_owned(), 4, "download failed"),
        (String::new(), 4, "download failed"),
        (response("503 Busy", ""), 4, "503"),
        (response("429 Slow down", ""), 4, "429"),
        (response("202 Accepted", TABLE), 4, "not ready"),
        (response("206 Partial Content", TABLE), 3, "206"),
        (response("302 Found", TABLE), 3, "302"),
        (response("404 Not Found", ""), 3, "404"),
        (response("200 OK", "a,b,v\nx,y,9\n"), 3, "its SHA-256 is"),
    ];
    let sandbox = Sandbox::new();
    let (address, server) = serve(faults.iter().map(|fault| fault.0.clone()).chain([whole]).collect());
    let ingest = format!("{INGEST} http://{address}/table.csv#sha256={:X} -o data", Sha256::digest(TABLE));
    for (_, status, phrase) in faults {
        expect(&sandbox, &ingest, status, phrase);
        assert!(listing(&sandbox, "cache/downloads").is_empty() && !sandbox.path("data").exists());
    }
    expect(&sandbox, &ingest, 0, "done");
    server.join().unwrap();
    expect(&sandbox, &format!("{INGEST} http://{address}/table.csv#md5=0 -o data"), 2, "64 hexadecimal digits");
}

#[test]
fn a_pipeline_starts_from_a_url_that_a_dry_run_leaves_alone_and_no_secret_is_recorded() {
    let (address, server) = serve(vec![response("200 OK", TABLE)]);
    let url = format!("http://name:secret@{address}/table.csv?token=secret");
    let options = format!("{{ path: '{url}', mode: [a, b], value: v, split: none }}");
    let sandbox = super::with_pipeline(&format!("stages:\n  data:\n    command: ingest table\n    options: {options}"));
    expect(&sandbox, "run job.yaml --dry-run", 0, "is not downloaded yet");
    assert_eq!(listing(&sandbox, "."), ["job.yaml"]);
    let (status, said) = run(&sandbox, "run job.yaml");
    assert!(status == 0 && !said.contains("secret"), "{said}");
    sandbox.shell("! grep -r secret work cache");
    server.join().unwrap();
    expect(&sandbox, "run job.yaml --dry-run", 0, "data: up to date");
}

/// Ingests the table at `url` anew, and gives what was said.
#[track_caller]
fn download(url: &str, variables: &[(&str, &str)], status: i32) -> String {
    let (actual, said) = run_with(&Sandbox::new(), variables, &format!("{INGEST} {url} -o data"));
    assert_eq!(actual, status, "{variables:?}: {said}");
    said
}

#[test]
fn a_password_is_decoded_and_goes_only_to_its_own_server() {
    let (mirror, elsewhere) = serve(vec![response("200 OK", TABLE)]);
    let moves =
        ["next.csv", &format!("http://{mirror}/t.csv")].map(|to| response(&format!("302 Found\r\nLocation: {to}"), ""));
    let (address, server) = serve(moves.to_vec());
    download(&format!("http://name:p%40ss@{address}/files/t.csv"), &[], 0);
    let heads = server.join().unwrap();
    // The Base64 of `name:p@ss`.
    assert!(heads.iter().all(|head| head.contains("Basic bmFtZTpwQHNz")), "{heads:?}");
    assert!(heads[1].starts_with("GET /files/next.csv ") && !elsewhere.join().unwrap()[0].contains("Basic"));
}

#[test]
fn an_http_url_goes_through_the_proxy_of_its_own_scheme_unless_it_is_exempt() {
    let (address, server) = serve(vec![response("200 OK", TABLE); 4]);
    let (proxy, forwarder) = serve(vec![response("200 OK", TABLE); 3]);
    let (url, with_password) = (format!("http://{address}/t.csv?a=1"), format!("http://name:p%40ss@{proxy}"));
    download(&url, &[("HTTPS_PROXY", &proxy)], 0);
    for exempt in ["one.test, 127.0.0.1", "one.test 127.0.0.0/8", "*"] {
        download(&url, &[("http_proxy", &proxy), ("NO_PROXY", exempt)], 0);
    }
    download(&url, &[("http_proxy", &with_password), ("ALL_PROXY", &address)], 0);
    download(&url, &[("ALL_PROXY", &proxy)], 0);
    download(&url, &[("HTTP_PROXY", &proxy), ("no_proxy", "127.0.1.0/24")], 0);
    assert!(server.join().unwrap().iter().all(|head| head.starts_with("GET /t.csv?a=1 ")));
    let heads = forwarder.join().unwrap();
    assert!(
        heads.iter().all(|head| head.starts_with(&format!("GET {url} ")) && head.contains(&format!("host: {address}")))
    );
    assert!(heads[0].contains("proxy-authorization: Basic bmFtZTpwQHNz"), "{heads:?}");
}

#[test]
fn a_proxy_that_cannot_be_used_is_not_bypassed() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    for proxy in [format!("socks5://name:secret@{address}"), "http://name:secret@not an address".to_owned()] {
        let said = download(&format!("http://{address}/t.csv"), &[("ALL_PROXY", &proxy)], 2);
        assert!(said.contains("ALL_PROXY") && !said.contains("secret"), "{said}");
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_private_authority_is_trusted_only_once_it_is_named() {
    let sandbox = Sandbox::new();
    let settings = certified(&sandbox);
    let (address, server) =
        listen(move |listener| [(); 3].map(|()| answer_securely(listener.accept().unwrap().0, &settings)));
    let (url, path) = (format!("https://{address}/t.csv"), |name: &str| sandbox.path(name).display().to_string());
    assert!(download(&url, &[], 4).contains("SSL_CERT_FILE"));
    assert!(download(&url, &[("SSL_CERT_FILE", &path("absent.pem"))], 2).contains("no certificate"));
    download(&url, &[("SSL_CERT_FILE", &path("ca.pem"))], 0);
    sandbox.write("store/ca.pem", sandbox.read("ca.pem"));
    download(&url, &[("SSL_CERT_DIR", &path("store"))], 0);
    assert_eq!(server.join().unwrap().map(|head| head.is_empty()), [true, false, false]);
}

#[test]
fn an_https_url_goes_through_a_tunnel() {
    let (sandbox, unused) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (settings, address) = (certified(&sandbox), unused.local_addr().unwrap());
    // The proxy plays the server at the tunnel's far end too.
    let (proxy, tunnel) = listen(move |listener| {
        let stream = listener.accept().unwrap().0;
        [answer(&stream, "HTTP/1.1 200 OK\r\n\r\n"), answer_securely(stream, &settings)]
    });
    let authority = sandbox.path("ca.pem").display().to_string();
    download(&format!("https://{address}/t.csv"), &[("HTTPS_PROXY", &proxy), ("SSL_CERT_FILE", &authority)], 0);
    let [outer, inner] = tunnel.join().unwrap();
    assert!(outer.starts_with(&format!("CONNECT {address} ")) && inner.starts_with("GET /t.csv "));
}

#[test]
fn half_of_an_envi_pair_brings_the_other() {
    let header = response("200 OK", "ENVI\nlines = 1\nsamples = 2\nbands = 1\ndata type = 1\n");
    let (data, absent) = (response("200 OK", "AB"), response("404 Not Found", ""));
    let answers = [&header, &absent, &data, &header, &data, &data, &header, &header].into_iter().chain([&absent; 8]);
    let (sandbox, (address, server)) = (Sandbox::new(), serve(answers.cloned().collect()));
    let ingest = |name: &str, status, phrase| {
        expect(&sandbox, &format!("ingest cube http://{address}/{name} -o data"), status, phrase)
    };
    ingest("a.hdr?key=1", 0, "done");
    assert_eq!(sandbox.numbers("data/train.parquet", "value"), [65.0, 66.0]);
    ingest("a.hdr?key=1", 0, "up to date");
    sandbox.shell("truncate -s 1 cache/downloads/*/file/a.dat");
    ingest("a.hdr?key=1", 0, "downloading");
    ingest("b.img", 0, "done");
    ingest("c.hdr", 3, "no data file");
    let heads = server.join().unwrap();
    assert!(heads[2].starts_with("GET /a.dat?key=1 ") && heads[6].starts_with("GET /b.hdr "), "{heads:?}");
}
