"""Golden models of what sits beside an optical pulse sensor."""
