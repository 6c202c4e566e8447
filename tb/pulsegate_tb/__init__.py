"""Checks of the RTL: the catalogue of cores, cocotb benches and the Verilator harness."""
