//! What `${parameter}` and `${stages.name}` stand for, in one run of a pipeline.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::file::{Content, Definition, MOST_EXPANSION, Node, Pair, WrittenAt};
use tcsi_messages::Result;

/// How long a chain of parameters may be, each of which refers to the next.
const MOST_DEPTH: usize = 8;

/// An earlier stage of the same run.
pub(super) struct Placed {
    /// The position of its task in the plan, and its folder; `None` if its `if` left it out.
    pub(super) task: Option<(usize, String)>,
    /// The axes that it depends on.
    pub(super) axes: BTreeSet<usize>,
}

/// Resolves one stage's references, and records what they lead to.
pub(super) struct Scope<'a> {
    definition: &'a Definition,
    /// The case of each axis.
    cases: &'a [usize],
    earlier: &'a IndexMap<&'a str, Placed>,
    expanded: usize,
    pub(super) axes: BTreeSet<usize>,
    pub(super) tasks: BTreeSet<usize>,
    pub(super) parameters: BTreeSet<String>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(definition: &'a Definition, cases: &'a [usize], earlier: &'a IndexMap<&'a str, Placed>) -> Self {
        let (axes, tasks, parameters) = Default::default();
        Self { definition, cases, earlier, expanded: 0, axes, tasks, parameters }
    }

    /// `node` with its references replaced. What refers to something unset is itself unset.
    pub(super) fn resolve(&mut self, node: &Node) -> Result<Node> {
        self.resolve_at(node, 0)
    }

    /// The task and folder of the earlier stage `name`, unless it was left out.
    pub(super) fn stage(&mut self, name: &str, origin: &WrittenAt) -> Result<Option<(usize, String)>> {
        let Some(placed) = self.earlier.get(name) else {
            return Err(if self.definition.stages.contains_key(name) {
                origin.fault(format!("stage `{name}` must come before the stages that read it"))
            } else {
                origin.unknown("stage", name, self.earlier.keys().copied())
            });
        };
        self.axes.extend(&placed.axes);
        self.tasks.extend(placed.task.as_ref().map(|(task, _)| task));
        Ok(placed.task.clone())
    }

    fn resolve_at(&mut self, node: &Node, depth: usize) -> Result<Node> {
        self.expanded += 1 + if let Content::Text(text) = &node.content { text.len() } else { 0 };
        if depth > MOST_DEPTH || self.expanded > MOST_EXPANSION {
            return Err(node.origin.fault("these references lead in a circle, or expand to more than 1 MiB"));
        }
        let content = match &node.content {
            // What the user passed on the command line is data, whatever it holds.
            _ if matches!(node.origin, WrittenAt::Flag(_)) => node.content.clone(),
            Content::Unset => Content::Unset,
            Content::Text(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(node.origin.fault("this value is not UTF-8; save the file as UTF-8"));
            }
            Content::Text(text) => return self.substitute(text, &node.origin, depth),
            Content::List(items) => {
                let items = items.iter().map(|item| self.resolve_at(item, depth)).collect::<Result<Vec<_>>>()?;
                Content::List(items.iter().flat_map(Node::items).cloned().collect())
            }
            Content::Map(fields) => {
                let resolved =
                    |field: &Pair| Ok(Pair { value: self.resolve_at(&field.value, depth)?, ..field.clone() });
                let fields = fields.iter().map(resolved).collect::<Result<Vec<_>>>()?;
                Content::Map(fields.into_iter().filter(|field| !field.value.is_unset()).collect())
            }
        };
        Ok(Node { content, origin: node.origin.clone() })
    }

    fn substitute(&mut self, text: &str, origin: &WrittenAt, depth: usize) -> Result<Node> {
        let (mut result, mut rest, mut is_unset, mut blamed) = (String::new(), text, false, origin.clone());
        while let Some((before, after)) = rest.split_once("${") {
            if let Some(before) = before.strip_suffix('$') {
                result.extend([before, "${"]);
                rest = after;
                continue;
            }
            let (name, after) = after.split_once('}').ok_or_else(|| origin.fault("this `${` is never closed"))?;
            let value = self.look_up(name.trim(), origin, depth)?;
            // A reference that is the whole value keeps its shape, so that it can be a list.
            if name.len() + "${}".len() == text.len() {
                return Ok(value);
            }
            result.extend([before, &value.joined()]);
            is_unset |= value.is_unset();
            if matches!(value.origin, WrittenAt::Flag(_)) {
                blamed = value.origin;
            }
            rest = after;
        }
        Ok(Node { content: if is_unset { Content::Unset } else { Content::Text(result + rest) }, origin: blamed })
    }

    fn look_up(&mut self, name: &str, origin: &WrittenAt, depth: usize) -> Result<Node> {
        let here = |content| Node { content, origin: origin.clone() };
        if let Some(stage) = name.strip_prefix("stages.") {
            return Ok(here(self.stage(stage, origin)?.map_or(Content::Unset, |(_, folder)| Content::Text(folder))));
        }
        let Definition { axes, parameters, .. } = self.definition;
        let axis = axes.iter().position(|axis| axis.parameters.contains_key(name));
        if axis.is_none() && !parameters.contains_key(name) {
            let known = parameters.keys().chain(axes.iter().flat_map(|axis| axis.parameters.keys()));
            return Err(origin.unknown("parameter", name, known.collect::<BTreeSet<_>>()));
        }
        self.axes.extend(axis);
        self.parameters.insert(name.to_owned());
        let swept = axis.and_then(|axis| axes[axis].cases[self.cases[axis]].get(name));
        let value = swept.or(parameters.get(name).map(|parameter| &parameter.value));
        value.map_or(Ok(here(Content::Unset)), |value| self.resolve_at(value, depth + 1))
    }
}
