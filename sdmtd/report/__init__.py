"""The page that `sdmtd report` writes."""
