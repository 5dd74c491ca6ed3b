"""Where the model is run, and the nominal indices."""
