id: ris_packet_transmitter
label: RIS Packet Transmitter
category: '[RIS]/Packets'
flags: [python, throttle]

parameters:
- {id: format, label: Format, dtype: raw, default: ris_packet_format_0}
- id: fec
  label: Code
  dtype: enum
  options: [convolutional, none]
  option_labels: [Convolutional, None]
- {id: sounding_interval, label: Sounding Interval (slots), dtype: raw, default: '2**20', hide: part}
- {id: refresh_groups, label: Refresh Groups, dtype: raw, default: None, hide: part}
- {id: feedback_timeout, label: Feedback Timeout (slots), dtype: raw, default: None, hide: part}

inputs:
- {id: in, domain: message, optional: true}
- {id: csi, domain: message, optional: true}
- {id: done, domain: message, optional: true}

outputs:
- label: carrier
  dtype: complex
  multiplicity: ${ format.scheme.transmitters if hasattr(format, 'scheme') else 1 }
- {label: pattern, dtype: int}
- {id: status, domain: message, optional: true}

asserts:
- ${ isinstance(format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.packet_transmitter(
        ${format}, fec='${fec}', sounding_interval=${sounding_interval},
        refresh_groups=${refresh_groups}, feedback_timeout=${feedback_timeout})

documentation: |-
  Sends PDUs of up to 8192 bytes as bursts, and learns the channel from feedback alone. Between bursts its carriers are zero.

  Connect csi from the receiver, and done from the channel emulator or the RIS USRP Transmitter. status gives each PDU's metadata back, with "delivered". A message that cannot be used is dropped, and its status has the "port" and the "reason".

  Sounding Interval: it also sounds when quality drops. None never sounds.
  Refresh Groups: how many a timed sounding covers. None is all.
  Feedback Timeout: after which feedback counts as lost. None suits buffers within one flowgraph.

file_format: 1
