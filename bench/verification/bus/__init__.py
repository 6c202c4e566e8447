"""The cocotb benches of the bus wrappers, driven by outside models of each bus's master."""
