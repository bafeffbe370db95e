"""Risk methods: pure functions of one vector of losses. Nothing here reads a file or sees an asset."""
