"""What every package uses: errors, periods, files, the cache and progress."""
