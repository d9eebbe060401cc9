# snakemake --workflow-profile profiles/slurm
executor: slurm
jobs: 100
# For the small rules, which run where Snakemake does.
local-cores: 2
# A shared disk can take a while to show another node's files.
latency-wait: 60
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
# The rules work out their own memory and time. Add your site's settings here.
default-resources:
  mem_mb: 1000
  runtime: 10
  # slurm_account: economics
  # slurm_partition: short
