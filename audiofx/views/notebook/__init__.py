"""The plots and tables that results give of themselves; see `common.display`."""
