# Change these for one run with --config, as in: ./run --config studies=great-moderation
studies:
  - great-moderation-annual
results: results
mirror: null
