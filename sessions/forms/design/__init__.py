"""The designer's forms. Each turns what was typed into a changed `DesignSpec`, and none writes anything."""
