"""Bench cases for the cores beside an optical pulse sensor."""
