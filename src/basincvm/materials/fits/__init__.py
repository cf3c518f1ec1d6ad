"""Laws fitted to logs and checkshots. Start at `fitting`."""
