# Sipeed Tang Nano 9K: the 27 MHz oscillator
create_clock -name osc -period 37.037037 [get_ports osc]
