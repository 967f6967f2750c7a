//! From an input and the user's choices to what the engine takes.

mod features;
mod pairs;
mod rules;

use evensplit::{Data, Rules, Scale, Sizes};
pub use pairs::Pairs;
use rules::Resolver;

use crate::array::Array;
use crate::error::{Message, Result, bad, note, option, option_listing, quote, require};
use crate::input::{Input, Table};
use crate::series::{Hint, Series};
use crate::typing::levels::Levels;
use crate::typing::scan::Quantity;
use crate::typing::words::Missing;
use crate::typing::{Column, DateOrder, Decimal, Kind, Role, Typed, Typist, Values};

/// Where a rule, or a set of labels, gets its value for each row.
#[derive(Debug, Clone)]
pub enum Source {
    /// A column of the input. It is then no feature, unless it is also asked for by name.
    Column(String),
    /// One value per row, from elsewhere.
    Values(Series),
}

/// Which columns to balance, how to read them, and the rules. An array's columns are named `0`, `1`, ...
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The columns to balance. Default: all that suit.
    pub columns: Vec<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// How much columns matter, 0 or more. Default: 1.
    pub weights: Vec<(String, f64)>,
    /// Default: standardise, except arrays of more than two dimensions.
    pub scale: Option<Scale>,
    /// The input is a kernel matrix, so no column of numbers may be skipped.
    pub precomputed: bool,
    /// Columns to read as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// More spellings of a missing value.
    pub missing: Vec<String>,
    /// The decimal mark, where a column does not show it.
    pub decimal: Option<Decimal>,
    /// The order of day and month, where a column does not show it.
    pub date_order: Option<DateOrder>,
    /// Levels to deal in proportion. Blank is a level.
    pub stratify: Vec<Source>,
    /// Rows that share a value stay together. Blank rows are free.
    pub together: Vec<Source>,
    /// Rows that share a value go to different groups. Blank rows are free.
    pub apart: Vec<Source>,
    /// Pairs of rows that go to different groups.
    pub apart_pairs: Vec<Pairs>,
    /// The column whose values a file of pairs lists. Default: the one that holds them all.
    pub id_column: Option<String>,
    /// The group that a row keeps, by name or number, or as `labels` calls it. Blank rows are dealt.
    pub fixed: Option<Source>,
    /// The sizes, against which `fixed` is checked.
    pub sizes: Option<Sizes>,
    /// The names of the groups, which `fixed` may use.
    pub group_names: Option<Vec<String>>,
    /// Numbers in `fixed` count from 0, and -1 leaves a row free. Default: they count from 1.
    pub groups_from_zero: bool,
    /// The split to be scored.
    pub labels: Option<Source>,
}

/// What the engine takes, and what a summary needs to explain it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Prepared<'a> {
    /// The features, with their weights.
    pub data: Data<'a>,
    /// The rules.
    pub rules: Rules,
    /// The scaling that the weights assume.
    pub scale: Scale,
    /// The balanced columns, in the input's order.
    pub columns: Vec<Column>,
    /// The levels of each `stratify` rule.
    pub strata: Vec<Column>,
    /// The columns that are not balanced, apart from those that the user left out.
    pub skipped: Vec<Skipped>,
    /// How the file and its columns were read, where the user might have meant otherwise.
    pub notes: Vec<Message>,
    /// The split to be scored.
    pub labels: Option<Labels>,
}

/// A column that is not balanced.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The column.
    pub name: String,
    /// Why, in a few words.
    pub reason: String,
}

/// Somebody's split.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Labels {
    /// Each row's group, from 0. No group is empty.
    pub groups: Vec<usize>,
    /// Each group's label: ascending if all are numbers, else in order of first appearance.
    pub names: Vec<String>,
}

