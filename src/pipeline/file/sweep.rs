//! The axes of a sweep. A list of values is short for cases that each set one parameter.

use indexmap::IndexMap;

use super::node::{Content, Node, Pair, WrittenAt, named};
use tcsi_messages::Result;

#[derive(Debug, Clone)]
pub(crate) struct SweepAxis {
    pub(crate) name: String,
    pub(crate) origin: WrittenAt,
    /// What each case sets, by its label.
    pub(crate) cases: IndexMap<String, IndexMap<String, Node>>,
    /// The parameters that some case sets, and where one does.
    pub(crate) parameters: IndexMap<String, WrittenAt>,
    /// Whether the cases have names, and are not just values.
    pub(crate) is_named: bool,
}

impl SweepAxis {
    pub(super) fn parse_all(sweep: &Node) -> Result<Vec<Self>> {
        let axes: Vec<Self> = named(sweep, Self::parse)?.into_values().collect();
        let mut setters = IndexMap::new();
        for axis in &axes {
            for (parameter, origin) in &axis.parameters {
                if let Some(other) = setters.insert(parameter, &axis.name) {
                    return Err(origin.fault(format!("`{parameter}` is already swept by the axis `{other}`")));
                }
            }
        }
        Ok(axes)
    }

    fn parse(Pair { key, origin, value }: &Pair) -> Result<Self> {
        let Content::Map(fields) = &value.content else { return Self::over(key, origin, value.items()) };
        let (mut cases, mut parameters) = (IndexMap::new(), IndexMap::new());
        for case in fields {
            let values = named(&case.value, |field| Ok(field.value.clone()))?;
            parameters.extend(values.iter().map(|(name, value)| (name.clone(), value.origin.clone())));
            cases.insert(case.key.clone(), values);
        }
        Self { name: key.clone(), origin: origin.clone(), cases, parameters, is_named: true }.with_cases()
    }

    /// The axis along which the parameter `name` takes each of `values`.
    pub(super) fn over(name: &str, origin: &WrittenAt, values: &[Node]) -> Result<Self> {
        let mut cases = IndexMap::new();
        for value in values {
            let label = Some(value.joined()).filter(|label| !label.is_empty()).unwrap_or_else(|| "unset".to_owned());
            if cases.insert(label.clone(), IndexMap::from([(name.to_owned(), value.clone())])).is_some() {
                let hint = r#"in a list, write a rank as "4,4,4""#;
                return Err(value.origin.fault(format!("`{name}` takes the value {label} twice; {hint}")));
            }
        }
        let parameters = IndexMap::from([(name.to_owned(), origin.clone())]);
        Self { name: name.to_owned(), origin: origin.clone(), cases, parameters, is_named: false }.with_cases()
    }

    /// This axis with only the cases that `labels` names.
    pub(super) fn narrowed(&self, labels: &Node) -> Result<Self> {
        let case = |label: &Node| match self.cases.get_key_value(label.text()?) {
            Some((label, values)) => Ok((label.clone(), values.clone())),
            None => Err(label.origin.unknown("case", label.text()?, self.cases.keys())),
        };
        let cases = labels.items().iter().map(case).collect::<Result<_>>()?;
        Self { cases, origin: labels.origin.clone(), ..self.clone() }.with_cases()
    }

    fn with_cases(self) -> Result<Self> {
        if self.cases.is_empty() {
            return Err(self.origin.fault(format!("the axis `{}` needs at least one value", self.name)));
        }
        Ok(self)
    }
}
