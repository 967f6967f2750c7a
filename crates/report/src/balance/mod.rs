//! How each column compares between the groups.
//!
//! The figure throughout is the *gap*: the highest group mean minus the lowest, in SDs of all rows.
//! A category's levels are 0/1 columns, and its gap is the largest of theirs.

mod measure;
mod profile;
mod sample;
mod shuffle;
mod spread;
mod survey;

use evensplit_table::{Column, Prepared};
use serde::{Deserialize, Serialize};

use measure::Measure;
pub(crate) use profile::{Detail, Level, Numbers, Profile, Quantiles, Role};
use sample::Sample;
pub(crate) use shuffle::Band;
use shuffle::Shuffles;
pub(crate) use spread::Moments;
pub(crate) use survey::Survey;

/// The most columns in the text's table.
pub(crate) const FEW_COLUMNS: usize = 12;
/// The most columns that the page shows in full. Of more it shows a selection.
const PAGE_COLUMNS: usize = 60;
/// The most groups whose own figures are kept. Gaps and ranges always cover every group.
const KEPT_GROUPS: usize = 256;
/// The most values read for the text's table, and after Ctrl-C.
const TEXT_VALUES: usize = 2_000_000;
const HURRIED_VALUES: usize = 1_000_000;

/// How much to measure.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Depth {
    Text,
    Page,
    /// The user has interrupted the run, and is waiting.
    Hurried {
        page: bool,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Balance {
    /// The groups that each profile has figures for: all, or evenly spaced ones.
    pub kept: Vec<usize>,
    pub profiles: Vec<Profile>,
    /// The number of shuffles behind the bands, or 0 where they come from the normal approximation.
    pub shuffles: usize,
    /// Whether any quantiles come from a sample of the rows.
    pub sampled: bool,
    /// Every column in brief, where only some have a profile.
    pub survey: Option<Survey>,
}

/// The assignment under study.
#[derive(Clone, Copy)]
struct Split<'a> {
    labels: &'a [usize],
    sizes: &'a [usize],
}

impl Balance {
    /// `None` if there are no columns, or more than `depth` pays for.
    pub fn measure(prepared: &Prepared, labels: &[usize], sizes: &[usize], depth: Depth) -> Option<Self> {
        let is_feature = |stratum: &Column| prepared.columns.iter().any(|column| column.name == stratum.name);
        let strata: Vec<_> = prepared.strata.iter().filter(|stratum| !is_feature(stratum)).take(FEW_COLUMNS).collect();
        let width = prepared.columns.len() + strata.len();
        let values = width.saturating_mul(labels.len());
        let page = match depth {
            _ if width == 0 => return None,
            Depth::Hurried { .. } if values > HURRIED_VALUES => return None,
            Depth::Page | Depth::Hurried { page: true } => true,
            _ if width > FEW_COLUMNS || values > TEXT_VALUES => return None,
            _ => false,
        };

        let split = Split { labels, sizes };
        let (survey, chosen) = if prepared.columns.len() > PAGE_COLUMNS {
            let (survey, chosen) = Survey::take(prepared, split);
            (Some(survey), chosen)
        } else {
            (None, prepared.columns.iter().collect())
        };
        let kept: Vec<_> = evenly_spaced(sizes.len(), KEPT_GROUPS).collect();
        let sample = page.then(|| Sample::draw(split, &kept));
        let shuffles = page.then(|| Shuffles::deal(split, chosen.len() + strata.len()));

        let features = chosen.into_iter().map(|column| (column, Role::Feature));
        let mut profiles = Vec::new();
        for (column, role) in features.chain(strata.into_iter().map(|column| (column, Role::Stratum))) {
            let measure = Measure::of(column, &prepared.data);
            let missingness = measure.missingness().map(|measure| (measure, Role::Missingness));
            for (measure, role) in [(measure, role)].into_iter().chain(missingness) {
                let mut profile = Profile::new(column, role, &measure, split, &kept, sample.as_ref());
                profile.random = shuffles.as_ref().and_then(|shuffles| shuffles.band(&measure));
                profiles.push(profile);
            }
        }
        Some(Self {
            kept,
            profiles,
            shuffles: shuffles.map_or(0, |shuffles| shuffles.dealt()),
            sampled: sample.is_some_and(|sample| sample.partial),
            survey,
        })
    }
}

/// At most `most` of `0..count`, with the first and the last.
pub(crate) fn evenly_spaced(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    (0..taken).map(move |k| k * (count - 1) / (taken - 1).max(1))
}

/// The lowest and highest value, passing over NaN. Infinite, and the wrong way round, if there is none.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
