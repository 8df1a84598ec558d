"""Nielsen's model. docs/nielsen.md derives what is computed here, in the same symbols."""
