# Change these for one run with --config, as in: ./run --config studies=great-moderation
studies:
  - comovement
  - great-moderation-annual
  - us-long-run
  - world-regions
  - finance-sync
variants: default
results: results
mirror: null