/// Types the input's columns and turns them into features and rules.
pub fn prepare<'a>(input: &'a Input<'_>, selection: &Selection) -> Result<Prepared<'a>> {
    let missing = Missing::with(&selection.missing);
    let mut resolver = Resolver::new(Some(input), input.rows(), selection, &missing);
    let labels = selection.labels.as_ref().map(|source| resolver.labels(source)).transpose()?;
    let (rules, strata) = resolver.rules(labels.as_ref())?;
    let plans = plan(input, selection, &resolver.taken)?;

    let is_image = matches!(input, Input::Array(array) if array.dimensions > 2);
    let scale = selection.scale.unwrap_or(if is_image { Scale::None } else { Scale::Standard });
    let mut notes = input.table().map(|table| table.notes.clone()).unwrap_or_default();
    let mut skipped = Vec::new();
    let (data, columns) = match input {
        Input::Array(array) => from_array(array, &plans, selection, &mut skipped)?,
        Input::Table(table) if selection.precomputed => (kernel_matrix(table, &plans)?, Vec::new()),
        Input::Table(table) => {
            let mut typist = Typist::new(table, &missing, selection.decimal, selection.date_order);
            let columns = type_columns(table, &plans, &mut typist, &mut skipped)?;
            notes.append(&mut typist.notes);
            (features::encode(&columns, table.rows, scale, &mut notes)?, columns)
        }
    };
    notes.append(&mut resolver.notes);
    if data.columns() == 0 && strata.is_empty() {
        notes.push(note!("no column is left to balance, so any split is as good as another"));
    }
    Ok(Prepared { data, rules, scale, columns, strata, skipped, notes, labels })
}

/// The rules alone, for a problem that has no table. No rule may name a column.
pub fn rules_for(rows: usize, selection: &Selection) -> Result<Rules> {
    Ok(Resolver::new(None, rows, selection, &Missing::with(&selection.missing)).rules(None)?.0)
}

/// The rules alone, from the columns of a table that is not itself split.
pub fn rules_in(input: &Input, selection: &Selection) -> Result<Rules> {
    Ok(Resolver::new(Some(input), input.rows(), selection, &Missing::with(&selection.missing)).rules(None)?.0)
}

/// What is to become of a column.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Plan {
    Balance {
        role: Role,
        weight: f64,
    },
    Skip(&'static str),
    /// The user left it out, and needs no reminder.
    Drop,
}

