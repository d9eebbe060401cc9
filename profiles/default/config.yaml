cores: all
# One study's failed check should not hold up the others.
keep-going: true
# After a kill, the same command goes on. comove has a lock of its own, which dies with its holder.
rerun-incomplete: true
nolock: true
# The default scheduler starts a solver for each choice, which takes longer than the small jobs.
scheduler: greedy
# Each job says what it is doing. For Snakemake's own account of every job, add --quiet host.
quiet: [rules, host]
