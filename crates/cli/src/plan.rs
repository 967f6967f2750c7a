//! Arguments to settings, checked before any input is read.

use std::path::{Path, PathBuf};

use evensplit::{Kernel, Method, Options, Sizes};
use evensplit_table::{Input, Pairs, ReadOptions, Selection, Source};

use crate::args::{
    CellArgs, ColumnArgs, KernelArgs, LayoutArgs, RuleArgs, Score, SearchArgs, SizeArgs, Solve, Split, SummaryArgs,
    WorkArgs,
};
use crate::failure::{Failure, Result};
use crate::lists;
use crate::outputs::Outputs;

/// What `split` and `solve` need besides their input.
pub struct Plan {
    pub sizes: Sizes,
    /// All but the column names, which only the input can settle.
    pub selection: Selection,
    pub options: Options,
    pub outputs: Outputs,
}

impl Split {
    pub fn plan(&self) -> Result<Plan> {
        let (sizes, selection) = self.sizes.parse()?;
        let selection = features(selection, &self.columns, &self.cells, &self.kernel)?;
        let mut options = self.work.options();
        self.kernel.set(&mut options);
        self.search.set(&mut options, &self.summary);
        options.check()?;
        let outputs = Outputs::new(&self.summary).with_groups(&self.table, &self.search, &selection);
        outputs.check(&self.rules.files_and([Some(&self.input)]))?;
        Ok(Plan { sizes, selection, options, outputs })
    }
}

impl Solve {
    pub fn plan(&self) -> Result<Plan> {
        let (sizes, selection) = self.sizes.parse()?;
        let mut options = self.work.options();
        self.search.set(&mut options, &self.summary);
        options.check()?;
        if self.rows.is_none()
            && let Some(option) = self.option_for_a_table()
        {
            return Err(Failure::BadInput(format!(
                "{option} applies to a table that describes the rows of A; give one with --table FILE"
            )));
        }
        let outputs = Outputs::new(&self.summary).with_groups(&self.table, &self.search, &selection);
        outputs.check(&self.rules.files_and([Some(&self.matrix), self.linear.as_ref(), self.rows.as_ref()]))?;
        Ok(Plan { sizes, selection, options, outputs })
    }

    fn option_for_a_table(&self) -> Option<&'static str> {
        let Self { rules, layout, .. } = self;
        let options = [
            ("--stratify", !rules.stratify.is_empty()),
            ("--together", !rules.together.is_empty()),
            ("--apart", !rules.apart.is_empty()),
            ("--fixed", rules.fixed.is_some()),
            ("--id-column", rules.id_column.is_some()),
            ("--sheet", layout.sheet.is_some()),
            ("--header-row", layout.header_row.is_some()),
            ("--separator", layout.separator.is_some()),
            ("--encoding", layout.encoding.is_some()),
        ];
        options.into_iter().find_map(|(option, given)| given.then_some(option))
    }
}

impl Score {
    pub fn plan(&self) -> Result<(Selection, Options, Outputs)> {
        let selection = features(Selection::default(), &self.columns, &self.cells, &self.kernel)?;
        let mut options = self.work.options();
        self.kernel.set(&mut options);
        options.check()?;
        let outputs = Outputs::new(&self.summary);
        outputs.check(&self.rules.files_and([Some(&self.input), self.labels.as_ref()]))?;
        Ok((selection, options, outputs))
    }
}

impl SizeArgs {
    /// The sizes, and a selection that knows them and their names.
    fn parse(&self) -> Result<(Sizes, Selection)> {
        let (sizes, names) = match (self.groups, self.size) {
            (Some(groups), _) => (Sizes::Groups(groups), None),
            (_, Some(size)) => (Sizes::AtMost(size), None),
            _ => evensplit_table::parse_sizes(self.sizes.as_deref().unwrap_or_default())?,
        };
        let mut selection = Selection::default();
        selection.sizes = Some(sizes.clone());
        selection.group_names = names;
        Ok((sizes, selection))
    }
}

impl WorkArgs {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.effort = self.effort;
        options.seed = self.seed;
        options.threads = self.threads;
        options
    }
}

impl KernelArgs {
    fn set(&self, options: &mut Options) {
        options.kernel = self.kernel;
        options.bandwidth = self.bandwidth;
    }
}

impl SearchArgs {
    fn set(&self, options: &mut Options, summary: &SummaryArgs) {
        options.method = self.method;
        options.time_limit = self.time_limit;
        options.beta = self.beta;
        options.eta = self.eta;
        options.max_iterations = self.max_iterations;
        options.tolerance = self.tolerance;
        // The report draws the trace. Under `auto` a trace would change the method, and a report must not.
        options.trace = self.trace.is_some() || (self.method == Method::Admm && summary.report.is_some());
    }
}

impl LayoutArgs {
    pub fn read(&self, path: &Path) -> Result<Input<'static>> {
        let mut options = ReadOptions::default();
        options.sheet = self.sheet.clone();
        options.header_row = self.header_row;
        options.separator = self.separator.clone();
        options.encoding = self.encoding.clone();
        Ok(evensplit_table::read(path, &options)?)
    }
}

fn features(
    mut selection: Selection,
    columns: &ColumnArgs,
    cells: &CellArgs,
    kernel: &KernelArgs,
) -> Result<Selection> {
    selection.weights = lists::weights(&columns.column_weights)?;
    selection.scale = columns.scale;
    selection.precomputed = kernel.kernel == Kernel::Precomputed;
    selection.decimal = cells.decimal;
    selection.date_order = cells.date_order;
    selection.missing = cells.missing.clone();
    Ok(selection)
}

impl ColumnArgs {
    pub fn select(&self, selection: &mut Selection, cells: &CellArgs, input: &Input) {
        selection.columns = lists::columns(&self.columns, input);
        selection.ignore = lists::columns(&self.ignore, input);
        selection.categorical = lists::columns(&cells.categorical, input);
    }
}

impl RuleArgs {
    fn files_and<'a>(&'a self, others: impl IntoIterator<Item = Option<&'a PathBuf>>) -> Vec<&'a Path> {
        others.into_iter().flatten().chain(&self.apart_pairs).map(PathBuf::as_path).collect()
    }

    pub fn read_pairs(&self) -> Result<Vec<Pairs>> {
        self.apart_pairs.iter().map(|path| Ok(evensplit_table::read_pairs(path)?)).collect()
    }

    pub fn select(&self, selection: &mut Selection, input: &Input) {
        let sources = |names| lists::columns(names, input).into_iter().map(Source::Column).collect();
        selection.stratify = sources(&self.stratify);
        selection.together = sources(&self.together);
        selection.apart = sources(&self.apart);
        selection.id_column = self.id_column.clone();
        selection.fixed = self.fixed.clone().map(Source::Column);
    }
}
