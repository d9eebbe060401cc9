# Files in config/studies/, or bundled studies such as us-long-run, world-regions and finance-sync.
studies:
  - my-study
  - great-moderation-annual
