"""What the studies share: config, paths, the job's interface, rerun tracking and the ledger."""
