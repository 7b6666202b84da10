//! A file with gaps as a dataset, be it an array or a table.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::cube::Cube;
use super::flags::{Flags, flags_of};
use super::table::EventTable;
use tcsi_artifact::{Job, Made, Stage};
use tcsi_formats::cube::is_array;
use tcsi_messages::{AtPath, Error, Progress, Result};

const PATH: &str = "path";

/// The flags that ask for a table's entries to be held out. Without them, none is.
pub const HOLDING_OUT: [&str; 5] = ["split", "new-mode", "test", "test-fraction", "folds"];

/// A file, and any flags of `ingest table` or `ingest cube`.
#[derive(Debug, Clone, serde::Serialize)]
pub struct AnyFile {
    path: PathBuf,
    #[serde(flatten)]
    flags: Flags,
}

/// What the file turned out to be.
pub enum Chosen {
    Table(Box<EventTable>),
    Cube(Box<Cube>),
}

impl AnyFile {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Looks at the file, and tells what it assumes. Columns of words may be values only if the method `takes_categories`.
    pub fn choose(&self, takes_categories: bool, progress: &dyn Progress) -> Result<Chosen> {
        let name = self.path.display();
        let is_on_disk = || self.path.metadata().map(|found| found.is_file() || found.is_dir()).reading(&self.path);
        if self.path == Path::new("-") || !is_on_disk()? {
            return Err(Error::usage(format!("{name} can be read only once; save it as a file, and name that")));
        }
        if is_array(&self.path) {
            progress.note(&format!("reading {name} as an array"));
            return self.parse("an array", None).map(Chosen::Cube);
        }
        let holds_out = self.flags.names().any(|name| HOLDING_OUT.contains(&name));
        let mut table: Box<EventTable> = self.parse("a table", (!holds_out).then_some("--split=none"))?;
        if let Some(assumed) = table.guess_roles(takes_categories)? {
            progress.note(&format!("reading {name} as {assumed}"));
        }
        Ok(Chosen::Table(table))
    }

    /// The flags as those of `A`, the command that reads a file of this `kind`.
    fn parse<A: Args>(&self, kind: &str, more: Option<&str>) -> Result<Box<A>> {
        let own = flags_of::<A>();
        if let Some(name) = self.flags.names().find(|&name| own.iter().all(|flag| flag.get_long() != Some(name))) {
            return Err(Error::usage(format!("{} is {kind}, and --{name} is not for those", self.path.display())));
        }
        let rest = more.into_iter().chain(["--"]).map(OsString::from).chain([self.path.clone().into()]);
        let command = A::augment_args(Command::new("ingest").no_binary_name(true));
        let parsed = command.try_get_matches_from(self.flags.words().into_iter().chain(rest));
        parsed.and_then(|matches| A::from_arg_matches(&matches)).map(Box::new).map_err(|error| {
            Error::usage(error.to_string().trim_start_matches("error: ").split("\n\n").next().unwrap_or_default())
        })
    }

    fn every_flag() -> Vec<Arg> {
        [flags_of::<EventTable>(), flags_of::<Cube>()].concat()
    }
}

impl Stage for AnyFile {
    fn sources(&mut self) -> Vec<&mut PathBuf> {
        [&mut self.path].into_iter().chain(self.flags.files(&Self::every_flag())).collect()
    }

    fn run(&self, job: &Job<'_>) -> Result<Made> {
        match self.choose(true, job.progress)? {
            Chosen::Table(stage) => stage.run(job),
            Chosen::Cube(stage) => stage.run(job),
        }
    }
}

impl Args for AnyFile {
    fn augment_args(command: Command) -> Command {
        let path = Arg::new(PATH).value_name("FILE").required(true).value_parser(value_parser!(PathBuf));
        let command =
            command.arg(path.help("An array or a table, in any format that `ingest cube` or `ingest table` reads"));
        let (tables, cubes) = (flags_of::<EventTable>(), flags_of::<Cube>());
        let is_shared = |flag: &Arg| cubes.iter().any(|other| other.get_long() == flag.get_long());
        let (shared, tables) = tables.into_iter().partition(is_shared);
        let command = Flags::offer(Flags::offer(command, tables, "Tables"), shared, "Holding out");
        Flags::offer(command, cubes, "Arrays").mut_arg("value", |flag| flag.help("The column of values"))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for AnyFile {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let path = matches.get_one::<PathBuf>(PATH).expect("the path is required").clone();
        Ok(Self { path, flags: Flags::given(matches, &Self::every_flag()) })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
