id: ris_packet_transmitter
label: RIS Packet Transmitter
category: '[RIS]/Send Data on a Bench'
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
- {id: ready, domain: message, optional: true}

asserts:
- ${ ris._asserts.is_a('Format', format, ris.packet_format) }

templates:
  imports: from gnuradio import ris
  make: |-
    ris.packet_transmitter(
        ${format}, fec='${fec}', sounding_interval=${sounding_interval},
        refresh_groups=${refresh_groups}, feedback_timeout=${feedback_timeout})
    ris.guard_setters(self)
  callbacks:
  - "self._ris_cannot_change('${id}', 'Format')  # ${' '.join(format.split())}"
  - "self._ris_cannot_change('${id}', 'Sounding Interval')  # ${' '.join(sounding_interval.split())}"
  - "self._ris_cannot_change('${id}', 'Refresh Groups')  # ${' '.join(refresh_groups.split())}"
  - "self._ris_cannot_change('${id}', 'Feedback Timeout')  # ${' '.join(feedback_timeout.split())}"

documentation: |-
  Sends each PDU, of up to 8192 bytes, as one burst. Between bursts, the carrier outputs are zero. The block learns the channel by sounding: it sends known surface patterns, and the receiver feeds back a channel estimate.

  Connect the csi input to the packet receiver, and the done input to the channel emulator or the RIS USRP Transmitter. For each PDU, the status output returns the PDU's metadata with the key "delivered", which says whether the receiver acknowledged it. An invalid message is dropped, and its status gives the "port" at which it arrived and the "reason". The ready output asks for a PDU whenever the block could send one and has none. Connect it to an RIS Datagram Packer.

  Sounding Interval: the number of slots between periodic soundings. The block also sounds when the link quality drops. None disables all sounding.
  Refresh Groups: the number of groups of elements that each periodic sounding measures. None means all of them.
  Feedback Timeout: the number of slots to wait for feedback before treating it as lost. None selects a value that covers the buffering within one flowgraph.

file_format: 1
