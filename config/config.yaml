# Change these for one run with --config, as in: ./run --config studies=great-moderation
studies:
  - great-moderation-annual
  - world-regions
variants: default
results: results
mirror: null
