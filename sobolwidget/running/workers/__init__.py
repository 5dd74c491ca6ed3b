"""Where the model is called: in this process, in worker processes, or on an executor."""
