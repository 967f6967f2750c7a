//! The summaries, made from real runs of the engine.

mod browser;
mod cases;
mod json;
mod page;
mod text;
