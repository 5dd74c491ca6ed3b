"""Reasons not to trust a study's runs. Each check gives a `Caveat`."""
