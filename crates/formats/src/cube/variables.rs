//! Files that hold several named arrays, and the choice of one.

use super::RawArray;
use super::source::{CubeFile, describe};
use tcsi_messages::{Error, Result};

/// The most names in a message.
const LISTED: usize = 20;

/// What is asked of a file.
#[derive(Clone, Copy)]
pub(super) struct Inquiry<'a> {
    pub(super) variable: Option<&'a str>,
    /// The option that gives `variable`.
    pub(super) flag: &'a str,
    pub(super) raw: bool,
}

pub(super) struct Variable {
    pub(super) name: String,
    shape: Vec<usize>,
    /// What it is, such as `sparse`, if it is not a dense array of real numbers.
    unread: Option<&'static str>,
}

pub(super) trait Container {
    fn variables(&mut self) -> Result<Vec<Variable>>;
    /// Reads one of [`Self::variables`].
    fn read(&mut self, name: &str) -> Result<RawArray>;
    /// Gives the `array` that was read as `name` what else a completed file keeps of this one.
    fn add_surroundings(&mut self, _name: &str, _array: &mut RawArray) -> Result<()> {
        Ok(())
    }
}

/// Reads the variable that is asked for, or else the only one that can be meant, with its vector
/// called `wavelength` or `wavelengths` if it has one.
pub(super) fn read(mut container: impl Container, request: Inquiry<'_>, source: &CubeFile<'_>) -> Result<RawArray> {
    let (real, unread): (Vec<_>, Vec<_>) = container.variables()?.into_iter().partition(|one| one.unread.is_none());
    let chosen = choose(&real, &unread, request).map_err(|cause| Error::input(source.path, cause))?;
    if request.variable.is_none() && !unread.is_empty() {
        source.warn(format!("reading {}, and passing over {}", list([chosen]), list(&unread)));
    } else if request.variable.is_none() && real.len() > 1 {
        source.note(format!("reading {}; {} chooses another array", list([chosen]), request.flag));
    }
    let mut array = container.read(&chosen.name)?;
    container.add_surroundings(&chosen.name, &mut array)?;
    if let Some(vector) = wavelengths_of(chosen, &real) {
        let vector = container.read(&vector.name)?;
        array.metadata.wavelengths =
            Some(vector.collect(|value| value)).filter(|all| all.iter().all(|one| one.is_finite()));
        array.metadata.wavelength_units = vector.metadata.units;
    }
    Ok(array)
}

fn choose<'a>(real: &'a [Variable], unread: &[Variable], request: Inquiry<'_>) -> Result<&'a Variable, String> {
    let Inquiry { variable: wanted, flag, .. } = request;
    let others = if unread.is_empty() { String::new() } else { format!("; what is not read is {}", list(unread)) };
    if real.is_empty() {
        return Err(format!("it holds no dense array of real numbers{others}"));
    }
    if let Some(name) = wanted {
        let found = real.iter().find(|variable| variable.name == name.trim_start_matches('/'));
        return found.ok_or_else(|| {
            format!("it has no array of real numbers called {name:?}; {flag} can be {}{others}", list(real))
        });
    }
    let chosen = obvious(real).filter(|chosen| unread.iter().all(|other| other.cells() <= chosen.cells()));
    chosen.ok_or_else(|| format!("it holds several arrays; choose with {flag} among {}{others}", list(real)))
}

/// The vector of wavelengths that lies nearest to `cube` among the groups, unless it is nearer to another cube.
fn wavelengths_of<'a>(cube: &Variable, variables: &'a [Variable]) -> Option<&'a Variable> {
    let is_wavelengths = |variable: &&Variable| {
        let name = variable.name.rsplit(['.', '/']).next().unwrap_or_default().to_lowercase();
        matches!(name.as_str(), "wavelength" | "wavelengths") && variable.order() == 1
    };
    let is_its_own = |vector: &&Variable| {
        let mut rivals = variables.iter().filter(|other| other.order() >= cube.order().max(2));
        rivals.all(|rival| rival.shared_groups(vector) <= cube.shared_groups(vector))
    };
    let distance = |vector: &&Variable| (std::cmp::Reverse(cube.shared_groups(vector)), vector.groups().count());
    variables.iter().filter(is_wavelengths).filter(is_its_own).min_by_key(distance)
}

/// The variable that has more modes than any other, unless another has more cells: a cube beside
/// its labels and its wavelengths.
fn obvious(variables: &[Variable]) -> Option<&Variable> {
    let best = variables.iter().max_by_key(|variable| variable.order())?;
    let rivals = variables.iter().filter(|other| other.order() == best.order() || other.cells() > best.cells());
    (rivals.count() == 1).then_some(best)
}

fn list<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> String {
    let named = |Variable { name, shape, unread }: &Variable| {
        let kind = unread.map(|kind| format!(", {kind}")).unwrap_or_default();
        format!("`{}` ({}{kind})", name.escape_debug(), describe(shape))
    };
    let mut variables: Vec<_> = variables.into_iter().collect();
    variables.sort_by_key(|variable| std::cmp::Reverse(variable.cells()));
    let more = (variables.len() > LISTED).then(|| format!("and {} more", variables.len() - LISTED));
    variables.into_iter().take(LISTED).map(named).chain(more).collect::<Vec<_>>().join(", ")
}

impl Variable {
    pub(super) fn real(name: &str, shape: Vec<usize>) -> Self {
        Self { name: name.to_owned(), shape, unread: None }
    }

    pub(super) fn unread(name: &str, shape: Vec<usize>, kind: &'static str) -> Self {
        Self { name: name.to_owned(), shape, unread: Some(kind) }
    }

    /// The groups or structs that hold this variable, from the outermost.
    fn groups(&self) -> impl Iterator<Item = &str> {
        self.name.rsplit_once(['.', '/']).into_iter().flat_map(|(groups, _)| groups.split(['.', '/']))
    }

    fn shared_groups(&self, other: &Self) -> usize {
        self.groups().zip(other.groups()).take_while(|(own, other)| own == other).count()
    }

    /// Modes of size 1 do not count, since MATLAB stores a vector as a matrix.
    fn order(&self) -> usize {
        if self.cells() == 0 { 0 } else { self.shape.iter().filter(|&&size| size > 1).count() }
    }

    fn cells(&self) -> usize {
        self.shape.iter().fold(1, |cells, &size| cells.saturating_mul(size))
    }
}
