//! Builds the files in `pipelines/` into the binary, so that there is no list of them to keep.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=pipelines");
    let mut names = Vec::new();
    collect(Path::new("pipelines"), "", &mut names)?;
    // The demo, which needs no data, is listed first.
    names.sort_by_key(|name| (name != "demo", name.contains('/'), name.clone()));
    let mut table = String::new();
    for name in names {
        let file = format!("/pipelines/{name}.yaml");
        let _ = write!(table, r#"({name:?}, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), {file:?}))),"#);
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("pipelines.rs"), format!("&[{table}]"))
}

fn collect(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            collect(&entry.path(), &format!("{name}/"), names)?;
        } else if let Some(name) = name.strip_suffix(".yaml") {
            names.push(name.to_owned());
        }
    }
    Ok(())
}
