# Each job as a Slurm job, with the threads, memory and run time that its rule declares.
# Needs the `slurm` extra. docs/cluster.md shows how to add an account and a partition.
executor: slurm
jobs: 50
latency-wait: 60 # seconds for a node's files to show on a shared file system
keep-going: true
