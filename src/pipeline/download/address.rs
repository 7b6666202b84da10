//! The parts of a URL that the `http` crate leaves to its user.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use ureq::http::Uri;

/// The scheme, the host and the port, without a password.
pub(super) fn origin(address: &Uri) -> String {
    format!("{}://{}", address.scheme_str().unwrap_or_default(), host_and_port(address))
}

pub(super) fn host_and_port(address: &Uri) -> &str {
    address.authority().and_then(|authority| authority.as_str().rsplit('@').next()).unwrap_or_default()
}

/// The path and the query.
pub(super) fn target(address: &Uri) -> String {
    address.query().map_or_else(|| address.path().to_owned(), |query| format!("{}?{query}", address.path()))
}

/// The value of an `Authorization` header for the name and password in `address`, if it has any.
pub(super) fn credentials(address: &Uri) -> Option<String> {
    let (user, _) = address.authority()?.as_str().rsplit_once('@')?;
    let no_password = (!user.contains(':')).then_some(b':');
    Some(format!("Basic {}", STANDARD.encode(percent_decode_str(user).chain(no_password).collect::<Vec<u8>>())))
}

/// Where a redirection's `location` leads from `base`, by section 5.2 of RFC 3986, if that is an HTTP address.
pub(super) fn resolve(base: &Uri, location: &[u8]) -> Option<Uri> {
    let escape =
        |&byte: &u8| if byte.is_ascii_graphic() { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    let location: String = location.iter().take_while(|&&byte| byte != b'#').map(escape).collect();
    let (path, query) = location.split_at(location.find('?').unwrap_or(location.len()));
    let whole = match path {
        _ if path.split('/').next()?.contains(':') => location.clone(),
        _ if path.starts_with("//") => format!("{}:{location}", base.scheme_str()?),
        "" => format!("{}{}{query}", origin(base), base.path()),
        _ if path.starts_with('/') => format!("{}{}{query}", origin(base), without_dots(path)),
        _ => format!("{}{}{query}", origin(base), without_dots(&format!("{}/{path}", base.path().rsplit_once('/')?.0))),
    };
    whole.parse().ok().filter(|address: &Uri| matches!(address.scheme_str(), Some("http" | "https")))
}

/// An absolute `path` without its segments `.` and `..`.
fn without_dots(path: &str) -> String {
    let mut segments = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(segments.pop()),
            name => segments.push(name),
        }
    }
    segments.extend((path.ends_with("/.") || path.ends_with("/..")).then_some(""));
    format!("/{}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_resolved_as_in_the_examples_of_rfc_3986() {
        let base = "http://a/b/c/d?q".parse().unwrap();
        for (location, expected) in [
            ("g", "http://a/b/c/g"),
            ("./g/", "http://a/b/c/g/"),
            ("/g?y#s", "http://a/g?y"),
            ("//g/h", "http://g/h"),
            ("?y", "http://a/b/c/d?y"),
            ("..", "http://a/b/"),
            ("../../../g", "http://a/g"),
            ("https://g/a b", "https://g/a%20b"),
        ] {
            assert_eq!(resolve(&base, location.as_bytes()).unwrap().to_string(), expected);
        }
        assert_eq!(resolve(&base, b"ftp://g/h"), None);
    }
}
