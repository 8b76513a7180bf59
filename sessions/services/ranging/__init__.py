"""Expert ranging, stored and live. The rules themselves are in `sessions.ranging`."""