/// `taken` lists the columns that rules and labels use, each with the reason to show.
fn plan(input: &Input, selection: &Selection, taken: &[(usize, &'static str)]) -> Result<Vec<Plan>> {
    let width = match input {
        Input::Table(table) => table.columns.len(),
        Input::Array(array) => array.columns,
    };
    let balance = |role| Plan::Balance { role, weight: 1.0 };
    let mut plans = vec![if selection.columns.is_empty() { balance(Role::Unasked) } else { Plan::Drop }; width];
    for &(column, reason) in taken {
        plans[column] = Plan::Skip(reason);
    }
    for name in &selection.columns {
        plans[input.find(name)?] = balance(Role::Wanted);
    }
    for name in &selection.ignore {
        plans[input.find(name)?] = Plan::Drop;
    }
    for (name, weight) in &selection.weights {
        let (name, plan) = (quote(name), &mut plans[input.find(name)?]);
        require!(weight.is_finite() && *weight >= 0.0, "the weight of column {name} must be 0 or more, not {weight}");
        require!(
            *plan != Plan::Drop || *weight == 0.0,
            "column {name} has a weight, but {} or {} leaves it out; remove one or the other",
            option("columns"),
            option("ignore")
        );
        let weighted = Plan::Balance { role: Role::Wanted, weight: *weight };
        *plan = if *weight > 0.0 { weighted } else { Plan::Skip("its weight is 0") };
    }
    for name in &selection.categorical {
        if let Plan::Balance { role, .. } = &mut plans[input.find(name)?] {
            *role = Role::Categorical;
        }
    }
    if let Some(Source::Column(name)) = &selection.labels {
        plans[input.find(name)?] = Plan::Skip(rules::HOLDS_GROUPS);
    }
    Ok(plans)
}

fn type_columns(table: &Table, plans: &[Plan], typist: &mut Typist, skipped: &mut Vec<Skipped>) -> Result<Vec<Column>> {
    let cells = table.rows as f64 * plans.iter().filter(|plan| matches!(plan, Plan::Balance { .. })).count() as f64;
    let bytes = 8.0 * cells + Levels::BYTES_PER_ROW * table.rows as f64;
    evensplit::ensure_memory(bytes, "typing the columns", "use fewer rows or columns")?;
    let mut columns = Vec::new();
    for (index, (series, plan)) in table.columns.iter().zip(plans).enumerate() {
        let reason = match *plan {
            Plan::Drop => continue,
            Plan::Skip(reason) => reason,
            Plan::Balance { role, weight } => match typist.judge(index, role)? {
                Typed::Skipped(reason) => reason,
                Typed::Used(column) => {
                    columns.push(Column { weight, ..column });
                    continue;
                }
            },
        };
        skipped.push(Skipped { name: series.name.clone(), reason: reason.into() });
    }
    Ok(columns)
}

fn from_array<'a>(
    array: &'a Array,
    plans: &[Plan],
    selection: &Selection,
    skipped: &mut Vec<Skipped>,
) -> Result<(Data<'a>, Vec<Column>)> {
    require!(
        selection.categorical.is_empty() && selection.missing.is_empty(),
        "{} and {} apply to tables, and {} is an array; leave them out, or give a table",
        option("categorical"),
        option("missing"),
        array.name
    );
    let (mut chosen, mut columns) = (Vec::new(), Vec::new());
    for (index, plan) in plans.iter().enumerate() {
        match *plan {
            Plan::Balance { weight, .. } => {
                let values = Values::InData(chosen.len());
                columns.push(Column { weight, ..Column::new(&index.to_string(), Kind::Number, values) });
                chosen.push(index);
            }
            Plan::Skip(reason) => skipped.push(Skipped { name: index.to_string(), reason: reason.into() }),
            Plan::Drop => {}
        }
    }
    let data = if chosen.len() == array.columns { array.data()? } else { array.select(&chosen)? };
    if chosen.len() < array.columns {
        // The engine would report the column's place in the copy.
        for row in 0..array.rows {
            if let Some((value, column)) = data.row(row).into_iter().zip(&chosen).find(|(v, _)| !v.is_finite()) {
                let place = format!("row {row}, column {column} (counted from 0)");
                return Err(bad!("{} holds {value} at {place}; replace it with a finite number", array.name));
            }
        }
    }
    Ok((features::weighted(data, columns.iter().map(|column| column.weight).collect())?, columns))
}

/// A table's numbers as they stand, less the names of the rows.
fn kernel_matrix(table: &Table, plans: &[Plan]) -> Result<Data<'static>> {
    let is_names = |series: &Series| series.hint == Hint::Unnamed || series.iter().all(|c| Quantity::of(c).is_none());
    let balanced = table.columns.iter().zip(plans).filter(|(_, plan)| matches!(plan, Plan::Balance { .. }));
    let columns: Vec<_> = balanced.map(|(series, _)| series).filter(|series| !is_names(series)).collect();
    evensplit::ensure_memory(8.0 * table.rows as f64 * columns.len() as f64, "the kernel matrix", "use fewer rows")?;
    let mut values = Vec::with_capacity(table.rows * columns.len());
    for row in 0..table.rows {
        for series in &columns {
            let reading = Quantity::Number.read(series.get(row));
            let value = if series.get(row).text().contains(',') { reading.1.or(reading.0) } else { reading.0 };
            values.push(value.ok_or_else(|| {
                let (place, ignore) = (table.place(row, &series.name), option_listing("ignore", &series.name));
                bad!("{place}: a kernel matrix needs a number in every cell; fill it in, or give {ignore}")
            })?);
        }
    }
    Ok(Data::new(values, table.rows, columns.len())?)
}
