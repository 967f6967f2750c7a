"""The steps of `evensplit.dask.split`. In order: source, survey, features, plan, exchange, blocks, score."""
