"""The app that `sweep serve` opens in a browser: a thin layer on the public functions."""
