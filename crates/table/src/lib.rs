//! Files and tables for evensplit.
