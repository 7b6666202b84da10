//! Sources given by URL. Each is downloaded once, into an artifact in the user's cache.

mod address;
mod client;
mod forward;
mod proxy;

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::{env, fmt};

use sha2::{Digest, Sha256};
use ureq::http::Uri;

use tcsi_artifact::{Artifact, Draft, Kind, Made, Provenance};
use tcsi_formats::cube::{companions, envi_partners};
use tcsi_messages::{AtPath, Error, Progress, Result};

/// An HTTP address, optionally followed by `#sha256=DIGEST`.
pub(super) struct Download {
    address: Uri,
    sha256: Option<String>,
}

impl Download {
    /// The download that `source` asks for, or `None` if it is a path.
    pub(super) fn parse(source: &Path) -> Result<Option<Self>> {
        let text = source.to_string_lossy();
        let is_http = |scheme: &str| ["http", "https"].contains(&scheme.to_lowercase().as_str());
        if !text.split_once("://").is_some_and(|(scheme, _)| is_http(scheme)) {
            return Ok(None);
        }
        let (address, fragment) = text.split_once('#').map_or((&*text, None), |(address, rest)| (address, Some(rest)));
        let address =
            address.replace(' ', "%20").parse().map_err(|error| Error::usage(format!("not a valid URL: {error}")))?;
        let is_digest = |text: &str| text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        let digest = |fragment: &str| match fragment.strip_prefix("sha256=") {
            Some(digest) if is_digest(digest) => Ok(digest.to_lowercase()),
            _ => Err(Error::usage(format!("a URL may end in #sha256= and 64 hexadecimal digits, not in #{fragment}"))),
        };
        Ok(Some(Self { address, sha256: fragment.map(digest).transpose()? }))
    }

    /// The file, if it has been downloaded and is still whole.
    pub(super) fn cached(&self) -> Option<PathBuf> {
        let artifact = Artifact::open(&self.folder().ok()?).ok()?;
        let file = artifact.file(&self.file_name()).ok()?;
        let mut others = artifact.manifest.files.keys().filter(|name| **name != self.file_name());
        let lacks_data = envi_partners(&file).is_some_and(|partners| partners.needed) && companions(&file).is_empty();
        (!lacks_data && others.all(|name| artifact.file(name).is_ok())).then_some(file)
    }

    /// The file, downloaded first if need be.
    pub(super) fn fetch(&self, progress: &dyn Progress) -> Result<PathBuf> {
        if let Some(file) = self.cached() {
            return Ok(file);
        }
        let draft = Draft::begin(&self.folder()?)?;
        // Another run may have downloaded it while this one waited for the draft.
        if let Some(file) = self.cached() {
            return Ok(file);
        }
        let file = draft.file(&self.file_name())?;
        let sha256 = self.transfer(&file, progress)?;
        match &self.sha256 {
            Some(expected) if *expected != sha256 => {
                return Err(Error::input(self.to_string(), format!("its SHA-256 is {sha256}, not {expected}")));
            }
            Some(_) => {}
            None => progress.note(&format!("add #sha256={sha256} to the URL to pin this content")),
        }
        self.fetch_partner(&file, &draft, progress)?;
        let summary = serde_json::json!({ "url": self.to_string(), "sha256": sha256 });
        let provenance = Provenance { command: "download".to_owned(), ..Provenance::default() };
        Ok(draft.commit(Made::new(Kind::Source, &summary), provenance)?.path.join(self.file_name()))
    }

    /// Copies the body to `path`, and gives its SHA-256.
    fn transfer(&self, path: &Path, progress: &dyn Progress) -> Result<String> {
        let name = self.to_string();
        progress.begin(&format!("downloading {self}"), None);
        let mut body = client::get(&self.address, &name)?;
        progress.begin("receiving", body.content_length());
        let (mut reader, mut file) = (body.as_reader(), File::create(path).writing(path)?);
        let (mut hasher, mut buffer, mut done) = (Sha256::new(), vec![0; 1 << 16], 0);
        loop {
            let count = reader.read(&mut buffer).map_err(|error| client::broken(&name, error))?;
            if count == 0 {
                progress.end();
                return Ok(format!("{:x}", hasher.finalize()));
            }
            file.write_all(&buffer[..count]).writing(path)?;
            hasher.update(&buffer[..count]);
            done += count as u64;
            progress.advance(done, "bytes");
        }
    }

    /// Downloads the other half, if `file`, which is this download in `draft`, is half of an ENVI pair.
    fn fetch_partner(&self, file: &Path, draft: &Draft, progress: &dyn Progress) -> Result<()> {
        let Some(partners) = envi_partners(file) else { return Ok(()) };
        let (whole, name) = (self.address.to_string(), self.file_name());
        let (path, query) = whole.split_at(whole.find('?').unwrap_or(whole.len()));
        let stem = |name: &str| name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned();
        for ending in &partners.endings {
            let Ok(address) = format!("{}{ending}{query}", stem(path)).parse() else { continue };
            match (Self { address, sha256: None }).transfer(&draft.file(&(stem(&name) + ending))?, progress) {
                Err(Error::Input { .. }) => {}
                outcome => return outcome.map(drop),
            }
        }
        let lacking = || Error::input(self.to_string(), "the server has no data file beside this ENVI header");
        if partners.needed { Err(lacking()) } else { Ok(()) }
    }

    fn folder(&self) -> Result<PathBuf> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let shared = || variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
        let cache = variable("TCSI_CACHE").or_else(|| Some(shared()?.join("tcsi")));
        let cache = cache.ok_or_else(|| Error::usage("set TCSI_CACHE to a folder in which to keep downloads"))?;
        // A digest names the content itself, so a mirror or a freshly signed URL needs no second download.
        // Two scenes can have the same header, though, so its place counts too.
        let mut identity = format!("{} {}", self.sha256.clone().unwrap_or(self.address.to_string()), self.file_name());
        if self.file_name().to_lowercase().ends_with(".hdr") {
            identity += &self.to_string();
        }
        Ok(cache.join("downloads").join(&blake3::hash(identity.as_bytes()).to_hex()[..32]))
    }

    /// The file's place in its artifact. It keeps the end of the URL's name, which may tell its format.
    fn file_name(&self) -> String {
        let name = self.address.path().rsplit('/').next().unwrap_or_default();
        let name = name.replace(|letter: char| !letter.is_ascii_alphanumeric() && !"._-".contains(letter), "_");
        let name = name[name.len().saturating_sub(100)..].trim_matches('.');
        format!("file/{}", if name.is_empty() { "download" } else { name })
    }
}

/// The address without its password and query, which may be secret.
impl fmt::Display for Download {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", address::origin(&self.address), self.address.path())
    }
}
