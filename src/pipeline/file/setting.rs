//! `--set`: a value from outside the file, for a parameter, an axis or a stage's option.

use super::{Content, Definition, Node, Pair, Parameter, SweepAxis, WrittenAt};
use tcsi_messages::Result;

impl Definition {
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let origin = WrittenAt::Flag(format!("--set {key}").into());
        let value = match value {
            "" => Node { content: Content::Unset, origin: origin.clone() },
            list if list.starts_with('[') && list.ends_with(']') => Node::parse(list, &|_| origin.clone())?,
            text => Node { content: Content::Text(text.to_owned()), origin: origin.clone() },
        };
        if let Some((stage, option)) = key.split_once('.') {
            let Some(stage) = self.stages.get_mut(stage) else {
                return Err(origin.unknown("stage", stage, self.stages.keys()));
            };
            stage.options.retain(|field| field.key != option);
            stage.options.push(Pair { key: option.to_owned(), origin, value });
        } else if let Some(axis) = self.axes.iter_mut().find(|axis| axis.name == key) {
            *axis = match (axis.is_named, &value.content) {
                (true, _) => axis.narrowed(&value)?,
                (false, Content::List(values)) => SweepAxis::over(key, &origin, values)?,
                (false, _) => SweepAxis::over(key, &origin, &[value])?,
            };
        } else if self.settable().iter().any(|name| *name == key) {
            // It holds in every case of a sweep too.
            for axis in &mut self.axes {
                axis.parameters.shift_remove(key);
            }
            let undeclared = Parameter { help: String::new(), required: false, value: value.clone() };
            self.parameters.entry(key.to_owned()).or_insert(undeclared).value = value;
        } else {
            return Err(origin.unknown("parameter", key, self.settable()));
        }
        Ok(())
    }
}
