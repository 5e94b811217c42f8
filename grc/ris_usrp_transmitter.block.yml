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
  Sends a packet transmitter's bursts from a USRP, and switches the surface in step. It takes the channel emulator's place. Connect done to the packet transmitter.

  Format: its symbol rate times its samples a symbol is the radio's sample rate.
  Device: UHD's arguments, such as type=b200. Nothing transmits without it and a frequency.
  Controller: opensourceris:///dev/ttyUSB0, openris://HOST or gpio://FP0?load=/dev/ttyUSB0.
  Timing Offset: added to each switch's time. gr-ris calibrate measures it.

  To rehearse without hardware, take Device and Controller from gr-ris desk.

file_format: 1
