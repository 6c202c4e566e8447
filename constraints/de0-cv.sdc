# Terasic DE0-CV: the 50 MHz oscillator. The build adds the clock that it divides from this.
create_clock -name osc -period 20.000 [get_ports osc]
