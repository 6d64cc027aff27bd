"""Darbha & Kasen (2020): its diagnostics as functions, and its numbers and figures from our transport."""

from knjax.paper import diagnostics

__all__ = ["diagnostics"]
