"""From a study under one distribution to answers under another that the user names."""
