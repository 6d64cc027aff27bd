"""Darbha & Kasen (2020): its diagnostics as functions, and its numbers and figures from our transport."""
