"""From a study under one law to answers under another that the user names."""
