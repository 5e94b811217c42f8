id: ris_usrp_transmitter
label: RIS USRP Transmitter
category: '[RIS]/Hardware'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: args, label: Device, dtype: string, default: '""'}
- {id: controller, label: Controller, dtype: string, default: '""'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0'}
- {id: timing_offset, label: Timing Offset (s), dtype: real, default: '0', hide: part}

inputs:
- label: carrier
  dtype: complex
  multiplicity: ${ format.scheme.transmitters if hasattr(format, 'scheme') else 1 }
- {label: pattern, dtype: int}

outputs:
- {id: done, domain: message}

asserts:
- ${ isinstance(format, ris.packet_format) }
- ${ abs(timing_offset) < 0.075 }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.hardware.usrp_transmitter(
        ${format}, ${args}, ${controller}, ${frequency}, gain_db=${gain_db},
        timing_offset=${timing_offset})

documentation: |-
  Transmits the packet transmitter's bursts from a USRP, and switches a real surface in step with them. It replaces the channel emulator. Connect its done port to the packet transmitter.

  Format: the ID of the RIS Packet Format. The radio's sample rate is that format's Symbol Rate times its Samples/Symbol.
  Device: the UHD device arguments, such as type=b200. Nothing is transmitted unless you give both a device and a frequency.
  Controller: the URL of the surface's controller, such as opensourceris:///dev/ttyUSB0, openris://HOST or gpio://FP0?load=/dev/ttyUSB0.
  Timing Offset: a time that is added to every switching instant of the surface. The command "gr-ris calibrate" measures it.

  To test without hardware, run "gr-ris desk", and enter the Device and the Controller that it prints.

file_format: 1
