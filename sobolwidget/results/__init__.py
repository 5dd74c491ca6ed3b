"""What an analysis returns: `Result`, `WhatIf` and `ByOutput`."""
