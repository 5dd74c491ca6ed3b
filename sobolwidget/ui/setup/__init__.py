"""The controls above the answer: model, inputs, options, files and code."""
