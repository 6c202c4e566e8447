"""The chips and circuits around the FPGA."""
