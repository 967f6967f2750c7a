//! Comma-separated lists of columns, whose own names may hold commas.

use evensplit_table::Input;

use crate::failure::{Failure, Result};

/// The most commas in one name. The bound keeps a list of thousands of columns quick.
const MOST_COMMAS: usize = 8;

/// The column names in `lists`. Items are joined again where that spells a column of `input`.
pub fn columns(lists: &[String], input: &Input) -> Vec<String> {
    let mut names = Vec::new();
    for list in lists {
        let mut rest = list.as_str();
        loop {
            let mut ends = rest.match_indices(',').map(|(at, _)| at).chain([rest.len()]);
            let first_item = ends.next().unwrap_or(rest.len());
            let end = ends.take(MOST_COMMAS).filter(|&end| input.has_column(&rest[..end])).last().unwrap_or(first_item);
            names.push(rest[..end].trim().to_owned());
            match rest[end..].strip_prefix(',') {
                Some(more) if !more.trim().is_empty() => rest = more,
                _ => break,
            }
        }
    }
    names
}

/// The pairs in `age=2,height=0.5`. A name runs up to the `=` before its number.
pub fn weights(lists: &[String]) -> Result<Vec<(String, f64)>> {
    let mut weights = Vec::new();
    for list in lists {
        let mut item = String::new();
        for piece in list.split_inclusive(',') {
            item += piece;
            if let Some((name, number)) = item.trim_end_matches(',').rsplit_once('=')
                && let Ok(weight) = number.trim().parse()
            {
                weights.push((name.trim().to_owned(), weight));
                item.clear();
            }
        }
        if !item.trim().is_empty() {
            return Err(Failure::BadInput(format!(
                "--column-weights: {item:?} is not a column and its weight; write them as age=2,height=0.5"
            )));
        }
    }
    Ok(weights)
}
