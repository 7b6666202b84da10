//! Joins and group-bys of results, by polars. Groups keep the order in which they first appear.

#![expect(deprecated, reason = "the aggregations that polars prefers need its lazy engine, which is slow to build")]

use polars::prelude::{
    Column, DataFrame, DataFrameJoinOps, IntoColumn, JoinArgs, JoinType, MaintainOrderJoin, NamedFrom, PolarsResult,
    Series,
};

use super::squares::unit_of;

const WELL_FORMED: &str = "the tables have columns of equal length, and of the types asked for";

/// For each group, the sum of the `rows` of its members. `members` pairs a row's position with a group, and a row
/// may be in several.
pub(super) fn sums<const N: usize>(rows: &[[f64; N]], members: Vec<(u32, String)>) -> Vec<(String, [f64; N])> {
    let names: Vec<String> = (0..N).map(|k| k.to_string()).collect();
    let compute = || -> PolarsResult<_> {
        let numbers =
            (0..N).map(|k| Column::new(names[k].as_str().into(), Vec::from_iter(rows.iter().map(|row| row[k]))));
        let positions = Column::new("row".into(), Vec::from_iter(0..rows.len() as u32));
        let rows = DataFrame::new(rows.len(), numbers.chain([positions]).collect())?;
        let (positions, groups): (Vec<u32>, Vec<String>) = members.into_iter().unzip();
        let members = DataFrame::new(groups.len(), vec![Column::new("row".into(), positions), group_column(groups)])?;
        let inner = JoinArgs { maintain_order: MaintainOrderJoin::Left, ..JoinArgs::new(JoinType::Inner) };
        let joined = members.join(&rows, ["row"], ["row"], inner, None)?;
        let summed = joined.group_by_stable(["group"])?.select(names.iter().map(String::as_str)).sum()?;
        let columns = (1..=N).map(|k| numbers_at(&summed, k)).collect::<PolarsResult<Vec<_>>>()?;
        let row = |(k, group)| (group, std::array::from_fn(|column| columns[column][k]));
        Ok(groups_of(&summed)?.into_iter().enumerate().map(row).collect())
    };
    compute().expect(WELL_FORMED)
}

/// Each group's mean and sample standard deviation. That of one value is NaN.
pub(super) fn means_and_deviations(values: impl Iterator<Item = (String, f64)>) -> Vec<(String, [f64; 2])> {
    let (groups, values): (Vec<String>, Vec<f64>) = values.unzip();
    let unit = unit_of(&values).unwrap_or(1.0);
    let compute = || -> PolarsResult<_> {
        let values = Column::new("value".into(), Vec::from_iter(values.iter().map(|value| value / unit)));
        let table = DataFrame::new(groups.len(), vec![group_column(groups), values])?;
        let grouped = table.group_by_stable(["group"])?.select(["value"]);
        let (means, deviations) = (grouped.mean()?, grouped.std(1)?);
        let pairs = numbers_at(&means, 1)?.into_iter().zip(numbers_at(&deviations, 1)?);
        Ok(groups_of(&means)?.into_iter().zip(pairs.map(|(mean, deviation)| [unit * mean, unit * deviation])).collect())
    };
    compute().expect(WELL_FORMED)
}

fn group_column(groups: Vec<String>) -> Column {
    Series::new("group".into(), groups).into_column()
}

fn groups_of(table: &DataFrame) -> PolarsResult<Vec<String>> {
    Ok(table.column("group")?.str()?.iter().map(|group| group.unwrap_or_default().to_owned()).collect())
}

fn numbers_at(table: &DataFrame, column: usize) -> PolarsResult<Vec<f64>> {
    Ok(table[column].f64()?.iter().map(|number| number.unwrap_or(f64::NAN)).collect())
}
