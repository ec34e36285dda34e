"""Any real quartic. `slowfold.quartic` is its public face."""
