"""Cores that sit beside an optical pulse sensor."""
