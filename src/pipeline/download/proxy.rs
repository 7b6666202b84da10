//! Which proxy the environment names for an address, by curl's rules.

use std::env;
use std::net::IpAddr;

use ureq::http::Uri;

use tcsi_messages::{Error, Result};

/// The proxy for `address`, if there is one. One that cannot be used is an error, and is never bypassed.
pub(super) fn for_address(address: &Uri) -> Result<Option<Uri>> {
    let scheme = address.scheme_str().unwrap_or_default();
    let Some((name, proxy)) = variable(&format!("{scheme}_proxy")).or_else(|| variable("all_proxy")) else {
        return Ok(None);
    };
    if variable("no_proxy").is_some_and(|(_, list)| is_exempt(address.host().unwrap_or_default(), &list)) {
        return Ok(None);
    }
    let proxy = if proxy.contains("://") { proxy } else { format!("http://{proxy}") };
    // The value may hold a password, so no message repeats it.
    let proxy: Uri = proxy.parse().map_err(|_| Error::usage(format!("{name} is not the address of a proxy")))?;
    match proxy.scheme_str().unwrap_or_default() {
        "http" | "https" => Ok(Some(proxy)),
        other => Err(Error::usage(format!(
            "{name} names a {other} proxy, and only http and https proxies can be used: change it, list the host \
             in NO_PROXY, or download the file with another tool"
        ))),
    }
}

/// The name and the value of the variable that is called `name` in lower case, or else in upper.
fn variable(name: &str) -> Option<(String, String)> {
    [name.to_owned(), name.to_uppercase()].into_iter().find_map(|name| {
        let value = env::var_os(&name)?.to_string_lossy().trim().to_owned();
        (!value.is_empty()).then_some((name, value))
    })
}

/// Whether `host` is in a `list` of domains, addresses and ranges such as `10.0.0.0/8`.
fn is_exempt(host: &str, list: &str) -> bool {
    let host = host.trim_matches(['[', ']', '.']).to_lowercase();
    let covers = |item: &str| match host.parse() {
        _ if item == "*" => true,
        Ok(address) => is_in_range(address, item),
        Err(_) => {
            let domain = item.trim_start_matches('*').trim_matches('.').to_lowercase();
            host.strip_suffix(&domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
    };
    list.split([',', ' ', '\t']).filter(|item| !item.is_empty()).any(covers)
}

fn is_in_range(address: IpAddr, range: &str) -> bool {
    let (first, prefix) = range.split_once('/').map_or((range, None), |(first, prefix)| (first, Some(prefix)));
    let (common, all) = match (address, first.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(own), Ok(IpAddr::V4(first))) => ((own.to_bits() ^ first.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(own), Ok(IpAddr::V6(first))) => ((own.to_bits() ^ first.to_bits()).leading_zeros(), 128),
        _ => return false,
    };
    prefix.map_or(Ok(all), str::parse).is_ok_and(|prefix| common >= prefix)
}

#[cfg(test)]
mod tests {
    use super::is_exempt;

    #[test]
    fn a_host_is_exempt_by_its_domain_or_its_range_and_by_nothing_less() {
        let list = "one.test , .Two.test *.three.test,10.1.0.0/16, fd00::/8 192.0.2.7";
        for host in ["one.test", "a.ONE.test.", "two.test", "b.three.test", "10.1.255.3", "[fd12::1]", "192.0.2.7"] {
            assert!(is_exempt(host, list), "{host}");
        }
        for host in ["none.test", "one.test.other.test", "10.2.0.1", "[fe00::1]", "192.0.2.70"] {
            assert!(!is_exempt(host, list) && is_exempt(host, "*"), "{host}");
        }
    }
}
