"""Formal proofs about the RTL, with SymbiYosys and Yices."""
