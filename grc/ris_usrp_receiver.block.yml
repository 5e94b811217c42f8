id: ris_usrp_receiver
label: RIS USRP Receiver
category: '[RIS]/Hardware'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- {id: args, label: Device, dtype: string, default: '""'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}
- {id: gain_db, label: Gain (dB), dtype: real, default: '0'}

outputs:
- label: received
  dtype: complex
  multiplicity: ${ format.scheme.receivers if hasattr(format, 'scheme') else 1 }

asserts:
- ${ isinstance(format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: ris.hardware.usrp_receiver(${format}, ${args}, ${frequency}, gain_db=${gain_db})

documentation: |-
  A USRP's samples, for an RIS Packet Receiver with the same format.

  Device: UHD's arguments, such as type=b200. It may be the transmitter's radio.

file_format: 1
