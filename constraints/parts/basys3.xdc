# Digilent Basys 3: the parts that --adc and --display add

# spi: an ADC on JA pins 1 to 4, and the lead-off inputs on 7 and 8
set_property -dict {PACKAGE_PIN J1 IOSTANDARD LVCMOS33} [get_ports {adc_cs_n}]
set_property -dict {PACKAGE_PIN L2 IOSTANDARD LVCMOS33 PULLUP true} [get_ports {adc_dout}]
set_property -dict {PACKAGE_PIN J2 IOSTANDARD LVCMOS33} [get_ports {adc_din}]
set_property -dict {PACKAGE_PIN G2 IOSTANDARD LVCMOS33} [get_ports {adc_sclk}]
set_property -dict {PACKAGE_PIN H1 IOSTANDARD LVCMOS33 PULLDOWN true} [get_ports {adc_lead_off[0]}]
set_property -dict {PACKAGE_PIN K2 IOSTANDARD LVCMOS33 PULLDOWN true} [get_ports {adc_lead_off[1]}]

# onboard: the XADC's channel 6 on JXADC pins 1 and 7, and the lead-off inputs on JA pins 7 and 8
set_property -dict {PACKAGE_PIN J3 IOSTANDARD LVCMOS33} [get_ports {vauxp6}]
set_property -dict {PACKAGE_PIN K3 IOSTANDARD LVCMOS33} [get_ports {vauxn6}]
set_property -dict {PACKAGE_PIN H1 IOSTANDARD LVCMOS33 PULLDOWN true} [get_ports {adc_lead_off[0]}]
set_property -dict {PACKAGE_PIN K2 IOSTANDARD LVCMOS33 PULLDOWN true} [get_ports {adc_lead_off[1]}]

# vga: the socket, and switch 0
set_property -dict {PACKAGE_PIN G19 IOSTANDARD LVCMOS33} [get_ports {vga_red[0]}]
set_property -dict {PACKAGE_PIN H19 IOSTANDARD LVCMOS33} [get_ports {vga_red[1]}]
set_property -dict {PACKAGE_PIN J19 IOSTANDARD LVCMOS33} [get_ports {vga_red[2]}]
set_property -dict {PACKAGE_PIN N19 IOSTANDARD LVCMOS33} [get_ports {vga_red[3]}]
set_property -dict {PACKAGE_PIN J17 IOSTANDARD LVCMOS33} [get_ports {vga_green[0]}]
set_property -dict {PACKAGE_PIN H17 IOSTANDARD LVCMOS33} [get_ports {vga_green[1]}]
set_property -dict {PACKAGE_PIN G17 IOSTANDARD LVCMOS33} [get_ports {vga_green[2]}]
set_property -dict {PACKAGE_PIN D17 IOSTANDARD LVCMOS33} [get_ports {vga_green[3]}]
set_property -dict {PACKAGE_PIN N18 IOSTANDARD LVCMOS33} [get_ports {vga_blue[0]}]
set_property -dict {PACKAGE_PIN L18 IOSTANDARD LVCMOS33} [get_ports {vga_blue[1]}]
set_property -dict {PACKAGE_PIN K18 IOSTANDARD LVCMOS33} [get_ports {vga_blue[2]}]
set_property -dict {PACKAGE_PIN J18 IOSTANDARD LVCMOS33} [get_ports {vga_blue[3]}]
set_property -dict {PACKAGE_PIN P19 IOSTANDARD LVCMOS33} [get_ports {vga_hsync}]
set_property -dict {PACKAGE_PIN R19 IOSTANDARD LVCMOS33} [get_ports {vga_vsync}]
set_property -dict {PACKAGE_PIN V17 IOSTANDARD LVCMOS33} [get_ports {freeze}]
