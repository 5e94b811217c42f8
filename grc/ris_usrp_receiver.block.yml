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
  Outputs the samples that a USRP receives. Connect it to an RIS Packet Receiver that uses the same RIS Packet Format.

  Device: the UHD device arguments, such as type=b200. This may be the same radio that transmits.

file_format: 1
