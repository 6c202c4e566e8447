"""A core as files for another design: Verilog, a port table, a bench and a FuseSoC description."""
