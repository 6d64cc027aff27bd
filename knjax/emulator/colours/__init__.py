"""The spectrum: its form, how it is learnt, and how well."""
